"""Moves of the parameters that all populations share, with the shocks z held."""

from numpy.random import Generator

from tmmp_explorer.engines.blocked.moves.pooling import follow, log_density
from tmmp_explorer.engines.blocked.moves.state import (
    DIRECTION,
    JOINT,
    State,
    Target,
    Trees,
    Tuning,
    copy,
    decide,
    gain_of,
    kernel,
    place,
    renewed,
)


@kernel
def along(target: Target, state: State, tuning: Tuning, direction: int, rng: Generator) -> None:
    """A step along one parameter, or along a ridge such as that between ρ and τ."""
    old, moved, axis = state.scratch[0], tuning.moved, tuning.directions[direction]
    length, gain = tuning.step[DIRECTION, direction] * rng.standard_normal(), 0.0
    for k in range(len(moved)):
        old[k] = state.unbounded[moved[k]]
        if axis[k]:
            gain += place(target, state, moved[k], old[k] + length * axis[k])
    if decide(state.tally, DIRECTION, direction, gain + gain_of(target.exact, state, state.w), rng):
        copy(state.trial, state.w, 0, len(state.w))
        return
    for k in range(len(moved)):
        if axis[k]:
            place(target, state, moved[k], old[k])


@kernel
def place_joint(target: Target, state: State) -> None:
    for i in range(len(state.white)):
        value = target.joint_mean[i]
        for j in range(len(state.white)):
            value += target.joint_factor[i, j] * state.white[j]
        place(target, state, target.joint_slots[i], value)


@kernel
def joint(
    target: Target, trees: Trees, state: State, tuning: Tuning, carrying: int, rng: Generator
) -> None:
    """In a refit, move all that the global fit left, `carrying` the population's values or not."""
    pool, white, old, old_white = state.pool, state.white, state.scratch[0], state.scratch[1]
    copy(pool, old, 0, len(pool))
    copy(white, old_white, 0, len(white))
    for i in range(len(white)):
        white[i] = renewed(white[i], 1.0, tuning.step[JOINT, carrying], rng)
    place_joint(target, state)
    gain = 0.0
    for tree in range(len(trees.depth)):
        if carrying:
            follow(trees, tree, 0, old, pool)
        else:
            gain += log_density(trees, tree, pool) - log_density(trees, tree, old)
    if decide(state.tally, JOINT, carrying, gain + gain_of(target.exact, state, state.w), rng):
        copy(state.trial, state.w, 0, len(state.w))
    else:
        copy(old, pool, 0, len(pool))
        copy(old_white, white, 0, len(white))
