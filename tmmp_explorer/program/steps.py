"""What the steered and the plain walk through the cells have in common."""

import re
from dataclasses import dataclass

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, backwards, state_names
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.model.systematic.base import StanRate
from tmmp_explorer.program.algebra import Entries, entries

STAGE = [
    "int a = stage_first[s];",
    "int b = stage_first[s + 1] - 1;",
    "int n = b - a + 1;",
    "array[n] int from = parent[a:b];",
    "int i = reach_first[s];",
]


@dataclass(frozen=True)
class Step:
    """Stan expressions for one step of the cells `a:b`, from a given η."""

    drift: str | None  # the change in x that is not random, going forward in time
    sd: str  # of ε
    times_sd: str  # "sd *" or "sd .*"

    @classmethod
    def of(cls, stan: Stan, design: Design, rate: StanRate | None, eta: str, cells: str) -> "Step":
        mean, sd = design.model.smoother.stan_size(stan, eta, cells)

        def lined_up(vector: str) -> str:
            if cells != "a:b":
                return f"{vector}[population[{cells}]]"
            name = re.sub(r"\W", "", vector) + "_by_reach"
            stan.compute(f"vector[2 * C] {name} = {vector}[by_reach];", once=True)
            return f"{name}[i:i + n - 1]"

        terms = [term for term in (rate and rate(eta, lined_up), mean) if term]
        return cls(" + ".join(terms) or None, sd or "tau", ".*" if sd else "*")

    def declare_push(self) -> str:
        """What a unit of the smoother adds to x in this stage."""
        return f"{'real' if self.sd == 'tau' else 'vector[n]'} push = direction[s] * {self.sd};"


@dataclass(frozen=True)
class State:
    """The smoother's state in Stan: the names of its elements, and its matrices."""

    names: list[str]
    start: Entries
    carry: Entries
    shock: Entries
    choice: list[str]  # statements that pick the matrices of stage s

    @classmethod
    def of(cls, stan: Stan, design: Design) -> "State":
        smoother = design.model.smoother
        assert isinstance(smoother, StateSpaceSmoother)
        # Arbitrary values, to see which entries are always 0 or 1.
        shares, shape = np.array([[0.31], [0.74]]), smoother.shape_parameters(design.setting)
        system = smoother.system({name: p.quantile(shares) for name, p in shape.items()})
        size, shocks = system.shock.shape[1:]
        back = smoother.stan_system().carry_back, smoother.stan_system().shock_back
        ways = {("carry", "shock"): (system.carry, system.shock)}
        by_offset = {}
        for offset in list(design.cells.stages)[1:]:
            names, matrices = ("carry", "shock"), (system.carry, system.shock)
            if offset == -1 and design.setting.on_rate:
                names = f"identity_matrix({size})", f"rep_matrix(0, {size}, {shocks})"
                matrices = np.eye(size)[None], np.zeros((1, size, shocks))
            elif offset < 0:
                names = "carry_back" if back[0] else "carry", "shock_back" if back[1] else "shock"
                matrices = backwards(system)
            ways[names] = matrices
            by_offset[offset] = list(ways).index(names) + 1
        choice, letters = [], ("carry", "shock")
        if len(ways) > 1:
            letters = ("F", "G")
            comment = "1 into the future; the past has matrices of its own"
            stan.data("array[S] int way", [1, *by_offset.values()], comment)
            if design.setting.on_rate:
                stan.compute(
                    "// The first step into the past undoes the reference time's own shock."
                )
            for k, (letter, plural) in enumerate([("F", "carries"), ("G", "shocks")]):
                kind = f"matrix[{size}, {(size, shocks)[k]}]"
                options = ", ".join(names[k] for names in ways)
                stan.compute(f"array[{len(ways)}] {kind} {plural} = {{{options}}};")
                choice.append(f"{kind} {letter} = {plural}[way[s]];")
        return cls(
            names=state_names(size),
            start=[[]] * size if system.start is None else entries("start", [system.start]),
            carry=entries(letters[0], [pair[0] for pair in ways.values()]),
            shock=entries(letters[1], [pair[1] for pair in ways.values()]),
            choice=choice,
        )

    @property
    def start_labels(self) -> list[str]:
        return _labels("_start", len(self.start[0]))

    @property
    def step_labels(self) -> list[str]:
        return _labels("", len(self.shock[0]))


def _labels(stem: str, count: int) -> list[str]:
    """Suffixes that tell the shocks of one step apart."""
    return [stem] if count == 1 else [f"{stem}_{m}" for m in range(1, count + 1)]
