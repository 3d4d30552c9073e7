"""Exact data: each value is normal around what the model expects of it."""

import numpy as np

from tmmp_explorer.design.guide import through_the_data
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.smoothers.stationary import WhiteNoise
from tmmp_explorer.model.stan_text import Stan, braces
from tmmp_explorer.program.algebra import grouped
from tmmp_explorer.program.plain import smoother
from tmmp_explorer.program.plain.grid import Grid


def write(stan: Stan, design: Design, grid: Grid) -> None:
    last, end = _write_known_path(stan, design, grid), "last"
    rate, first = design.model.systematic.stan_rate(stan, design.setting), 1 + design.level_is_data
    if design.phases and design.model.recovery:
        ends = np.maximum(design.phases.end - design.reference + 1, 1)
        if (ends < last).any():
            stan.data(f"array[C] int {(end := 'last_of_decline')}", ends)

    mean, sd = grid.size("t - 1")
    on_rate = design.setting.on_rate and rate
    expected = (
        f"x[:, t - 1] + {grid.change(rate, 't - 1')}" if rate and on_rate else grid.line(rate)
    )
    columns = {"expected": f"{expected} + {mean}" if mean else expected}
    is_white = smoother.is_like(design.model.smoother, WhiteNoise())
    if sd or not is_white:
        columns["sd"] = sd or "rep_vector(tau, C)"
    stan.model("\n\n// Each value, given the past. Projections need no sampler, and are left out.")
    stan.model("\n".join(f"matrix[C, T] {name};" for name in columns))
    stan.model(braces(f"for (t in {first}:T)", [f"{n}[:, t] = {v};" for n, v in columns.items()]))
    if is_white:
        statement = f"x[c, t] ~ normal(expected[c, t], {'sd[c, t]' if sd else 'tau'});"
        stan.model(f"for (c in 1:C) for (t in {first}:{end}[c]) {statement}")
    else:
        _write_correlated(stan, design, first, end)
    if design.model.recovery and end != "last":
        design.model.recovery.write_plain_stan(stan, np.flatnonzero(ends < last))


def _write_known_path(stan: Stan, design: Design, grid: Grid) -> np.ndarray:
    """Gives each population's last column."""
    setting, cells = design.setting, design.cells
    last, table = np.bincount(cells.population), np.zeros(grid.time.shape)
    table[cells.population, cells.offset] = through_the_data(
        design, setting.link.forward(setting.column("value"))
    )
    table = np.take_along_axis(table, np.minimum(np.arange(last.max()), last[:, None] - 1), axis=1)
    stan.data("array[C] int last", last, "the time of each population's last value")
    stan.data("matrix[C, T] y", table, "on the link scale; after `last` it is only padding")
    shift = grid.shift()
    stan.compute(f"\n\nmatrix[C, T] x = y{f' - {grouped(shift)}' if shift else ''};")
    if len(gaps := np.setdiff1d(np.arange(len(cells)), cells.of_row)):
        stan.data("int G", len(gaps), "values that are missing, where y is interpolated")
        stan.data("array[G] int gap_population", cells.population[gaps] + 1)
        stan.data("array[G] int gap_time", cells.offset[gaps] + 1)
        stan.parameter("vector[G] gap", "how far they lie from the interpolation")
        stan.compute("for (g in 1:G) x[gap_population[g], gap_time[g]] += gap[g];")
    if design.level_is_data and (design.model.systematic.rate_uses_level or not setting.on_rate):
        stan.compute("vector[C] level = x[:, 1];")
    return last


def _write_correlated(stan: Stan, design: Design, first: int, end: str) -> None:
    whole = smoother.covariance(stan, design, "T")
    stan.model(f"""
        matrix[T, T] K = {whole};
        for (c in 1:C) {{
          int n = {end}[c];
          if (n >= {first})
            x[c, {first}:n] ~ multi_normal(
                expected[c, {first}:n], quad_form_diag(K[{first}:n, {first}:n], sd[c, {first}:n]));
        }}
    """)
