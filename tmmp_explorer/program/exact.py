"""Stan for exact data. The path is data, so the likelihood is that of the ε it implies."""

import numpy as np

from tmmp_explorer.design.guide import through_the_data
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.smoothers.stationary import WhiteNoise
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.model.systematic.base import StanRate
from tmmp_explorer.program.algebra import grouped
from tmmp_explorer.program.steps import Step


def write_known_path(stan: Stan, design: Design, shift: str | None) -> None:
    setting, cells = design.setting, design.cells
    known = through_the_data(design, setting.link.forward(setting.column("value")))
    stan.data("vector[K] y", known, "on the link scale; interpolated where not observed")
    path, is_gap = "y", ~np.isin(np.arange(len(cells)), cells.of_row)
    if is_gap.any():
        steps = np.abs(known - known[cells.parent])[cells.offset > 0]
        stan.data("int G", int(is_gap.sum()), "cells with no observation")
        stan.data("array[K] int gap", np.cumsum(is_gap) * is_gap + 1, "1 if observed")
        stan.data("real gap_unit", float(np.median(steps) or setting.spread / 10))
        stan.parameter("vector[G] gap_z", "how far they lie from the interpolation")
        path += " + append_row(0, gap_unit * gap_z)[gap]"
    stan.compute(f"\n\nvector[K] x = {path}{f' - {grouped(shift)}' if shift else ''};")
    if design.level_is_data:
        stan.compute("vector[C] level = x[1:C];")


def write_likelihood(stan: Stan, design: Design, rate: StanRate | None) -> None:
    cells, setting, smoother = design.cells, design.setting, design.model.smoother
    assert isinstance(smoother, StateSpaceSmoother)
    is_scored = (cells.offset > 0) | (not design.level_is_data)
    if design.phases and design.model.recovery:
        is_later = design.phases.at(*design.cell_place) == 3
        is_scored &= ~is_later
        if is_later.any():
            later = np.flatnonzero(is_later)
            design.model.recovery.write_stan(stan, later, cells.population[later])
    if not is_scored.any():
        return
    # The Kalman filter wants the longest series first at every time.
    length = np.bincount(cells.population, is_scored)
    order = np.lexsort((cells.population, -length[cells.population], cells.offset))
    scored = order[is_scored[order]]
    stan.data("int M", len(scored), "cells whose value is informative")
    stan.data("array[M] int scored", scored + 1)
    step = Step.of(stan, design, rate, "eta", "scored")
    lines = []
    if setting.on_rate:
        lines.append(f"vector[M] eta = {setting.link.stan_inverse.format('x[parent[scored]]')};")
        expected = f"x[parent[scored]] + {step.drift}"
    else:
        expected = "level[population[scored]]"
        if step.drift:
            stan.data("vector[M] steps", cells.offset[scored], "since the first observation")
            expected += f" + steps .* ({step.drift})"
    lines.append(f"vector[M] expected = {expected};")
    if smoother.stan_system() == WhiteNoise().stan_system():
        stan.model("\n".join([*lines, f"target += normal_lpdf(x[scored] | expected, {step.sd});"]))
        return
    stan.include("state_space_lpdf")
    active = np.unique(cells.offset[scored], return_counts=True)[1]
    stan.data("int S", len(active))
    stan.data("array[S] int active", active, "series at each time")
    opening = "tcrossprod(start)"
    if design.level_is_data:
        carried = "tcrossprod(carry * start) + " if smoother.stan_system().start else ""
        opening = f"{carried}tcrossprod(shock)"
    lines += [
        f"vector[M] sd = {'rep_vector(tau, M)' if step.sd == 'tau' else step.sd};",
        "target += state_space_lpdf(",
        f"    (x[scored] - expected) ./ sd | {opening}, carry, shock, active);",
        "target += -sum(log(sd));",
    ]
    stan.model("\n".join(lines))
