"""How many held-out surveys the NOS presets' 95% intervals hold.

python benchmarks/nos_coverage.py [CUTOFF ...] [--data FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd
from measure import OUT, source

import tmmp_explorer as tx
from tmmp_explorer.analysis.validation import outcome, splits_of


def measured(preset: str, data: tx.Observations, cutoff: int) -> pd.DataFrame:
    (split,) = splits_of(data, [cutoff], "all", 0, None, 1)
    rows = outcome(tx.preset(preset), data, split, 0.95, seed=1, workspace=OUT / "nos").rows
    latest = rows["year"] == rows.groupby("population")["year"].transform("max")
    parts = {"latest": rows[latest], "all": rows, "DHS": rows[rows["source"] == "DHS"]}
    table = tx.scores(pd.concat(own.assign(rows=name) for name, own in parts.items()), by="rows")
    return table.drop(columns=["verdict", "median_error", "median_abs_error", "crps"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cutoffs", nargs="*", type=int, default=[2010, 2015])
    parser.add_argument("--data", type=Path, help="holds mcpr.csv")
    options = parser.parse_args()
    surveys = tx.read(source("un-mcpr", options.data))
    for year in options.cutoffs:
        for name in "mcpr-nos-own-sd", "mcpr-nos":
            print(measured(name, surveys, year).round(3).to_string(), flush=True)
