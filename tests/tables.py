"""A small clean table, for tests of the reader to write in other ways."""

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.data import Upload

CLEAN = pd.DataFrame(
    {
        "population": ["Côte d'Ivoire", "Namibia", "Namibia"],
        "year": [2005, 2006, 2013],
        "value": [0.08, 0.534, 0.553],
        "se": [0.01, np.nan, 0.012],
        "source": ["DHS", "None", "DHS"],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")


def read(content, **options):
    return tx.read(
        Upload("t.csv", content.encode() if isinstance(content, str) else content), **options
    )


def assert_clean(data):
    pd.testing.assert_frame_equal(data.frame[list(CLEAN)], CLEAN, check_dtype=False)
