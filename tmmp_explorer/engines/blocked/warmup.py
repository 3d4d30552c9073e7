"""Learning the guide and the steps. All of it is frozen before any draw is kept."""

from functools import cache

import numpy as np

from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.guide import Guide, linearised
from tmmp_explorer.engines.blocked.chains import Chains, Watch
from tmmp_explorer.engines.blocked.density.whole import MOST_NODES, Steering
from tmmp_explorer.engines.blocked.moves.state import (
    DIRECTION,
    JOINT,
    PATH,
    POLYNOMIAL,
    RIDGE_MOVES,
    SHIFT,
    Tuning,
)
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.parameters import Values, unbounded

_ACCEPTANCE = 0.42
_FEWEST_NODES = 4
_RIDGE_CORRELATION = 0.55


def first_tuning(chains: Chains) -> Tuning:
    """It also gives the chains their first guide: the surveys, joined by lines."""
    design, target, slots = chains.design, chains.target, chains.slots
    guide = chains.density.first_guide
    spread = np.full(len(guide.path), design.setting.spread / 10)
    chains.steer(Steering(guide, spread, np.ones(len(guide.value))))
    elsewhere = [*target.row_slots, *(sd for tree in slots.poolings for sd in tree.sds)]
    moved = np.setdiff1d(np.flatnonzero(target.free), elsewhere)
    step = np.full(chains.each[0].state.tally.shape[:2], 0.5)
    for tree in slots.poolings:
        step[SHIFT, tree.first[0] : tree.first[-1]] = chains.each[0].state.pool[tree.sds[0]] / 5
    nodes = [_FEWEST_NODES * (tree.saturates and len(tree.sds) > 1) for tree in slots.poolings]
    directions = np.resize(np.eye(len(moved)), (len(moved) + RIDGE_MOVES, len(moved)))
    directions = directions if len(moved) else directions[:0]
    return Tuning(step, directions, moved, np.array(nodes, dtype=int), *_interpolation())


