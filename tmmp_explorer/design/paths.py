"""The process in NumPy: it carries sampled paths on to the ends of the timeline, or simulates them.

Paths here are shaped (draw, population, time), with time counted from each population's reference
time, which stands at position `span(design)[0]`.
"""

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.design.recovery import carried_on
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, backwards, state_names


def span(design: Design) -> tuple[int, int]:
    """The most steps that any population takes into the past, and into the future."""
    before = 0 if design.from_first else int(design.reference.max())
    return before, len(design.years) - 1 - int(design.reference.min())


def _smoother_time(design: Design, offset: np.ndarray | int) -> np.ndarray:
    """Under a transition, a step into the past undoes the ε of the time that it leaves."""
    return offset + design.setting.on_rate * (np.asarray(offset) < 0)


def sampled_basis(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """A basis smoother's matrix, as far as the cells need it, and each cell's row."""
    row = _smoother_time(design, design.cells.offset) + span(design)[0]
    return _typical_basis(design)[: row.max() + 1, _sampled_columns(design)], row


def _typical_basis(design: Design) -> np.ndarray:
    smoother, setting = design.model.smoother, design.setting
    return smoother.basis(*span(design), smoother.typical_shape(setting), setting.step)[0]


def _sampled_columns(design: Design) -> np.ndarray:
    rows = span(design)[0] + design.cells.offset.max() + 1
    return np.asarray(_typical_basis(design)[:rows].any(axis=0))


def whole(
    design: Design, values: Values, sampled: Values, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """η and ε, as (draw, population, year). What was not `sampled` is drawn, given what was."""
    if design.model.recovery:
        return carried_on(design, values, sampled.get("x"), rng)[:2]
    return walk(design, values, smoother_paths(design, values, sampled, rng), sampled.get("x"))


def smoother_paths(
    design: Design, values: Values, sampled: Values, rng: np.random.Generator
) -> np.ndarray:
    """ε over its sd. What Stan has not `sampled` is drawn, given what it has."""
    smoother, (before, after) = design.model.smoother, span(design)
    shape = values["level"].shape
    if not isinstance(smoother, StateSpaceSmoother):
        basis = smoother.basis(before, after, values, design.setting.step)
        z = rng.standard_normal((shape[0], basis.shape[2], shape[1]))
        if sampled:
            z[:, _sampled_columns(design)] = sampled["z"]
        return (basis @ z).mT
    if design.exact and sampled:
        return one_step_ahead(design, values, sampled["x"], rng)[0]

    system, cells = smoother.system(values), design.cells
    size = system.carry.shape[1]
    names = state_names(size)
    stages = {int(_smoother_time(design, k)): own for k, own in cells.stages.items() if sampled}

    def shocked(state: np.ndarray, shock: np.ndarray | None, time: int) -> np.ndarray:
        if shock is not None:
            state = state + rng.standard_normal((*shape, shock.shape[2])) @ shock.mT
        own = cells.stages[0] if time == 0 and sampled else stages.get(time)
        if own is not None:
            state[:, cells.population[own]] = np.stack([sampled[n][:, own] for n in names], axis=-1)
        return state

    unit = np.empty((*shape, before + after + 1))
    centre = shocked(np.zeros((*shape, size)), system.start, 0)
    unit[..., before] = centre[..., 0]
    for way, steps, carry, shock in (
        (1, after, system.carry, system.shock),
        (-1, before, *backwards(system)),
    ):
        state = centre
        for time in range(way, way * (steps + 1), way):
            state = shocked(state @ carry.mT, shock, time)
            unit[..., before + time] = state[..., 0]
    return unit


def one_step_ahead(
    design: Design, values: Values, x: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For exact data: the Kalman filter through the ε that `x` at the cells implies, and beyond.

    Gives ε over its sd, and at each cell the standardised surprise and the sd of x given the past.
    """
    smoother, setting, cells = design.model.smoother, design.setting, design.cells
    assert isinstance(smoother, StateSpaceSmoother)
    system, shape = smoother.system(values), values["level"].shape
    start = 0 * system.shock if system.start is None else system.start
    state, variance = np.zeros((*shape, start.shape[1])), start @ start.mT
    unit = np.full((*shape, span(design)[1] + 1), np.nan)
    surprise, spread = np.full((2, *x.shape), np.nan)
    now = values["level"].copy()
    for time in range(unit.shape[2]):
        if time or not design.level_is_data:
            expected_sd = np.sqrt(variance[:, :1, 0])
            miss = expected_sd * rng.standard_normal(shape)
            if (own := cells.stages.get(time)) is not None:
                who = cells.population[own]
                drift, _, sd = _step(design, values, now, time - 1)
                expected = now + drift if setting.on_rate else values["level"] + time * drift
                miss[:, who] = (x[:, own] - expected[:, who]) / sd[:, who] - state[:, who, 0]
                surprise[:, own], spread[:, own] = (
                    miss[:, who] / expected_sd,
                    sd[:, who] * expected_sd,
                )
                now[:, who] = x[:, own]
            unit[..., time] = state[..., 0] + miss
            gain = variance[:, :1] / variance[:, :1, :1]
            state, variance = state + miss[..., None] * gain, variance - variance[..., :1] * gain
        elif not setting.on_rate:
            unit[..., 0] = 0
        state = state @ system.carry.mT
        variance = system.carry @ variance @ system.carry.mT + system.shock @ system.shock.mT
    return unit, surprise, spread


def surprises(design: Design, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For exact data: each cell's standardised surprise, and its sd given the past."""
    if design.model.recovery:
        found = carried_on(design, values, x, None)
        return found.surprise[:, *design.cell_place], found.spread[:, *design.cell_place]
    return one_step_ahead(design, values, x, np.random.default_rng(0))[1:]


def _step(design: Design, values: Values, x: np.ndarray, time: int) -> list[np.ndarray]:
    """From x at `time`: the expected change, the part of it that is ε's mean, and ε's sd."""
    model, setting = design.model, design.setting
    eta = setting.link.inverse(x)
    year = design.years[design.reference] + time * setting.step
    marks = model.smoother.marks(setting, np.arange(x.shape[1]), year)
    mean, sd = model.smoother.size(values, eta, marks)
    return list(np.broadcast_arrays(model.systematic.rate(eta, values) + mean, mean, sd))


def walk(
    design: Design, values: Values, unit: np.ndarray, sampled_x: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """η and ε, as (draw, population, year), from the smoother's path. NaN before the start."""
    on_rate, cells, (before, after) = design.setting.on_rate, design.cells, span(design)
    x, epsilon = np.full((2, *unit.shape), np.nan)
    x[..., before] = values["level"]
    epsilon[..., before] = _step(design, values, values["level"], 0)[2] * unit[..., before]
    for time in [*range(1, after + 1), *range(-1, -before - 1, -1)]:
        way, at = np.sign(time), before + _smoother_time(design, time)
        previous = x[..., before + time - way]
        drift, mean, sd = _step(design, values, previous, time - way)
        epsilon[..., at] = mean + sd * unit[..., at]
        x[..., before + time] = previous + way * (drift + on_rate * sd * unit[..., at])
        if on_rate and sampled_x is not None and (own := cells.stages.get(time)) is not None:
            x[:, cells.population[own], before + time] = sampled_x[:, own]

    time = np.arange(len(design.years)) - design.reference[:, None] + before
    index = np.arange(len(time))[:, None], np.maximum(time, 0)
    x, epsilon = (
        np.where(time >= 0, path[:, *index], np.nan)
        for path in (x if on_rate else x + epsilon, epsilon)
    )
    return design.setting.link.inverse(x + design.shift(values)), epsilon
