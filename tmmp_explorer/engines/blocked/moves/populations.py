"""Moves that each population makes by itself. One call of the density serves them all."""

import numpy as np
from numpy.random import Generator

from tmmp_explorer.engines.blocked.moves.state import (
    PATH,
    State,
    Target,
    call,
    decide,
    kernel,
    pick,
    place,
)


@kernel
def paths(target: Target, state: State, steps: np.ndarray, fresh: bool, rng: Generator) -> None:
    """New shocks: `fresh` ones, or ones near the old."""
    z, w, trial, owners, places = state.z, state.w, state.trial, target.z_owner, target.z_place
    old, kept, new = state.scratch[0], state.scratch[1], state.scratch[2]
    for population in range(len(w)):
        step = steps[PATH, population] * rng.random() ** 2  # a short one frees a path that sticks
        kept[population] = 0 if fresh else (1 + step**2) ** -0.5
        new[population] = (1 - kept[population] ** 2) ** 0.5
    for i in range(len(places)):
        old[i] = z[places[i]]
        z[places[i]] = kept[owners[i]] * old[i] + new[owners[i]] * rng.standard_normal()
    call(target.exact, state.table)
    taken = kept
    for population in range(len(w)):
        which = len(w) if fresh else population
        taken[population] = decide(state.tally, PATH, which, trial[population] - w[population], rng)
        w[population] = trial[population] if taken[population] else w[population]
    for i in range(len(places)):
        z[places[i]] = z[places[i]] if taken[owners[i]] else old[i]


@kernel
def outliers(target: Target, state: State, rng: Generator) -> None:
    """Move the γ of a few possible outliers, or turn a run of them over.

    Turning over reflects each log γ about a value between a sound survey's and an outlier's. Where
    two series conflict it swaps them in one step, as the path follows.
    """
    w, first, slots = state.w, target.row_first, target.row_slots
    old, gain = state.scratch[0], state.scratch[1]
    for population in range(len(w)):
        start, count = first[population], first[population + 1] - first[population]
        turning, mirror = rng.random() < 0.4, 2.5 + 3 * rng.random()
        low, high = pick(2 * count, rng) - count // 2, pick(2 * count, rng) - count // 2
        gain[population] = 0
        for k in range(count):
            slot = slots[start + k]
            old[slot] = value = state.unbounded[slot]
            if turning and min(low, high) <= k <= max(low, high):
                gain[population] += place(target, state, slot, mirror - value)
            elif not turning and rng.random() * count < 2:
                gain[population] += place(target, state, slot, value + 2 * rng.standard_normal())
    call(target.exact, state.table)
    for population in range(len(w)):
        total = gain[population] + state.trial[population] - w[population]
        if decide(state.tally, PATH, len(w), total, rng):
            w[population] = state.trial[population]
            continue
        for k in range(first[population], first[population + 1]):
            if state.unbounded[slots[k]] != old[slots[k]]:
                place(target, state, slots[k], old[slots[k]])
