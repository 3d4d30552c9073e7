"""The moves in their order, which is the whole sampler."""

import numpy as np
from numpy.random import Generator

from tmmp_explorer.engines.blocked.moves import pooling, populations, shared
from tmmp_explorer.engines.blocked.moves.state import (
    State,
    Target,
    Trees,
    Tuning,
    call,
    copy,
    kernel,
    pick,
    place,
)

_OUTLIER_MOVES = 8
_JOINT_MOVES = 4


@kernel
def sweep(target: Target, trees: Trees, state: State, tuning: Tuning, rng: Generator) -> None:
    for turn in range(2):
        populations.paths(target, state, tuning.step, turn == 0, rng)
        populations.levels(target, state, rng)
    for _ in range(_OUTLIER_MOVES if len(target.row_slots) else 0):
        populations.outliers(target, state, rng)
    for tree in range(len(trees.depth)):
        moves = 3 * trees.depth[tree]
        start = 0
        if tuning.nodes[tree]:
            pooling.on_polynomials(target, trees, state, tuning, tree, rng)
            # One exact move besides, in case the polynomials are poor where the chain now is.
            start = pick(2 * trees.depth[tree], rng)
            moves = start + 1
        for move in range(start, moves):
            pooling.any_move(
                target, trees, state, tuning.step, tree, move, target.exact, state.w, rng
            )
    for direction in range(len(tuning.directions)):
        shared.along(target, state, tuning, direction, rng)
    for turn in range(_JOINT_MOVES if len(state.white) else 0):
        shared.joint(target, trees, state, tuning, turn % 2, rng)


@kernel
def log_density(trees: Trees, state: State) -> float:
    """Of the whole state, up to a constant."""
    total = 0.0
    for tree in range(len(trees.depth)):
        total += pooling.log_density(trees, tree, state.pool)
    for terms in (state.w, state.log_prior):
        for term in terms:
            total += term
    for normals in (state.z, state.white):
        for normal in normals:
            total -= normal * normal / 2
    return total


def run(
    target: Target, trees: Trees, state: State, tuning: Tuning, rng: Generator,
    thin: int, wanted: np.ndarray, kept: np.ndarray,
) -> None:  # fmt: skip
    """Fill each row of `kept`, after `thin` sweeps, with the pool, what is `wanted`, and lp."""
    shared.place_joint(target, state)
    for slot in range(len(state.pool)):
        if target.free[slot]:
            place(target, state, slot, state.unbounded[slot])
    call(target.exact, state.table)  # the guide may have changed
    copy(state.trial, state.w, 0, len(state.w))
    for row in kept:
        for _ in range(thin):
            sweep(target, trees, state, tuning, rng)
        call(target.exact, state.table)  # the paths are still those of the last proposal
        copy(state.pool, row, 0, len(state.pool))
        for k in range(len(wanted)):
            row[len(state.pool) + k] = state.path[wanted[k]]
        row[-1] = log_density(trees, state)
