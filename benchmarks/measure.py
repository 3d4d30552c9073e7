"""What the benchmarks share."""

import contextlib
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

OUT = Path(__file__).parent / "out"
OUT.mkdir(exist_ok=True)
FILES = {
    "un-mcpr": "mcpr.csv",
    "track20-mcpr": "fpet2_observations.csv",
    "wpp2019-tfr": "tfr_phase2.csv",
}


def source(name: str, folder: Path | None) -> str:
    """A data set's file in the folder, or with no folder its name in the catalogue."""
    return str(folder / FILES[name]) if folder else name


def write_table(page: str, name: str, table: pd.DataFrame) -> None:
    """In a page of the measured figures, in place of the table under `<!-- table: name -->`."""
    path, mark = OUT.parents[1] / "docs" / "figures" / f"{page}.md", f"<!-- table: {name} -->\n\n"
    head, *rows = (f"| {' | '.join(map(str, row))} |\n" for row in [table.columns, *table.values])
    print(text := "".join([head, "|---" * table.shape[1] + "|\n", *rows]))
    before, after = path.read_text("utf-8").split(mark)
    path.write_text(before + mark + text + re.sub(r"\A(\|.*\n)*", "", after), "utf-8")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the command and its workers together

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def command(*arguments: object) -> Cost:
    """Run `tmmp` as a user would, start-up included."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "tmmp_explorer", *map(str, arguments)])
    while True:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with contextlib.suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
            if status := process.wait(0.2):
                sys.exit(status)
            return Cost(time.perf_counter() - started, peak / 1e9)
