"""Both engines report progress only by printing Stan's iteration lines."""

import contextlib
import io
import re
import threading

import numpy as np

from tmmp_explorer.engines.job import Report

_LINE = re.compile(r"Chain \[(\d+)\] Iteration: *(\d+) / (\d+)")


class _Lines(io.StringIO):
    def __init__(self, chains: int, report: Report) -> None:
        super().__init__()
        self._done = np.zeros(chains)
        self._report = report
        self._lock = threading.Lock()  # cmdstanpy prints each chain's lines from its own thread

    def write(self, text: str) -> int:
        if line := _LINE.search(text):
            with self._lock:
                self._done[int(line[1]) - 1] = int(line[2]) / int(line[3])
                self._report(float(self._done.mean()))
        return len(text)


def reading_progress(chains: int, report: Report) -> contextlib.AbstractContextManager[object]:
    """Swallow what is printed, and report the share of iterations done."""
    return contextlib.redirect_stdout(_Lines(chains, report))
