"""Stan for the true paths behind noisy data: outward from the reference time, a stage at a time."""

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.design.paths import sampled_basis
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.stan_text import Stan, braces
from tmmp_explorer.model.systematic.base import StanRate
from tmmp_explorer.program.algebra import Entries, column, combination, grouped, vector
from tmmp_explorer.program.steering import Filter
from tmmp_explorer.program.steps import STAGE, State, Step


class Walk:
    """Defines `x`, and the smoother's state `e`, `e2`, … in units of its sd, at every cell."""

    def __init__(self, stan: Stan, design: Design, rate: StanRate | None, steered: bool) -> None:
        self._stan, self._design, self._rate = stan, design, rate
        stages = design.cells.stages
        stan.data("int S", len(stages), "stages: the reference time, then each step away from it")
        first = [cells.start + 1 for cells in stages.values()] + [len(design.cells) + 1]
        stan.data("array[S + 1] int stage_first", first, "its first cell")
        stan.data("vector[S] direction", np.sign(list(stages)), "1 into the future, -1 the past")
        comment = "the populations, furthest data first: in the future, then in the past"
        stan.data("array[2 * C] int by_reach", design.cells.by_reach + 1, comment)
        reach_first = [1 + len(design.populations) * (offset < 0) for offset in stages]
        stan.data("array[S] int reach_first", reach_first, "where its populations begin there")
        state_space = isinstance(design.model.smoother, StateSpaceSmoother)
        self._state = State.of(stan, design) if state_space else None
        self.filter = Filter(stan, design, rate, self._state) if steered and self._state else None
        stan.compute("\n\nvector[K] x;  // the process, before covariates and offset")
        for name in self._state.names if self._state else ():
            stan.compute(f"vector[K] {name};" + "  // the smoother, over its sd" * (name == "e"))
        if not self._state:
            _write_basis(stan, design)

    def statements(self) -> list[str]:
        lines = ["// Outward, from the reference time.", "x[1:C] = level;"]
        if state := self._state:
            now = {name: f"{name}_start" for name in state.names}
            lines += [f"vector[C] {name} = rep_vector(0, C);" for name in now.values()]
            lines += self._shocks(state.start, state.start_labels, {"x": "level"} | now)
            lines += [f"{name}[1:C] = {value};" for name, value in now.items()]
        return [*lines, braces("for (s in 2:S)", self._stage())]

    def _stage(self) -> list[str]:
        setting, state = self._design.setting, self._state
        step = Step.of(self._stan, self._design, self._rate, "eta", "a:b")
        lines = [*STAGE, *(state.choice if state else ()), "vector[n] x_now = x[from];"]
        if setting.on_rate:
            lines.append(f"vector[n] eta = {setting.link.stan_inverse.format('x_now')};")
        if step.drift:
            lines.append(f"x_now += direction[s] * {grouped(step.drift)};")
        if state:
            now = {name: f"{name}_now" for name in state.names}
            before = [f"{name}[from]" for name in state.names]
            lines += [
                f"vector[n] {name} = {vector(combination(row, before))};"
                for name, row in zip(now.values(), state.carry, strict=True)
            ]
            lines += self._shocks(state.shock, state.step_labels, {"x": "x_now"} | now)
            lines += [f"{name}[a:b] = {value};" for name, value in now.items()]
        if not setting.on_rate:
            return [*lines, "x[a:b] = x_now;"]
        smoother = "e_now" if state else "e[a:b]"
        return [*lines, step.declare_push(), f"x[a:b] = x_now + push {step.times_sd} {smoother};"]

    def _shocks(self, loading: Entries, labels: list[str], now: dict[str, str]) -> list[str]:
        lines = []
        # The filter took them out one by one, so they go back in the opposite order.
        for m, label in reversed(list(enumerate(labels))):
            opening = now["x"] == "level"
            size, at = ("C", "") if opening else ("n", "[a:b]")
            shock = f"z{label}" if opening else f"z{label}[a - C:b - C]"
            self._stan.parameter(f"vector[{'C' if opening else 'K - C'}] z{label}", "shocks")
            if self.filter:
                shock = self.filter.shock(shock, label, at, now)
            else:
                self._stan.model(f"z{label} ~ std_normal();")
            lines.append(f"vector[{size}] w{label} = {shock};")
            lines += [
                f"{name} += {combination([factor], [f'w{label}'])};"
                for name, factor in zip(list(now.values())[1:], column(loading, m), strict=True)
                if factor != "0"
            ]
        return lines


def _write_basis(stan: Stan, design: Design) -> None:
    smoother = design.model.smoother
    basis, row = sampled_basis(design)
    stan.data("int T", basis.shape[0], "times up to the last observation")
    stan.data("int M", basis.shape[1], "standard normals in each population's smoother")
    place = design.cells.population * basis.shape[0] + row
    stan.data("array[K] int place", place + 1, "of each cell, in a table of times by populations")
    if (expression := smoother.stan_basis(stan, "T")) is None:
        expression = "basis"
        stan.data("matrix[T, M] basis", basis, "turns them into a path")
    stan.parameter("matrix[M, C] z")
    stan.model("to_vector(z) ~ std_normal();")
    stan.compute(f"vector[K] e = to_vector({expression} * z)[place];  // the smoother, over its sd")
