"""Chains on one design: where they start, and running them side by side."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from math import inf

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked import target as targets
from tmmp_explorer.engines.blocked.caching import compiled_run
from tmmp_explorer.engines.blocked.density.whole import Density, Steering
from tmmp_explorer.engines.blocked.moves.state import KINDS, RIDGE_MOVES, State, Tuning
from tmmp_explorer.engines.blocked.slots import Slots
from tmmp_explorer.model.parameters import Values, unbounded
from tmmp_explorer.model.smoothers.base import state_names

Watch = Callable[[float], None]  # is told the share done, and may raise to stop the chains
_SECONDS_AT_A_TIME = 0.1


@dataclass(frozen=True)
class Chain:
    state: State
    rng: np.random.Generator
    arrays: dict[str, np.ndarray]
    addresses: np.ndarray  # held here, as the state knows only where it is


class Chains:
    def __init__(self, design: Design, count: int, seed: int) -> None:
        self.design, self.seed, self.slots = design, seed, Slots(design)
        self.density = Density(design, self.slots)
        self.target = targets.target_of(design, self.slots, self.density)
        self.trees = targets.trees_of(self.slots, self.density.lanes)
        self.each = [self._started(rng) for rng in np.random.default_rng([seed, 4]).spawn(count)]
        path = self.density.arrays["state"]
        self._fields = ["x", *state_names(path.shape[1] - 2)]
        lanes = self.density.lanes
        seen = lanes.position(path, path.shape[1] - 1)[design.cells.of_row]
        by_cell = [lanes.position(path, k) for k in range(len(self._fields))]
        self._wanted = np.concatenate([*by_cell, seen])

    def steer(self, steering: Steering) -> None:
        for name, values in self.density.steered_by(steering).items():
            for chain in self.each:
                chain.arrays[name][:] = values

    def prepare(self, tuning: Tuning, announce: Callable[[], None]) -> None:
        first, kept = self.each[0], np.zeros((1, 1))
        arguments = self.target, self.trees, first.state, tuning, first.rng, 1, self._wanted, kept
        self._run = compiled_run(arguments, announce)

    def room(self, draws: int) -> np.ndarray:
        return np.empty((len(self.each), draws, len(self.slots.parent) + len(self._wanted) + 1))

    def advance(self, chain: Chain, tuning: Tuning, thin: int, kept: np.ndarray) -> None:
        self._run(self.target, self.trees, chain.state, tuning, chain.rng, thin, self._wanted, kept)

    def run(self, tuning: Tuning, draws: int, thin: int, watch: Watch) -> np.ndarray:
        """Raw draws (chain, draw, number), each after `thin` sweeps. `named` unpacks them."""
        kept, done, stop = self.room(draws), np.zeros(len(self.each)), threading.Event()

        def advance(number: int) -> None:
            start, size = 0, -(-8 // max(thin, 1))
            while start < draws and not stop.is_set():
                began, rows = time.perf_counter(), kept[number, start : start + size]
                self.advance(self.each[number], tuning, thin, rows)
                start = done[number] = start + len(rows)
                size = int(size * _SECONDS_AT_A_TIME / (time.perf_counter() - began + 1e-4)) + 1

        with ThreadPoolExecutor(min(len(self.each), os.cpu_count() or 1)) as pool:
            work = [pool.submit(advance, number) for number in range(len(self.each))]
            try:
                while wait(work, _SECONDS_AT_A_TIME).not_done:
                    watch(done.mean() / draws)
            finally:
                stop.set()
        for own in work:
            own.result()
        watch(1.0)
        return kept

    def named(self, raw: np.ndarray) -> Values:
        """Raw draws as Stan names them, with the chains joined."""
        raw, cells = raw.reshape(-1, raw.shape[-1]), len(self.design.cells)
        ends = len(self.slots.parent) + cells * np.arange(len(self._fields) + 1)
        pools, *paths, seen = np.split(raw[:, :-1], ends, axis=1)
        level = paths[0][:, : len(self.design.populations)]
        named = dict(zip(self._fields, paths, strict=True))
        return self.slots.named(pools, level) | named | {"seen": seen, "lp": raw[:, -1]}

    def _started(self, rng: np.random.Generator) -> Chain:
        """Dispersed through the priors, but with no large sd: a wild path misleads the guide."""
        design, target = self.design, self.target
        arrays = {name: array.copy() for name, array in self.density.arrays.items()}
        addresses = np.array([array.ctypes.data for array in arrays.values()], dtype=np.int64)
        pool, count = arrays["pool"], self.density.lanes.count
        size = max(len(pool), len(target.z_place), count + 1)
        state = State(
            pool=pool,
            unbounded=np.zeros(len(pool)),
            log_prior=np.zeros(len(pool)),
            white=rng.standard_normal(len(target.joint_slots)),
            z=arrays["z"].ravel(),
            w=np.zeros(count),
            tally=np.zeros((len(KINDS), max(len(pool), count) + RIDGE_MOVES, 2)),
            table=addresses.ctypes.data,
            trial=arrays["trial"].ravel(),
            element=arrays["element"].ravel(),
            polynomial=arrays["polynomial"],
            leaf=arrays["leaf"].ravel(),
            path=arrays["state"].ravel(),
            scratch=np.zeros((5, size)),
        )
        for name, parameter in design.shared.items():
            if target.free[own := self.slots.shared[name]].any():
                shares = (0.03, 0.4) if parameter.support == (0, inf) else (0.1, 0.9)
                pool[own] = parameter.quantile(rng.uniform(*shares, parameter.size))
                state.unbounded[own] = unbounded(pool[own], parameter.support)
        if design.joint_prior:
            pool[target.joint_slots] = design.joint_prior.values(state.white)
        for tree in self.slots.poolings:
            for start, stop, sd in zip(tree.first, tree.first[1:], tree.sds, strict=False):
                noise = 0.3 * pool[sd] * rng.standard_normal(stop - start)
                pool[start:stop] = pool[self.slots.parent[start:stop]] + noise
        return Chain(state, rng, arrays, addresses)
