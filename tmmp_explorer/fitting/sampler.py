"""Who samples, and who is watching."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tmmp_explorer import engines
from tmmp_explorer.engines import Job, Run
from tmmp_explorer.errors import Cancelled, InputError

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Sampler:
    """The engine that runs the jobs of one fit, and who is watching.

    `progress` gets the name of a stage and the share of it that is done.
    """

    engine: str = "stanli"
    progress: Progress | None = None
    cancel: threading.Event | None = None
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        engines.check_engine(self.engine)

    def report(self, stage: str, share: float = 0.0) -> None:
        if self.progress:
            self.progress(stage, share)

    def waiting(self, stage: str) -> None:
        self.report(stage)
        if self.cancel and self.cancel.is_set():
            raise Cancelled("The fit was cancelled.")

    def run(self, job: Job, stage: str) -> Run:
        self.report(stage)
        return engines.sample(
            job,
            engine=self.engine,
            report=lambda share: self.report(stage, share),
            cancel=self.cancel,
        )

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started


def check_settings(**settings: int | None) -> None:
    """Refuse a seed, or a number of chains or draws, that Stan cannot use."""
    bounds = {"seed": (0, 2**31 - 1), "chains": (2, 64), "draws": (20, 100_000)}
    for name, value in settings.items():
        low, high = bounds[name]
        if value is not None and not (isinstance(value, int | np.integer) and low <= value <= high):
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
