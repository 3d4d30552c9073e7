"""Fitting candidates to the years before a cutoff, within the time that there is."""

import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from tmmp_explorer.analysis.validation import predictions
from tmmp_explorer.data import Observations
from tmmp_explorer.errors import Cancelled
from tmmp_explorer.model.model import Model

_SCORES = ["crps", "interval_score", "log_score"]
_KEPT = ["population", "value", "lower", "upper", *_SCORES, "converged"]
TOO_SLOW = "out of time"
# Seconds. Trials stop by themselves, and Dask logs errors if they are cancelled as they end.
_GRACE = 10


class Trial(NamedTuple):
    model: Model
    cutoff: int
    quick: bool


class Result(NamedTuple):
    rows: pd.DataFrame | None  # held out, with their scores
    problem: str
    seconds: float
    quick: bool = False


class _Deadline(threading.Event):
    """A `cancel` that sets itself. It goes by the wall clock, which a cluster's workers share."""

    def __init__(self, when: float, cancel: threading.Event | None) -> None:
        super().__init__()
        self._when, self._cancel = when, cancel

    def is_set(self) -> bool:
        return time.time() >= self._when or bool(self._cancel and self._cancel.is_set())


@dataclass(frozen=True)
class Runner:
    data: Observations
    options: Mapping[str, Any]  # of `predictions`
    pool: Executor | None
    cancel: threading.Event | None

    def run(
        self, trials: Iterable[Trial], *, until: float, each: float
    ) -> Iterator[tuple[Trial, Result]]:
        """None runs past `until`, or for more than `each` seconds. Those not begun are left out."""
        if self.pool is None:
            for trial in trials:
                if result := _tried(trial, self.data, until, each, self.options, self.cancel):
                    yield trial, result
            return
        over = _Deadline(until + _GRACE, self.cancel)
        waiting = {
            self.pool.submit(_tried, trial, self.data, until, each, self.options): trial
            for trial in trials
        }
        try:
            while waiting and not over.is_set():
                for future in wait(waiting, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    trial, error = waiting.pop(future), future.exception()
                    if result := Result(None, f"Failed: {error}", 0) if error else future.result():
                        yield trial, result
        finally:
            for future in waiting:
                future.cancel()


def _tried(
    trial: Trial,
    data: Observations,
    until: float,
    each: float,
    options: Mapping[str, Any],
    cancel: threading.Event | None = None,
) -> Result | None:
    began = time.time()
    if (deadline := _Deadline(min(until, began + each), cancel)).is_set():
        return None
    options = {**options, "design": "all", "quick": trial.quick, "cancel": deadline}
    try:
        rows = predictions(trial.model, data, cutoffs=trial.cutoff, **options)
    except Cancelled:
        return Result(None, TOO_SLOW, time.time() - began)
    if rows["value"].isna().all():
        return Result(None, rows["verdict"].iloc[0], time.time() - began)
    return Result(rows[_KEPT].assign(cutoff=trial.cutoff), "", time.time() - began, trial.quick)
