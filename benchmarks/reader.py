"""What ten times the rows costs the reader.

python benchmarks/reader.py
"""

import time
import tracemalloc

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.data import Upload


def cost(rows: int) -> np.ndarray:
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"district": rng.integers(500, size=rows), "year": rng.integers(1950, 2020, rows)}
    )
    frame = frame.assign(
        value=rng.random(rows).round(6), se=rng.random(rows).round(4), source="DHS"
    )
    file = Upload("t.csv", frame.to_csv(index=False, sep=";", decimal=",").encode())
    started = time.perf_counter()
    tx.read(file)
    seconds = time.perf_counter() - started
    tracemalloc.start()
    tx.read(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 1e6])


cost(100)
small, large = cost(20_000), cost(200_000)
print(
    "200,000 rows: {:.1f} s and {:.0f} MB; {:.1f}× and {:.1f}× those of 20,000".format(
        *large, *large / small
    )
)
