"""The time and memory that a census file of a million women takes to read and reduce.

python benchmarks/births_census.py
"""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tmmp_explorer import mortality

WOMEN = 1_000_000


def write(path: Path, design: tuple[str, ...]) -> None:
    census = mortality.simulate_births(census_women=WOMEN // 9 + 1).summary[:WOMEN]
    random = np.random.default_rng(1)
    # With a weight of her own for each woman, no two rows are alike and nothing can be merged.
    extra = {"cluster": random.integers(1000, size=WOMEN), "weight": random.uniform(5, 15, WOMEN)}
    census.assign(**{name: extra[name] for name in design}).to_csv(path, index=False)


def measure(path: Path) -> str:
    start, cpu = time.perf_counter(), time.process_time()
    summary = mortality.read_summary_histories(path)
    read = time.perf_counter()
    mortality.brass(summary)
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    peak = int(status["VmHWM"].split()[0]) * 1024 / 1e9
    return (
        f"{path.stat().st_size / 1e6:.0f} MB reduced to {len(summary.frame):,} rows in "
        f"{read - start:.1f} s, Brass with jackknife in {time.perf_counter() - read:.1f} s "
        f"({time.process_time() - cpu:.1f} CPU s), peak {peak:.2f} GB"
    )


if __name__ == "__main__":
    # A fresh process for each step, so that the peak is that of reading alone.
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        for design in [(), ("cluster", "weight"), ("weight",)]:
            file = Path(folder, "census.csv")
            pool.submit(write, file, design).result()
            print(
                f"With {' and '.join(design) or 'no design'}:", pool.submit(measure, file).result()
            )
