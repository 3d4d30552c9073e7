"""Where each population's fertility decline starts and ends, in the data that a model is given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations
from tmmp_explorer.data.layouts.phases import phase_two
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.data_models.base import refuse
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.priors import Uniform
from tmmp_explorer.model.smoothers.level_noise import LevelNoise
from tmmp_explorer.model.smoothers.stationary import AR1, WhiteNoise
from tmmp_explorer.model.systematic.recovery import MOST_BIRTHS, PERIOD, PHASE
from tmmp_explorer.model.timeline import Timeline

_LAST_PERIOD, _LAST_YEAR = 2098, 2100
_YEARLY_SD, _YEARLY_RHO = Uniform(low=0.0045, high=0.6), Uniform(high=0.9)
_FEWEST_BIRTHS = 0.3


@dataclass(frozen=True)
class Phases:
    """Times are positions in a design's years, and there is one for each population."""

    known: np.ndarray  # (population, year): interpolated in gaps, and NaN outside the data
    start: np.ndarray  # of the decline
    end: np.ndarray  # its last time, or the last of the data while it goes on
    last: np.ndarray  # of the data

    @classmethod
    def of(cls, data: Observations, years: np.ndarray, step: int) -> "Phases":
        _require_fertility(data)
        series, times = [], []
        for _, own in data.frame.sort_values("year").groupby("population"):
            known = np.interp(years, own["year"], own["value"], left=np.nan, right=np.nan)
            seen = np.flatnonzero(np.isfinite(known))
            start, end = _decline(known[seen], years[seen], step)
            series.append(known)
            times.append((seen[start], seen[end], seen[-1]))
        return cls(np.array(series), *np.array(times).T)

    @property
    def ended(self) -> np.ndarray:
        return self.end < self.last

    def at(self, population: np.ndarray, time: np.ndarray) -> np.ndarray:
        """1 before the decline, 2 in it and 3 after it. Only the data's times have an answer."""
        return 1 + (time >= self.start[population]) + 1 * (time > self.end[population])

    def from_the_decline_on(self, rows: pd.DataFrame, years: np.ndarray) -> pd.DataFrame:
        """The rows that are modelled, each with its phase."""
        population = np.unique(rows["population"], return_inverse=True)[1]
        phase = self.at(population, np.searchsorted(years, rows["year"]))
        return rows.assign(**{PHASE: phase})[phase > 1]


def in_the_steps_of(observed: np.ndarray, model: Model, notes: list[str]) -> Model:
    """The model for data in these years. Single years get the annual version of bayesTFR."""
    assert model.recovery is not None
    timeline, smoother = model.timeline, model.smoother
    if (step := Timeline().step_for(observed)) > timeline.step_for(observed):
        timeline = timeline.replace(step=step)
        notes.append(
            f"The data come every {step} years, and so do the estimates: the phases cannot be "
            "found between them. The trajectories can be interpolated to single years."
        )
    if model.recovery.yearly_version and timeline.step_for(observed) < PERIOD:
        if timeline.end == _LAST_PERIOD:
            timeline = timeline.replace(end=_LAST_YEAR)
        if isinstance(smoother, LevelNoise):
            sd = _YEARLY_SD if smoother.sd == LevelNoise().sd else smoother.sd
            smoother = smoother.replace(sd=sd, rho=smoother.rho or _YEARLY_RHO)
        elif type(smoother) is WhiteNoise:
            smoother = AR1(**dict(smoother), rho=_YEARLY_RHO)
    return model.replace(timeline=timeline, smoother=smoother)


def _decline(values: np.ndarray, years: np.ndarray, step: int) -> tuple[int, int]:
    span = phase_two(values)[0]
    if step >= PERIOD:
        return span.start, span.stop - 1
    # Single years rise and fall by chance, so the end is sought in five-year means, as of 1951–55.
    means = pd.Series(values).groupby((years - 1) // PERIOD * PERIOD + 3).mean()
    blocks, ended = phase_two(means.to_numpy())
    year = means.index[blocks.stop - 1]
    if ended and years[span.start] <= year <= years[-1] - PERIOD:
        return span.start, int(np.abs(years - year).argmin())
    return span.start, len(values) - 1


def _require_fertility(data: Observations) -> None:
    value = data.frame["value"]
    possible = value.between(_FEWEST_BIRTHS, MOST_BIRTHS)
    if possible.mean() < 0.9 or value.max() <= 1:
        what = f" ({data.label})" if data.label else ""
        raise InputError(
            f"{data.name}{what} is not a table of total fertility, which this model describes: its "
            f"values run from {value.min():g} to {value.max():g}, not from about 1 to 8 births per "
            "woman. Choose another column, or another model."
        )
    refuse(data, ~possible, "value", "cannot be total fertility, in births per woman.")
