"""The whole Stan program of a design, with its data."""

import numpy as np

from tmmp_explorer.design.cells import runs
from tmmp_explorer.design.guide import Guide, level_follows_filter, pooled_guide
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.stan_text import Stan, braces
from tmmp_explorer.model.systematic.base import StanRate
from tmmp_explorer.program import declarations, exact
from tmmp_explorer.program.algebra import grouped
from tmmp_explorer.program.steps import Step
from tmmp_explorer.program.walk import Walk


def write_program(design: Design, guide: Guide | None) -> Stan:
    """Steered by the guide, or in the plain, non-centred form if there is none."""
    stan, cells, model = Stan(), design.cells, design.model
    stan.data("int C", len(design.populations), "populations")
    stan.data("int K", len(cells), "cells: population-years from the reference time to the data")
    stan.data("array[K] int population", cells.population + 1)
    stan.data("array[K] int parent", cells.parent + 1, "the cell one step nearer that time")
    from_year = design.years[design.cell_place[1]][cells.parent]
    for name, marks in model.smoother.marks(design.setting, cells.population, from_year).items():
        stan.data(f"vector[K] {name}", marks)
    if not design.exact:
        stan.data("int N", len(cells.of_row), "observations")
        stan.data("array[N] int cell", cells.of_row + 1)

    declarations.write_shared(stan, design, steered=guide is not None)
    for name, chain in design.hierarchies.items():
        if guide is not None and name == "level" and level_follows_filter(design):
            declarations.declare_pooled(stan, design, chain)
        else:
            own = pooled_guide(guide, design, chain) if guide and chain.levels else None
            declarations.write_pooled(stan, design, chain, own)

    if isinstance(model.data_model, NoisyDataModel):
        stan.compute("")
        model.data_model.write_stan(stan, design.setting)
        bias = model.data_model.stan_bias(stan, design.setting)
        shift = _shift(stan, design, "N", "population[cell]", design.place(design.setting.rows))
        if shift or bias:
            stan.compute(f"vector[N] shift = {' + '.join(filter(None, [shift, bias]))};")
        rate = model.systematic.stan_rate(stan, design.setting)
        _write_paths(stan, design, rate, guide, shifted=bool(shift or bias))
    else:
        exact.write_known_path(
            stan, design, _shift(stan, design, "K", "population", design.cell_place)
        )
        exact.write_likelihood(stan, design, model.systematic.stan_rate(stan, design.setting))
    return stan


def _shift(
    stan: Stan, design: Design, size: str, who: str, place: tuple[np.ndarray, np.ndarray]
) -> str | None:
    terms = []
    if count := len(design.covariates):
        stan.data(f"array[{count}] vector[{size}] covariate", design.covariates[:, *place])
        terms += [f"beta[{k}][{who}] .* covariate[{k}]" for k in range(1, count + 1)]
    if design.offset.any():
        stan.data(f"vector[{size}] known_offset", design.offset[place])
        terms.append("known_offset")
    return " + ".join(terms) or None


def _write_paths(
    stan: Stan, design: Design, rate: StanRate | None, guide: Guide | None, *, shifted: bool
) -> None:
    walk, lines = Walk(stan, design, rate, steered=guide is not None), []
    if walk.filter and guide:
        lines += _evidence(stan, design, guide, shifted) + walk.filter.statements()
        if level_follows_filter(design):
            chain = design.hierarchies["level"]
            order = declarations.populations_by_leaf(stan, design, chain)
            lines += ["", "// What is left, J_x_x and q_x, is what the data say of the level."]
            lines += declarations.pooling_statements(
                stan, design, chain, f"J_x_x[{order}], q_x[{order}]"
            )
    stan.compute(braces("", [*lines, "", *walk.statements()]))
    terms = ["x[cell]"]
    if not design.setting.on_rate:
        step = Step.of(stan, design, None, "", "cell")
        terms.append(f"{grouped(step.sd)} {step.times_sd} e[cell]")
    stan.compute(f"vector[N] fitted = {' + '.join(terms + ['shift'] * shifted)};")


def _evidence(stan: Stan, design: Design, guide: Guide, shifted: bool) -> list[str]:
    cells, data_model = design.cells, design.model.data_model
    assert isinstance(data_model, NoisyDataModel)
    order = np.argsort(cells.of_row, kind="stable")
    starts, stops = runs(cells.of_row[order], len(cells))
    stan.include("sum_runs")
    stan.data("array[N] int by_cell", order + 1, "the observations, sorted by cell")
    stan.data("array[K] int rows_from", starts)
    stan.data("array[K] int rows_before", stops)
    stan.data("vector[N] guide_weight", guide.weight, "guide: each likelihood, as a normal in x")
    stan.data("vector[N] guide_value", guide.value)
    if design.setting.on_rate:
        eta = design.setting.link.inverse(guide.path[cells.parent])
        stan.data("vector[K] guide_eta", eta, "guide: roughly where each step starts")
    return [
        "// What the observations say of each cell, roughly.",
        f"vector[N] row_precision = {data_model.stan_precision};",
        "vector[N] row_pull = row_precision .* "
        f"{'(guide_value - shift)' if shifted else 'guide_value'};",
        "vector[K] cell_precision = sum_runs(row_precision[by_cell], rows_from, rows_before);",
        "vector[K] cell_pull = sum_runs(row_pull[by_cell], rows_from, rows_before);",
        "",
    ]
