"""Each population's path from its standardised shocks z, and the weight of that change.

A backward information filter finds what the surveys from each step outward say of the state
s = (x, the smoother's state), as −½ sᵀJs + qᵀs under a linear guide. The forward pass then centres
and scales each shock by that. The guide decides only how much z still matters, never the density.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked.density import elementary
from tmmp_explorer.engines.blocked.density.tracing import one, traced
from tmmp_explorer.engines.blocked.density.vectors import Carried, Function
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, System, backwards

GUIDE_FIELDS = ("x", "eta_below", "eta_above", "per_x")


@dataclass(frozen=True)
class _Stretch:
    """Successive steps in one direction that have the same matrices."""

    way: int
    carry: np.ndarray
    shock: np.ndarray
    start: str
    stop: str


def _system(design: Design, values: Values | None = None) -> System[np.ndarray]:
    smoother = design.model.smoother
    assert isinstance(smoother, StateSpaceSmoother)
    return smoother.system(values or smoother.typical_shape(design.setting))


def state_size(design: Design) -> int:
    return 1 + _system(design).carry.shape[1]


def _shock_counts(design: Design) -> tuple[int, int]:
    """At the reference time, where Ω is one of them, and in a step."""
    system = _system(design)
    return 1 + (0 if system.start is None else system.start.shape[2]), system.shock.shape[2]


def most_shocks(design: Design) -> int:
    return max(_shock_counts(design))


def shocks_by_cell(design: Design) -> np.ndarray:
    return np.where(design.cells.offset == 0, *_shock_counts(design))


class Paths:
    """Writes the work of one block, under the array named `guide`.

    A `rehearsal` takes z as 0, and leaves the path that it finds as a second guide, `rehearsed`.
    """

    def __init__(
        self, f: Function, design: Design, block: str, values: Values, marks: list[str],
        guide: str = "guide", *, rehearsal: bool = False,
    ) -> None:  # fmt: skip
        self._guide, self._rehearsal = guide, rehearsal
        self._f, self._design, self._values, self._marks = f, design, values, marks
        self._size, self._on_rate = state_size(design), design.setting.on_rate
        self._upper = np.triu_indices(self._size)
        self._centre, ahead, back, further, end = (f.integer("spans", block, k) for k in range(5))
        system = _system(design, values)
        carry, shock, carry_back, shock_back = (
            np.asarray(matrix, dtype=object)[0]
            for matrix in (system.carry, system.shock, *backwards(system))
        )
        past = [_Stretch(-1, carry_back, shock_back, further if self._on_rate else back, end)]
        if self._on_rate:  # the first step into the past undoes the reference time's own shock
            past.insert(0, _Stretch(-1, np.eye(len(carry)), shock[:, :0], back, further))
        self._arms = [_Stretch(1, carry, shock, ahead, back)], past
        start = shock[:, :0] if system.start is None else np.asarray(system.start, dtype=object)[0]
        # Ω comes last, so that it is the first to be drawn.
        self._opening = np.zeros((self._size, start.shape[1] + 1), dtype=object)
        self._opening[1:, :-1], self._opening[0, -1] = start, one(values["level_sd"])
        # The determinant would overflow, so it is kept as a mantissa and an exponent.
        self._determinant, self._squares = f.carried([1.0, 0.0]), f.carried([0.0])

    def log_weight(self) -> Any:
        """log p(shocks) + log |Jacobian| + ½|z|², up to a constant. It fills the array `state`."""
        (ahead_j, ahead_q), (back_j, back_q) = map(self._inward, self._arms)
        information = self._with_surveys(ahead_j + back_j, ahead_q + back_q, self._centre)
        self._before_shocks(*information, self._opening, self._centre)
        level = np.r_[one(self._values["level"]), np.zeros(self._size - 1)].astype(object)
        centre = self._shocked(level, self._opening, self._centre)
        for arm in self._arms:
            self._outward(arm, self._f.carried(list(centre)))
        (mantissa, exponent), (squares,) = self._determinant.get(), self._squares.get()
        return 0.5 * (squares - elementary.log(mantissa) - exponent * math.log(2))

    def _eta(self, x: Any) -> Any:
        return one(self._design.setting.link.inverse(traced([[x]])))

    def _step(self, eta: Any, slot: str) -> tuple[Any, Any]:
        """From η: the expected change in x, and the sd of ε."""
        model, level = self._design.model, traced([[eta]])
        marks: Values = {
            name: traced([[self._f.load("marks", slot, k)]]) for k, name in enumerate(self._marks)
        }
        mean, sd = model.smoother.size(self._values, level, marks)
        return one(model.systematic.rate(level, self._values) + mean), one(sd)

    def _motion(self, stretch: _Stretch, slope: Any, sd: Any) -> tuple[np.ndarray, np.ndarray]:
        """A and G, in s′ = A s + G shocks + the drift."""
        push = np.array([stretch.way * sd * self._on_rate], dtype=object)
        carry = np.zeros((self._size, self._size), dtype=object)
        carry[0, 0], carry[0, 1:] = 1 + stretch.way * slope, push * stretch.carry[0]
        carry[1:, 1:] = stretch.carry
        return carry, np.vstack([push * stretch.shock[0], stretch.shock])

    def _seen(self) -> np.ndarray:
        """What a survey sees of the state."""
        seen = np.zeros(self._size, dtype=object)
        seen[:2] = 1, 0 if self._on_rate else one(self._values["tau"])
        return seen

    def _inward(self, arm: list[_Stretch]) -> tuple[np.ndarray, np.ndarray]:
        f = self._f
        carried = f.carried([0.0] * (len(self._upper[0]) + self._size))
        for stretch in reversed(arm):
            for slot in f.loop(stretch.start, stretch.stop, backwards=True):
                x, below, above, per_x = (f.load(self._guide, slot, k) for k in range(4))
                (low, low_sd), (high, high_sd) = self._step(below, slot), self._step(above, slot)
                slope = (high - low) * per_x * self._on_rate
                carry, shock = self._motion(stretch, slope, 0.5 * (low_sd + high_sd))
                j, q = self._with_surveys(*self._information(carried), slot)
                j, q = self._before_shocks(j, q, shock, slot)
                q = q - j[0] * [stretch.way * (0.5 * (low + high) - slope * x)]
                carried.set([*(carry.T @ j @ carry)[self._upper], *(carry.T @ q)])
        return self._information(carried)

    def _information(self, carried: Carried) -> tuple[np.ndarray, np.ndarray]:
        numbers, j = np.array(carried.get()), np.empty((self._size, self._size), dtype=object)
        j[self._upper] = j.T[self._upper] = numbers[: -self._size]
        return j, numbers[-self._size :]

    def _with_surveys(self, j: np.ndarray, q: np.ndarray, slot: str) -> tuple[Any, Any]:
        precision, pull = (self._f.load("evidence", slot, k) for k in range(2))
        if not self._rehearsal:
            self._f.store("evidence", slot, [0.0, 0.0])  # for the next call to add to
        seen = self._seen()
        return j + np.outer(seen * [precision], seen), q + seen * [pull]

    def _before_shocks(
        self, j: np.ndarray, q: np.ndarray, shocks: np.ndarray, slot: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Integrates them out one by one, and stores what will steer each."""
        mantissa, exponent = self._determinant.get()
        for k, shock in enumerate(shocks.T):
            linked = j @ shock
            precision = 1 + elementary.maximum(shock @ linked, 0)
            share = 1 / precision
            lean, pull = linked * [share], (shock @ q) * share
            steering = [elementary.sqrt(share), pull, *lean]
            self._f.store("steering", slot, steering, k * len(steering))
            j, q, mantissa = j - np.outer(lean, linked), q - linked * [pull], mantissa * precision
            j.T[self._upper] = j[self._upper]
        mantissa, more = elementary.split(mantissa)
        self._determinant.set([mantissa, exponent + more])
        return j, q

    def _outward(self, arm: list[_Stretch], carried: Carried) -> None:
        for stretch in arm:
            for slot in self._f.loop(stretch.start, stretch.stop):
                state = np.array(carried.get())
                if self._rehearsal:
                    per_x = self._f.load("guide", slot, 3)
                    near = (self._eta(state[0] + side / per_x) for side in (-0.5, 0.5))
                    self._f.store("rehearsed", slot, [state[0], *near, per_x])
                drift, sd = self._step(self._eta(state[0]), slot)
                carry, shock = self._motion(stretch, 0, sd)
                state = carry @ state
                state[0] += stretch.way * drift
                carried.set(list(self._shocked(state, shock, slot)))

    def _shocked(self, state: np.ndarray, shocks: np.ndarray, slot: str) -> np.ndarray:
        f, fields = self._f, self._size + 2
        (squares,) = self._squares.get()
        for k in reversed(range(shocks.shape[1])):
            scale, pull, *lean = (f.load("steering", slot, k * fields + i) for i in range(fields))
            z = 0.0 if self._rehearsal else f.load("z", slot, k)
            shock = pull + scale * z - np.array(lean) @ state
            f.store("shock", slot, [shock], k)
            state, squares = state + shocks[:, k] * [shock], squares + z * z - shock * shock
        self._squares.set([squares])
        f.store("state", slot, [*state, self._seen() @ state])
        return state
