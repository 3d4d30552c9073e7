"""Moves of one hierarchy, with the shocks z held, so that the paths follow.

`function` gives the populations' log weights, and `w` holds their present ones: the exact weights,
or polynomials through them.
"""

import math

import numpy as np
from numpy.random import Generator

from tmmp_explorer.engines.blocked.moves.state import (
    POLYNOMIAL,
    REGROUP,
    SHIFT,
    STRETCH,
    State,
    Target,
    Trees,
    Tuning,
    call,
    copy,
    decide,
    gain_of,
    kernel,
    pick,
    place,
    renewed,
)

_MOVES_ON_POLYNOMIALS = 60


@kernel
def follow(trees: Trees, tree: int, level: int, old: np.ndarray, pool: np.ndarray) -> None:
    """From a level down, each node keeps its distance from its parent, in sds."""
    for lower in range(level, trees.depth[tree]):
        ratio = pool[trees.sd[tree, lower]] / old[trees.sd[tree, lower]]
        for node in range(trees.first[tree, lower], trees.first[tree, lower + 1]):
            parent = trees.parent[node]
            pool[node] = pool[parent] + ratio * (old[node] - old[parent])


@kernel
def log_density(trees: Trees, tree: int, pool: np.ndarray) -> float:
    """Of the nodes, given the sds."""
    total = 0.0
    for level in range(trees.depth[tree]):
        sd, squares = pool[trees.sd[tree, level]], 0.0
        start, stop = trees.first[tree, level], trees.first[tree, level + 1]
        for node in range(start, stop):
            squares += (pool[node] - pool[trees.parent[node]]) ** 2
        total -= squares / (2 * sd * sd) + (stop - start) * math.log(sd)
    return total


@kernel
def shift(
    trees: Trees, state: State, steps: np.ndarray, tree: int, level: int,
    function: int, w: np.ndarray, rng: Generator,
) -> None:  # fmt: skip
    """Move each node of a level with all its members, and accept or refuse each by itself."""
    pool, old, gain, tally = state.pool, state.scratch[0], state.scratch[1], state.tally
    parent, above, trial = trees.parent, trees.above[tree, level], state.trial
    start, stop = trees.first[tree, level], trees.first[tree, level + 1]
    end, sd = trees.first[tree, trees.depth[tree]], pool[trees.sd[tree, level]]
    copy(pool, old, start, end)
    for node in range(start, stop):
        around, gain[node] = pool[parent[node]], 0
        pool[node] = around + renewed(old[node] - around, sd, steps[SHIFT, node], rng)
    for node in range(stop, end):
        pool[node] += pool[parent[node]] - old[parent[node]]
    call(function, state.table)
    for population in range(len(w)):
        gain[above[population]] += trial[population] - w[population]
    taken = gain
    for node in range(start, end):
        own = node < stop
        taken[node] = decide(tally, SHIFT, node, gain[node], rng) if own else taken[parent[node]]
        pool[node] = pool[node] if taken[node] else old[node]
    for population in range(len(w)):
        w[population] = trial[population] if taken[above[population]] else w[population]


@kernel
def stretch(
    target: Target, trees: Trees, state: State, steps: np.ndarray, tree: int, level: int,
    function: int, w: np.ndarray, rng: Generator,
) -> None:  # fmt: skip
    """Scale a level's sd with its nodes' distances from their parents.

    The top level has no sd to scale. There everything is scaled at once, which follows the ridge
    along which a bounded parameter saturates.
    """
    pool, old, old_unbounded = state.pool, state.scratch[0], state.scratch[1]
    depth, top = trees.depth[tree], trees.first[tree, 0]
    end, root, which = trees.first[tree, depth], trees.parent[top], trees.first[tree, level]
    last = level + 1 if level else depth
    change, gain = steps[STRETCH, which] * rng.standard_normal(), 0.0
    copy(pool, old, top, end)
    old[root] = pool[root]
    for own in range(depth):
        sd = trees.sd[tree, own]
        old[sd], old_unbounded[sd] = pool[sd], state.unbounded[sd]
        if level <= own < last and target.free[sd]:
            gain += place(target, state, sd, state.unbounded[sd] + change)
    if level == 0 and not target.free[trees.sd[tree, 0]]:
        for node in range(top, trees.first[tree, 1]):
            distance = (old[node] - pool[root]) / pool[trees.sd[tree, 0]]
            pool[node] = pool[root] + math.exp(change) * (old[node] - pool[root])
            gain += change - distance**2 * math.expm1(2 * change) / 2
    follow(trees, tree, level + (level == 0 and not target.free[trees.sd[tree, 0]]), old, pool)
    if decide(state.tally, STRETCH, which, gain + gain_of(function, state, w), rng):
        copy(state.trial, w, 0, len(w))
        return
    copy(old, pool, top, end)
    for own in range(level, last):
        if target.free[trees.sd[tree, own]]:
            place(target, state, trees.sd[tree, own], old_unbounded[trees.sd[tree, own]])


