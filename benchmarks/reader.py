"""The time and memory that a million rows cost the reader. Each file is read in a new process.

python benchmarks/reader.py [ROWS]
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.files import shipped


def write(kind: str, rows: int, path: Path) -> None:
    rng = np.random.default_rng(1)
    year, value = rng.integers(1950, 2020, rows), rng.uniform(0.1, 0.9, rows).round(6)
    if kind == "districts, with decimal commas":
        columns = {"district": rng.integers(500, size=rows), "year": year, "value": value}
        frame = pd.DataFrame(columns).assign(se=rng.random(rows).round(4), source="DHS")
        frame.to_csv(path, index=False, sep=";", decimal=",")
        return
    countries = pd.read_csv(shipped("data", "countries.csv")).sample(
        rows, replace=True, random_state=1
    )
    pd.DataFrame(
        {
            "REF_AREA": countries["iso3"],
            "Geographic area": countries["name"],
            "Indicator": "Births attended by skilled health personnel",
            "Sex": rng.choice(["Total", "Female", "Male"], rows),
            "TIME_PERIOD": year,
            "OBS_VALUE": (100 * value).round(4),
            "Unit of measure": "%",
            "LOWER_BOUND": (90 * value).round(2),
            "UPPER_BOUND": (110 * value).round(2),
            "DATA_SOURCE": rng.choice(["DHS", "MICS"], rows),
        }
    ).to_csv(path, index=False)


def cost(path: Path) -> str:
    started, processor = time.perf_counter(), time.process_time()
    kept = len(tx.read(path))
    seconds, used = time.perf_counter() - started, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3  # on Linux, in kB
    return f"{seconds:.1f} s ({used:.1f} s of processor), {peak:.0f} MB, {kept:,} rows kept"


if __name__ == "__main__":
    rows = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for kind in ("districts, with decimal commas", "an SDMX download"):
            pool.submit(write, kind, rows, path := Path(folder, "table.csv")).result()
            size = path.stat().st_size / 1e6
            print(f"{kind} ({size:.0f} MB): {pool.submit(cost, path).result()}")
