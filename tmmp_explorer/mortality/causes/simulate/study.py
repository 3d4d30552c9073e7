"""The results of the paper's two simulations, as benchmarks/causes_study.py last ran them."""

import pandas as pd

from tmmp_explorer.files import shipped


def cause_study() -> pd.DataFrame:
    """The bias, coverage and width of log rates, by setting and method, over some `replicates`.

    The methods are the unified model, and the multistage one with independent or shared draws.
    """
    return pd.read_csv(shipped("data", "causes_study.csv"))