def warm_up(chains: Chains, tuning: Tuning, rounds: list[int], watch: Watch) -> np.ndarray:
    """Adapt `tuning` and the guide after each round of sweeps. Returns the last round's draws."""
    done = 0
    for number, sweeps in enumerate(rounds):
        thin = -(-sweeps // 40)
        raw = chains.run(
            tuning,
            sweeps // thin,
            thin,
            lambda share: watch((done + share * sweeps) / sum(rounds)),  # noqa: B023
        )
        done += sweeps
        tally = sum(chain.state.tally for chain in chains.each)
        for chain in chains.each:
            chain.state.tally[:] = 0
        draws = chains.named(raw[:, raw.shape[1] // 3 :])
        chains.steer(_steering(chains, draws))
        _adapt_steps(tuning, np.asarray(tally))
        _adapt_nodes(tuning, np.asarray(tally)[POLYNOMIAL], settled=sweeps >= 20)
        if sweeps >= 30 and number < len(rounds) - 1:
            _adapt_directions(chains, tuning, raw)
    return raw


def _steering(chains: Chains, draws: Values) -> Steering:
    """Each row's normal comes from regressing the slope of its log likelihood on x.

    Unlike the curvature, that allows for a likelihood that is flat on one side, as near 0. A row
    that the line fits badly counts for less, since too narrow a guide traps a chain in a tail.
    """
    design, data_model = chains.design, chains.design.model.data_model
    assert isinstance(data_model, NoisyDataModel)
    setting, values = design.setting, values_of(design, draws, len(draws["x"]))
    fitted = draws["seen"] + design.shift(values)[:, *design.place(setting.rows)]
    (weight, value), variance = linearised(design, fitted), np.ones(fitted.shape[1])
    if not data_model.on_link_scale:
        gap = 1e-5 * setting.spread
        with np.errstate(all="ignore"):
            near = data_model.likelihood(values, np.stack([fitted - gap, fitted + gap]), setting)
            slope = np.diff(near.log_density, axis=0)[0] / (2 * gap) * near.variance
            apart = fitted - fitted.mean(axis=0)
            found = -(slope * apart).mean(axis=0) / apart.var(axis=0)
            explained = found**2 * apart.var(axis=0) / slope.var(axis=0)
            found = np.maximum(found * explained**2, weight / 1000)
            centre = fitted.mean(axis=0) + slope.mean(axis=0) / found
        weight, value = np.where(np.isfinite(found * centre), [found, centre], [weight, value])
        variance = np.median(np.broadcast_to(near.variance, fitted.shape), axis=0)
    spread = np.maximum(draws["x"].std(axis=0), 1e-4 * setting.spread)
    return Steering(Guide(draws["x"].mean(axis=0), weight, value), spread, variance)


def _adapt_steps(tuning: Tuning, tally: np.ndarray) -> None:
    """On a normal, a random walk accepts (2/π) arctan(2 sd/step) of its steps."""
    tried, taken = tally[..., 0], tally[..., 1]
    share = (taken + 2 * _ACCEPTANCE) / (tried + 2)
    factor = np.tan(np.pi / 2 * share) / np.tan(np.pi / 2 * _ACCEPTANCE)
    tuning.step[:] *= np.clip(factor, 0.1, 4)
    # Beyond this a Crank–Nicolson step is a fresh draw.
    tuning.step[[PATH, JOINT]] = np.minimum(tuning.step[[PATH, JOINT]], 3)


def _adapt_nodes(tuning: Tuning, tally: np.ndarray, *, settled: bool) -> None:
    for tree, nodes in enumerate(tuning.nodes):
        share = tally[tree, 1] / max(tally[tree, 0], 1)
        if nodes == MOST_NODES and share < 0.05 and settled:
            tuning.nodes[tree] = 0
        elif nodes and share < 0.6:
            tuning.nodes[tree] = min(nodes + 1 + (share < 0.3), MOST_NODES)
        elif nodes > _FEWEST_NODES and share > 0.85:
            tuning.nodes[tree] -= 1


def _adapt_directions(chains: Chains, tuning: Tuning, raw: np.ndarray) -> None:
    """Each shared parameter alone, and then some with those that follow them closely.

    Principal axes do worse: they mix a narrow, curved ridge into every direction.
    """
    support = {
        k: p.support for n, p in chains.design.shared.items() for k in chains.slots.shared[n]
    }
    if not len(tuning.moved):
        return
    with np.errstate(all="ignore"):
        free = np.column_stack([unbounded(raw[..., k].ravel(), support[k]) for k in tuning.moved])
        sd = free.std(axis=0)
    if np.isfinite(sd).all() and sd.all():
        correlation = np.atleast_2d(np.corrcoef(free, rowvar=False))
        ridges = correlation * (np.abs(correlation) > _RIDGE_CORRELATION)
        followed = np.count_nonzero(ridges, axis=1) > 1
        ridges = np.resize(ridges[followed] if followed.any() else ridges, (RIDGE_MOVES, len(sd)))
        tuning.directions[:] = np.vstack([np.eye(len(sd)), ridges]) * sd
        tuning.step[DIRECTION] = 1.2


@cache
def _interpolation() -> tuple[np.ndarray, np.ndarray]:
    """For each number of Chebyshev points in tanh(θ/2): θ there, and the map from w to terms."""
    points, to_terms = (
        np.zeros((MOST_NODES + 1, MOST_NODES)),
        np.zeros((MOST_NODES + 1, MOST_NODES, MOST_NODES)),
    )
    for count in range(1, MOST_NODES + 1):
        x = np.polynomial.chebyshev.chebpts1(count)
        points[count, :count] = 2 * np.arctanh(x)
        to_terms[count, :count, :count] = np.linalg.inv(np.vander(x, increasing=True))
    return points, to_terms
