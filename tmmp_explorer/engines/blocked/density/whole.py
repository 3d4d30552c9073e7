"""The compiled functions of a design, and the arrays that they work on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tmmp_explorer.design.guide import Guide, first_guide
from tmmp_explorer.design.joint_prior import JointPrior
from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked.density import elementary, paths
from tmmp_explorer.engines.blocked.density.lanes import Lanes, filled
from tmmp_explorer.engines.blocked.density.tracing import columns, one, traced
from tmmp_explorer.engines.blocked.density.vectors import Function, Value
from tmmp_explorer.engines.blocked.slots import Slots
from tmmp_explorer.model.data_models.base import Likelihood, NoisyDataModel
from tmmp_explorer.model.parameters import SharedParameter, Values, bounded, log_stretch
from tmmp_explorer.model.pooling import Fixed

MOST_NODES = 12
IMPOSSIBLE = -1e30  # stands for a log weight that is not a number


class Steering(NamedTuple):
    guide: Guide
    spread: np.ndarray  # (cell): the drift is taken as straight over ± this much of x
    variance: np.ndarray  # (row): of its error, where the guide was learnt


@dataclass(frozen=True)
class _Vector:
    """A shared vector, from which a twin takes an element for each row as `vector[:, index]`."""

    slots: np.ndarray
    gather: Callable[[np.ndarray], Value]

    def __getitem__(self, key: tuple[slice, np.ndarray]) -> np.ndarray:
        return traced([[self.gather(self.slots[key[1]])]])


def _natural(guide: Guide) -> tuple[np.ndarray, np.ndarray]:
    """The form in which two guides can be blended."""
    return guide.weight, guide.weight * guide.value


class Density:
    """`exact` reads the arrays `pool` and `z`, and leaves each population's w in `trial`:

        w = log p(shocks) + log p(surveys | path) + log |Jacobian| + ½|z|²

    With a perfect guide it would be the population's marginal likelihood, whatever z.
    """

    def __init__(self, design: Design, slots: Slots) -> None:
        self._design, self._slots = design, slots
        self.first_guide = first_guide(design)
        self.lanes = lanes = Lanes.of(design)
        size, width = paths.state_size(design), lanes.width
        blocks, rows = len(lanes.population), -(-len(design.setting.rows) // width)
        marks, self.shocks = self._marks(), paths.shocks_by_cell(design)
        shocks = paths.most_shocks(design)
        by_step = {"z": shocks, "shock": shocks, "steering": shocks * (size + 2), "evidence": 2}
        by_step |= {"state": size + 1} | dict.fromkeys(
            ("guide", "rehearsed"), len(paths.GUIDE_FIELDS)
        )
        # A spare slot at the end takes what is added for the rows that only fill up the lanes.
        self.arrays: dict[str, np.ndarray] = {
            "element": np.zeros((3, 1, 1)),
            "pool": np.array(slots.constants, dtype=float),
            "trial": np.zeros((blocks + 1, 1, width)),
            "counts": np.array([blocks, rows]),
            "polynomial": np.zeros((blocks, MOST_NODES, width)),
            "leaf": np.zeros((blocks, 1, width), dtype=np.int64),
            "spans": lanes.spans,
            "row_guide": np.zeros((rows, 3, width)),
            "panel": np.zeros((rows, 2, width)),
            "marks": np.stack([np.zeros((len(lanes.block), width)), *marks.values()], 1)[:, 1:],
            **{name: np.zeros((len(lanes.block) + 1, n, width)) for name, n in by_step.items()},
        }
        self.polynomial, self.exact = self._polynomial(), self._exact(list(marks))

    def element(self, parameter: SharedParameter, joint: JointPrior | None) -> int:
        """A function from `element[0]`, on the unbounded scale, to its value and log prior."""
        f = Function(1, self.arrays)
        free = traced([f.load("element", 0)])
        if joint and parameter in joint.parameters:
            value, log_prior = joint.value(parameter, free), 0.0
        else:
            value = bounded(free, parameter.support)
            log_prior = parameter.prior.log_density(value) + log_stretch(free, parameter.support)
        f.store("element", 0, [one(value), one(log_prior)], first=1)
        return f.address()

    def steered_by(self, steering: Steering) -> dict[str, np.ndarray]:
        """The arrays that hold a guide."""
        guide, spread, variance = steering
        lanes, inverse = self.lanes, self._design.setting.link.inverse
        x, spread = guide.path[self._design.cells.parent], spread[self._design.cells.parent]
        by_step = np.zeros_like(self.arrays["guide"])
        fields = x, inverse(x - spread), inverse(x + spread), 0.5 / spread
        by_step[:] = np.array([field[0] for field in fields])[:, None]
        by_step[lanes.cell_slot, :, lanes.cell_lane] = np.column_stack(fields)
        by_row = [filled(values, lanes.width) for values in (*_natural(guide), variance)]
        return {"guide": by_step, "row_guide": np.stack(by_row, axis=1)}

    def _marks(self) -> Values:
        design, lanes = self._design, self.lanes
        who, offset = lanes.population[lanes.block], lanes.offset[:, None]
        year = design.years[design.reference[who]]
        year = year + (offset - np.sign(offset)) * design.setting.step
        return design.model.smoother.marks(design.setting, who, year)

    def _polynomial(self) -> int:
        """Like `exact`, but w is a polynomial in tanh(θ/2), where `leaf` has the slots of θ."""
        f = Function(self.lanes.width, self.arrays)
        for block in f.loop(0, f.integer("counts", 0)):
            x = 2 * elementary.expit(f.gather("pool", f.positions("leaf", block))) - 1
            terms = [f.load("polynomial", block, k) for k in range(MOST_NODES)]
            f.store("trial", block, [elementary.polynomial(x, terms)])
        return f.address()

    def _exact(self, marks: list[str]) -> int:
        f, design, lanes = Function(self.lanes.width, self.arrays), self._design, self.lanes
        cell, rows, blocks = design.cells.of_row, f.integer("counts", 1), f.integer("counts", 0)
        owner = np.argsort(lanes.order)[design.cells.population[cell]]

        # A path leaps when other rows become the outliers, and no fixed guide suits both places.
        leaps = any(parameter.per_row and parameter.size for parameter in design.shared.values())
        rehearses = leaps and design.setting.on_rate

        def add_by_row(array: str, slot: str, position: np.ndarray, value: Any) -> None:
            spare = self.arrays[array].size - 1
            f.add_at(array, f.positions(self._column(position, spare), slot), value)

        for slot in f.loop(0, rows):
            rough, shift = self._likelihood(f, slot, 0.0)
            precision, pull = (t / rough.variance for t in self._as_normal(f, slot, rough.variance))
            for k, term in enumerate([precision, pull - precision * (shift + rough.bias)]):
                add_by_row("evidence", slot, lanes.position(self.arrays["evidence"], k)[cell], term)
        for block in f.loop(0, blocks):
            work = partial(paths.Paths, f, design, block, self._of_block(f, block), marks)
            if rehearses:
                work(rehearsal=True).log_weight()
            f.store("trial", block, [work("rehearsed" if rehearses else "guide").log_weight()])
        for slot in f.loop(0, rows):
            seen = lanes.position(self.arrays["state"], self.arrays["state"].shape[1] - 1)[cell]
            own = self._likelihood(f, slot, self._gather(f, "state", slot, seen))[0]
            add_by_row("trial", slot, owner, own.log_density)
            if own.earlier is not None:
                f.store("panel", slot, [own.residual, own.kept])
        if own.earlier is not None:
            for slot in f.loop(0, rows):
                add_by_row("trial", slot, owner, self._given_earlier(f, slot, own.earlier))
        for block in f.loop(0, blocks):
            w = f.load("trial", block)
            f.store("trial", block, [f.choose(w - w, "oeq", 0, w, IMPOSSIBLE)])
        return f.address()

    def _as_normal(self, f: Function, slot: str, variance: Any) -> list[Any]:
        """A row's guide. As its error shrinks, the path must come to the row itself."""
        *learnt, usual = (f.load("row_guide", slot, k) for k in range(3))
        share = elementary.minimum(variance / usual, 1)
        sharp = (f.load(self._column(column), slot) for column in _natural(self.first_guide))
        return [own + share * (other - own) for own, other in zip(sharp, learnt, strict=True)]

    def _given_earlier(self, f: Function, slot: str, earlier: np.ndarray) -> Any:
        """What a row's log density gains when it is conditioned on its panel's last round."""
        residual, kept = (f.load("panel", slot, k) for k in range(2))
        earlier_slot, lane = np.divmod(np.maximum(earlier, 0), f.lanes)
        before = self._gather(f, "panel", slot, earlier_slot * 2 * f.lanes + lane)
        fresh, left = residual - kept * before, 1 - kept * kept
        return 0.5 * (residual * residual - fresh * fresh / left - elementary.log(left))

    def _column(self, values: np.ndarray, filler: float | None = None) -> str:
        name = f"column {len(self.arrays)}"
        self.arrays[name] = filled(values, self.lanes.width, filler)[:, None]
        return name

    def _gather(self, f: Function, array: str, slot: str, positions: np.ndarray) -> Value:
        return f.gather(array, f.positions(self._column(positions.astype(np.int64)), slot))

    def _values(self, f: Function, slot: str, who: np.ndarray, names: list[str]) -> dict[str, Any]:
        """The shared parameters, and those `names` of the populations `who`, as twins take them."""
        design, gather = self._design, partial(self._gather, f, "pool", slot)
        values: dict[str, Any] = {}
        for name, parameter in design.parameters.items():
            own = self._slots.shared[name]
            if parameter.labels is None:
                values[name] = traced([[f.gather("pool", [int(own[0])] * f.lanes)]])
            else:
                values[name] = _Vector(own, gather)
        for name in names:
            pooled = design.hierarchies[name].parameter
            nodes: np.ndarray = traced([[[gather(leaf[who])] for leaf in self._slots.leaves[name]]])
            nodes = nodes if pooled.labels else nodes[:, 0]
            values[name] = nodes if isinstance(pooled.pooling, Fixed) else pooled.bounded(nodes)
        return values

    def _of_block(self, f: Function, block: str) -> Values:
        design, who = self._design, self.lanes.order
        values = self._values(f, block, who, [n for n in design.hierarchies if n != "beta"])
        level_sd = self._gather(f, "pool", block, np.full(len(who), self._slots.level_sd))
        values["tau"] = design.model.smoother.tau(values, design.setting)
        with columns(lambda column: f.load(self._column(column[who]), block)):
            derived = design.model.systematic.derived(values, design.setting)
        return values | derived | {"level_sd": traced([[level_sd]])}

    def _likelihood(self, f: Function, slot: str, x: Any) -> tuple[Likelihood, Any]:
        """Of the rows in a slot, with a `Value` in each field; and their covariates and offset."""
        design, data_model = self._design, self._design.model.data_model
        assert isinstance(data_model, NoisyDataModel)
        place = design.place(design.setting.rows)
        values = self._values(f, slot, place[0], [n for n in design.hierarchies if n == "beta"])
        with columns(lambda column: f.load(self._column(column), slot)):
            shift = traced([[0.0]]) + (design.offset[place] if design.model.offset else 0)
            for k, covariate in enumerate(design.covariates):
                shift = shift + values["beta"][:, k] * covariate[place]
            own = data_model.likelihood(values, shift + traced([[x]]), design.setting)
            numbers = {k: one(v) for k, v in own._asdict().items() if k != "earlier"}
        return own._replace(**numbers), one(shift)
