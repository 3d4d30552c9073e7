"""The backward information filter, written out for one smoother.

For each cell it finds the quadratic −½ sᵀJs + qᵀs that the data from there outward put on the state
s = (x, e), under a linear guide. From that it keeps what each shock needs to be steered.
"""

from itertools import combinations_with_replacement

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.stan_text import Stan, braces
from tmmp_explorer.model.systematic.base import StanRate
from tmmp_explorer.program.algebra import Entries, column, combination, grouped, vector
from tmmp_explorer.program.steps import STAGE, State, Step


class Filter:
    def __init__(self, stan: Stan, design: Design, rate: StanRate | None, state: State) -> None:
        self._stan, self._design, self._rate, self._state = stan, design, rate, state
        self._names = ["x", *state.names]
        self._pairs = list(combinations_with_replacement(self._names, 2))
        self._parts = [self._J(*pair) for pair in self._pairs] + [f"q_{i}" for i in self._names]

    def _J(self, i: str, j: str) -> str:
        return "J_" + "_".join(sorted((i, j), key=self._names.index))

    def statements(self) -> list[str]:
        """They expect `cell_precision` and `cell_pull`, and leave J_x_x and q_x for Ω."""
        state = self._state
        kept = [
            f"vector[{size}] {name}{label};"
            for size, labels in (("K", state.step_labels), ("C", state.start_labels))
            for label in labels
            for name in ("precision", "pull", *(f"lean_{i}" for i in self._names))
        ]
        centre = [f"vector[C] {part} = cell_{part}[1:C];" for part in self._parts]
        return [
            "// Inward, from the last surveys to the reference time: the "
            "data from each cell outward",
            "// put roughly -s'Js/2 + q's on its state s = (x, e).",
            *self._from_the_data(),
            "// Given the state before it, they put (pull - lean's) w - "
            "precision w^2/2 on a shock w.",
            *kept,
            braces("for (stage in 2:S)", ["int s = S + 2 - stage;", *self._stage()]),
            *centre,
            *self._before_shocks(state.start, state.start_labels, "C", ""),
        ]

    def _from_the_data(self) -> list[str]:
        values = {"J_x_x": "cell_precision", "q_x": "cell_pull"}
        if not self._design.setting.on_rate:
            step = Step.of(self._stan, self._design, None, "", "1:K")
            times = f"{step.sd} {step.times_sd}"
            values |= {
                "J_x_e": f"{times} cell_precision",
                "J_e_e": f"{times} cell_J_x_e",
                "q_e": f"{times} cell_pull",
            }
        return [f"vector[K] cell_{p} = {vector(values.get(p, '0'), 'K')};" for p in self._parts]

    def _stage(self) -> list[str]:
        state, J = self._state, self._J
        step = Step.of(self._stan, self._design, self._rate, "guide_eta[a:b]", "a:b")
        lines = [*STAGE, *state.choice, *(f"vector[n] {p} = cell_{p}[a:b];" for p in self._parts)]
        if self._design.setting.on_rate:
            push = f"push {step.times_sd}"
            lines += [
                "// Before the smoother was added to x.",
                step.declare_push(),
                f"J_e_e += {push} J_x_e;",
                *(f"{J('e', i)} += {push} {J('x', i)};" for i in self._names),
                f"q_e += {push} q_x;",
            ]
        lines += self._before_shocks(state.shock, state.step_labels, "n", "[a:b]")
        if step.drift:
            lines += [
                "// Before the systematic change, taken along the guide's path.",
                f"vector[n] drift = direction[s] * {grouped(step.drift)};",
                *(f"q_{i} -= drift .* {J('x', i)};" for i in self._names),
            ]
        return [*lines, "// Before the state was carried over.", *self._before_carry()]

    def _before_shocks(self, loading: Entries, labels: list[str], size: str, at: str) -> list[str]:
        smooth, J, lines = self._state.names, self._J, []
        for m, label in enumerate(labels):
            G, g = column(loading, m), {i: f"g_{i}{label}" for i in self._names}
            lines += [
                "// Before the shock, which is integrated out.",
                *(
                    f"vector[{size}] {g[i]} = "
                    f"{vector(combination(G, [J(i, j) for j in smooth]), size)};"
                    for i in self._names
                ),
                f"vector[{size}] h{label} = "
                f"{vector(combination(G, [g[j] for j in smooth]), size)};",
                f"vector[{size}] r{label} = "
                f"{vector(combination(G, [f'q_{j}' for j in smooth]), size)};",
                f"vector[{size}] share{label} = inv(1 + h{label});",
                f"precision{label}{at} = h{label};",
                f"pull{label}{at} = r{label};",
            ]
            for i in self._names:
                lines += [
                    f"lean_{i}{label}{at} = {g[i]};",
                    f"vector[{size}] k_{i}{label} = share{label} .* {g[i]};",
                    *(f"{J(*p)} -= k_{i}{label} .* {g[p[1]]};" for p in self._pairs if p[0] == i),
                    f"q_{i} -= k_{i}{label} .* r{label};",
                ]
        return lines

    def _before_carry(self) -> list[str]:
        smooth, J = self._state.names, self._J
        F = {name: column(self._state.carry, j) for j, name in enumerate(smooth)}
        JF = {
            (i, j): combination(F[j], [J(i, k) for k in smooth])
            for i in self._names
            for j in smooth
        }
        lines = []
        for (i, j), value in JF.items():
            if i != "x" and " + " in value:
                lines.append(f"vector[n] JF_{i}_{j} = {value};")
                JF[i, j] = f"JF_{i}_{j}"
        added = {"J_x_x": "J_x_x", "q_x": "q_x"}
        for i, j in self._pairs[1:]:
            added[J(i, j)] = JF[i, j] if i == "x" else combination(F[i], [JF[k, j] for k in smooth])
        added |= {f"q_{j}": combination(F[j], [f"q_{k}" for k in smooth]) for j in smooth}
        return lines + [f"cell_{p}[from] += {added[p]};" for p in self._parts if added[p] != "0"]

    def shock(self, z: str, label: str, at: str, state: dict[str, str]) -> str:
        """The steered shock, given the state just before it."""
        self._stan.include("steer")
        leans = "".join(f" - lean_{i}{label}{at} .* {now}" for i, now in state.items())
        return f"steer_lp(\n    {z}, precision{label}{at},\n    pull{label}{at}{leans})"
