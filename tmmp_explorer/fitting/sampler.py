"""Who samples, and who is watching."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tmmp_explorer import engines
from tmmp_explorer.engines import Job, Run
from tmmp_explorer.errors import Cancelled, InputError, unknown

Progress = Callable[[str, float], None]


ENGINES = ("auto", "blocked", *engines.ENGINES)


@dataclass(frozen=True)
class Request:
    """How much to sample. What is left out is the engine's own choice."""

    seed: int = 1
    chains: int | None = None
    draws: int | None = None  # the least, of each chain
    quick: bool = False

    def __post_init__(self) -> None:
        check_settings(seed=self.seed, chains=self.chains, draws=self.draws)


@dataclass(frozen=True)
class Sampler:
    """The engine that runs the jobs of one fit, and who is watching.

    `progress` gets the name of a stage and the share of it that is done.
    """

    engine: str = "auto"
    progress: Progress | None = None
    cancel: threading.Event | None = None
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise unknown("engine", self.engine, ENGINES)
        if self.engine in engines.ENGINES:
            engines.check_engine(self.engine)

    @property
    def stan_engine(self) -> str:
        if self.engine == "blocked":
            raise InputError(
                "The blocked sampler fits only models of one indicator over populations and years. "
                "Leave the engine out, and Stan will fit this one."
            )
        return "stanli" if self.engine == "auto" else self.engine

    def report(self, stage: str, share: float = 0.0) -> None:
        if self.progress:
            self.progress(stage, share)

    def waiting(self, stage: str, share: float = 0.0) -> None:
        """Report, and stop here if the fit has been cancelled."""
        self.report(stage, share)
        if self.cancel and self.cancel.is_set():
            raise Cancelled("The fit was cancelled.")

    def run(self, job: Job, stage: str) -> Run:
        self.report(stage)
        return engines.sample(
            job,
            engine=self.stan_engine,
            report=lambda share: self.report(stage, share),
            cancel=self.cancel,
        )

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started


def check_settings(**settings: int | None) -> None:
    """Refuse a seed, or a number of chains or draws, that a sampler cannot use."""
    bounds = {"seed": (0, 2**31 - 1), "chains": (2, 64), "draws": (20, 100_000)}
    for name, value in settings.items():
        low, high = bounds[name]
        if value is not None and not (isinstance(value, int | np.integer) and low <= value <= high):
            raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
