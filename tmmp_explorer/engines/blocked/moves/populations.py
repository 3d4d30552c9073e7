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
def levels(target: Target, state: State, rng: Generator) -> None:
    """A random walk of Ω's shock. It gets out of a tail that is longer than the guide's."""
    z, w, old, places = state.z, state.w, state.scratch[0], target.level_place
    for population in range(len(w)):
        old[population] = z[places[population]]
        z[places[population]] += 5 * rng.random() * rng.standard_normal()
    call(target.exact, state.table)
    for population in range(len(w)):
        gain = (old[population] ** 2 - z[places[population]] ** 2) / 2
        if decide(state.tally, PATH, len(w), gain + state.trial[population] - w[population], rng):
            w[population] = state.trial[population]
        else:
            z[places[population]] = old[population]


@kernel
def _opposite(values: np.ndarray, k: int) -> float:
    """The value that is as far from the top of their order as the k-th is from the bottom."""
    below = 0
    for value in values:
        below += value < values[k]
    for candidate in values:
        above = 0
        for value in values:
            above += value > candidate
        if above == below:
            return candidate
    return values[k]


@kernel
def outliers(target: Target, state: State, rng: Generator) -> None:
    """Move the γ of a few possible outliers, or turn a run of successive ones over.

    Where two series conflict, turning over swaps which is the outlier in one step, as the path
    follows. It reverses the order of the γ, which suits series of equal length, or reflects each
    log γ about a value between a sound survey's and an outlier's. Both undo themselves.
    """
    w, first, slots = state.w, target.row_first, target.row_slots
    old, gain = state.scratch[0], state.scratch[1]
    for population in range(len(w)):
        start, stop = first[population], first[population + 1]
        count, kind, mirror = stop - start, pick(4, rng), 3 + 2 * rng.random()
        # Each end of the run is as often as not the end of them all.
        low = start + max(pick(2 * count, rng) - count, 0)
        high = stop - max(pick(2 * (stop - low), rng) - (stop - low), 0)
        gain[population] = 0
        for k in range(start, stop):
            old[k] = state.unbounded[slots[k]]
        for k in range(start, stop):
            if kind == 0 and low <= k < high:
                new = _opposite(old[low:high], k - low)
            elif kind == 1 and low <= k < high:
                new = mirror - old[k]
            elif kind > 1 and rng.random() * count < 2:
                new = old[k] + 2 * rng.standard_normal()
            else:
                continue
            gain[population] += place(target, state, slots[k], new)
    call(target.exact, state.table)
    for population in range(len(w)):
        total = gain[population] + state.trial[population] - w[population]
        if decide(state.tally, PATH, len(w), total, rng):
            w[population] = state.trial[population]
            continue
        for k in range(first[population], first[population + 1]):
            if state.unbounded[slots[k]] != old[k]:
                place(target, state, slots[k], old[k])