@kernel
def _upward(trees: Trees, state: State, tree: int) -> float:
    """The log density of the lowest nodes, with the groups' means integrated out.

    It leaves in the scratch what its members say of each group: a mean and a variance.
    """
    pool, mean, variance, parents = state.pool, state.scratch[0], state.scratch[1], trees.parent
    depth, top = trees.depth[tree], trees.first[tree, 0]
    for node in range(top, trees.first[tree, depth]):
        mean[node], variance[node] = pool[node], 0 if node >= trees.first[tree, depth - 1] else -1
    mean[parents[top]], variance[parents[top]] = pool[parents[top]], 0
    total, product = 0.0, 1.0
    for level in range(depth - 1, -1, -1):
        between = pool[trees.sd[tree, level]] ** 2
        for node in range(trees.first[tree, level], trees.first[tree, level + 1]):
            parent, own = parents[node], variance[node] + between
            if variance[parent] < 0:
                mean[parent], variance[parent] = mean[node], own
                continue
            gap, precision = mean[node] - mean[parent], 1 / (variance[parent] + own)
            total, product = total - gap * gap * precision, product * precision
            mean[parent] += gap * precision * variance[parent]
            variance[parent] *= own * precision
            if not 1e-100 < product < 1e100:
                total, product = total + math.log(product), 1.0
    return (total + math.log(product)) / 2


@kernel
def regroup(
    target: Target, trees: Trees, state: State, steps: np.ndarray, tree: int, rng: Generator
) -> None:
    """Given the lowest nodes: a step of one sd, and then an exact draw of every group's mean."""
    pool, mean, variance = state.pool, state.scratch[0], state.scratch[1]
    depth = trees.depth[tree]
    sd, present = trees.sd[tree, depth - 1 - pick(depth - 1, rng)], _upward(trees, state, tree)
    if target.free[sd]:
        before = state.unbounded[sd]
        gain = place(target, state, sd, before + steps[REGROUP, sd] * rng.standard_normal())
        if not decide(state.tally, REGROUP, sd, gain + _upward(trees, state, tree) - present, rng):
            place(target, state, sd, before)
            _upward(trees, state, tree)
    for level in range(depth - 1):
        between = pool[trees.sd[tree, level]] ** 2
        for node in range(trees.first[tree, level], trees.first[tree, level + 1]):
            around, share = pool[trees.parent[node]], between / (between + variance[node])
            noise = math.sqrt(share * variance[node]) * rng.standard_normal()
            pool[node] = around + share * (mean[node] - around) + noise


@kernel
def any_move(
    target: Target, trees: Trees, state: State, steps: np.ndarray, tree: int, move: int,
    function: int, w: np.ndarray, rng: Generator,
) -> None:  # fmt: skip
    """Moves are numbered from 0 to 3 × the depth."""
    kind, level = divmod(move, trees.depth[tree])
    if kind == 0:
        shift(trees, state, steps, tree, level, function, w, rng)
    elif kind == 1 and target.free[trees.sd[tree, level if level else trees.depth[tree] - 1]]:
        stretch(target, trees, state, steps, tree, level, function, w, rng)
    elif kind == 2 and level:
        regroup(target, trees, state, steps, tree, rng)


@kernel
def on_polynomials(
    target: Target, trees: Trees, state: State, tuning: Tuning, tree: int, rng: Generator
) -> None:
    """Many cheap moves on a polynomial through each population's w, then one exact decision.

    This delayed acceptance is exact because the points do not depend on the present value, and
    the moves, being picked at random, make a reversible chain.
    """
    pool, w, terms = state.pool, state.w, state.polynomial
    old, old_unbounded, rough = state.scratch[2], state.scratch[3], state.scratch[4][: len(w)]
    depth, nodes, width = trees.depth[tree], tuning.nodes[tree], terms.shape[2]
    top, lowest, end = trees.first[tree, 0], trees.first[tree, depth - 1], trees.first[tree, depth]
    copy(pool, old, top, end)
    for level in range(depth):
        old_unbounded[level] = state.unbounded[trees.sd[tree, level]]
    copy(trees.above[tree, depth - 1], state.leaf, 0, len(w))
    terms.fill(0)
    for point in range(nodes):
        for node in range(lowest, end):
            pool[node] = tuning.points[nodes, point]
        call(target.exact, state.table)
        for block in range(len(terms)):
            for term in range(nodes):
                weight = tuning.to_terms[nodes, term, point]
                for lane in range(width):
                    terms[block, term, lane] += weight * state.trial[block * width + lane]
    copy(old, pool, lowest, end)

    gain = gain_of(target.polynomial, state, w)
    copy(state.trial, rough, 0, len(w))
    for _ in range(_MOVES_ON_POLYNOMIALS):
        move = pick(3 * depth, rng)
        any_move(target, trees, state, tuning.step, tree, move, target.polynomial, rough, rng)
    if decide(state.tally, POLYNOMIAL, tree, gain + gain_of(target.exact, state, rough), rng):
        copy(state.trial, w, 0, len(w))
        return
    copy(old, pool, top, end)
    for level in range(depth):
        if target.free[trees.sd[tree, level]]:
            place(target, state, trees.sd[tree, level], old_unbounded[level])
