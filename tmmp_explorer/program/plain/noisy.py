"""The true paths behind data with errors, to the end of the timeline."""

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.program.plain import smoother
from tmmp_explorer.program.plain.grid import Grid


def write(stan: Stan, design: Design, grid: Grid) -> None:
    data_model, setting = design.model.data_model, design.setting
    assert isinstance(data_model, NoisyDataModel)
    _write_process(stan, design, grid)
    whole = "x"
    if shift := grid.shift():
        stan.compute(f"matrix[C, T] {(whole := 'shifted')} = x + {shift};")
    eta = setting.link.stan_inverse.format(whole)
    stan.compute(f"matrix[C, T] eta = {eta};  // the estimates and projections")

    cells = design.cells
    stan.data("int N", len(cells.of_row), "observations")
    stan.data("array[N] int population", cells.population[cells.of_row] + 1)
    stan.data("array[N] int time", cells.offset[cells.of_row] + grid.before + 1)
    stan.compute(f"""

        // The observations.
        vector[N] fitted;
        for (i in 1:N) fitted[i] = {whole}[population[i], time[i]];
    """)
    if bias := data_model.stan_bias(stan, setting):
        stan.compute(f"fitted += {bias};")
    stan.model("")
    data_model.write_stan(stan, setting)


def _write_process(stan: Stan, design: Design, grid: Grid) -> None:
    mean, sd = grid.size("t")
    by_level = bool(mean or sd not in (None, "tau"))
    if by_level:
        smoother.write_path(stan, design, grid, "e", "1")
    else:
        smoother.write_path(stan, design, grid, "epsilon", "own" if sd else "tau")
    stan.compute("\n\n// The process, on the link scale.")
    rate = design.model.systematic.stan_rate(stan, design.setting)

    def noise(time: str, source: str) -> str:
        mean, sd = grid.size(source)
        own = f"{f'{sd} .*' if sd else 'tau *'} e[:, {time}]"
        return f"({f'{mean} + ' if mean else ''}{own})" if by_level else f"epsilon[:, {time}]"

    stan.compute("matrix[C, T] x;")
    if not (design.setting.on_rate and rate):
        stan.compute(f"for (t in 1:T) x[:, t] = {grid.line(rate)} + {noise('t', 't')};")
        return
    onward = f"x[:, t - 1] + {grid.change(rate, 't - 1')} + {noise('t', 't - 1')}"
    back = f"x[:, t + 1] - {grid.change(rate, 't + 1')} - {noise('t + 1', 't + 1')}"
    stan.compute(f"x[:, {grid.reference}] = level;")
    stan.compute(smoother.outward(grid, [f"x[:, t] = {onward};"], [f"x[:, t] = {back};"]))
