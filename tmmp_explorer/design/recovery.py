"""Paths through the fertility decline and the phase after it, by the rules of bayesTFR."""

from typing import NamedTuple

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.systematic.recovery import cut_normal

_START_SEEN_ABOVE = 5


class Paths(NamedTuple):
    """(draw, population, year) each."""

    eta: np.ndarray
    epsilon: np.ndarray
    surprise: np.ndarray  # of a known value, in sds given the past
    spread: np.ndarray  # that sd


class Turning:
    """Which paths have left the decline, as they go on from the time `last` of each population."""

    def __init__(self, design: Design, values: Values, *, from_data: bool = True) -> None:
        phases, recovery = design.phases, design.model.recovery
        assert phases is not None and recovery is not None
        self.last = phases.last if from_data else phases.start
        self._end = np.where(phases.ended & from_data, phases.end, len(design.years))
        self._level, self._start = recovery.turning_level(values), phases.start
        so_far = np.arange(len(design.years)) <= self.last[:, None]
        self._lowest_seen = np.nanmin(np.where(so_far, phases.known, np.nan), axis=1)
        self._lowest = np.full(values["level"].shape, np.inf)
        self._turned = np.zeros(values["level"].shape, dtype=bool)

    def after(self, time: np.ndarray, now: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Whether the step from `time` is past the decline. Call it for each time in turn."""
        ahead = time >= self.last
        np.minimum(self._lowest, now, out=self._lowest, where=ahead)
        # Only the first step looks back at the lowest value in the data.
        lowest = np.where(time == self.last, self._lowest_seen, self._lowest)
        self._turned |= ahead & (time > self._start) & (lowest <= self._level) & (now > before)
        return self._turned | (time >= self._end)


def carried_on(
    design: Design, values: Values, x: np.ndarray | None, rng: np.random.Generator | None
) -> Paths:
    """Through `x` at the cells, and on to the end if there is an `rng`.

    With no `x`, each path is simulated from the start of its decline.
    """
    model, phases, cells = design.model, design.phases, design.cells
    assert phases is not None and model.recovery is not None
    assert isinstance(model.smoother, StateSpaceSmoother)
    shape, count = values["level"].shape, len(design.years)
    everyone, system = np.arange(shape[1]), model.smoother.system(values)
    steps = count - design.reference.min() if rng else len(cells.stages)
    found = np.full((4, count + steps, shape[1], shape[0]), np.nan)  # by time, to write it fast
    found[0, :count] = phases.known.T[..., None]
    turning, ceiling = Turning(design, values, from_data=x is not None), _ceiling(design, values)
    start = 0 * system.shock if system.start is None else system.start
    state, variance = np.zeros((*shape, start.shape[1])), start @ start.mT
    now = before = values["level"]
    for step in range(1, steps):
        time = design.reference + step
        state = np.einsum("sci,sji->scj", state, system.carry)
        variance = system.carry @ variance @ system.carry.mT + system.shock @ system.shock.mT
        marks = model.smoother.marks(
            design.setting, everyone, design.years[0] + (time - 1) * design.setting.step
        )
        mean, sd = model.smoother.size(values, now, marks)
        unit_sd, turned = np.sqrt(variance[:, :1, 0]), turning.after(time - 1, now, before)
        settling, settled_sd = model.recovery.step(now, values)
        systematic = np.where(turned, settling, now + model.systematic.rate(now, values))
        expected = np.where(turned, settling, systematic + mean + sd * state[..., 0])
        spread = np.where(turned, settled_sd, sd * unit_sd)
        before, now = now, expected.copy()
        if rng:
            highest = np.where(turned, np.inf, ceiling)
            now = _drawn(expected, spread, model.recovery.lowest, highest, rng)
        if x is not None and (own := cells.stages.get(step)) is not None:
            now[:, cells.population[own]] = x[:, own]
        surprise = (now - expected) / spread
        gain = variance[:, :1] / variance[:, :1, :1]
        state += (surprise * unit_sd)[..., None] * gain
        variance = variance - variance[..., :1] * gain
        for part, new in zip(found, (now, now - systematic, surprise, spread), strict=True):
            part[time, everyone] = new.T
    return Paths(*found[:, :count].transpose(0, 3, 2, 1))


def _ceiling(design: Design, values: Values) -> np.ndarray:
    """A decline never climbs back above its start, where that is known or estimated."""
    start = values.get("start", values["level"])
    return np.where(start >= _START_SEEN_ABOVE, start, np.inf)


def _drawn(
    mean: np.ndarray, sd: np.ndarray, low: float, high: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    z = rng.standard_normal(mean.shape)
    value = mean + sd * z
    # Drawing again where a bound was broken gives the cut normal, and is rarely needed.
    out = (value <= low) | (value > high)
    value[out] = cut_normal(rng.standard_normal(out.sum()), mean[out], sd[out], low, high[out])
    return value


def past_the_decline(design: Design, values: Values, eta: np.ndarray) -> np.ndarray:
    """For the paths of a fit: whether the step into each year was taken after the decline."""
    turning, found = Turning(design, values), np.zeros(eta.shape, dtype=bool)
    for time in range(eta.shape[2] - 1):
        now, before = eta[..., time], eta[..., max(time - 1, 0)]
        found[..., time + 1] = turning.after(np.array(time), now, before)
    return found
