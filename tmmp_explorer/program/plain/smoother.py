"""A smoother in the form of its own equation, or else in its state-space form or basis."""

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.smoothers.base import Smoother, StateSpaceSmoother, change_weights
from tmmp_explorer.model.smoothers.stationary import AR1, Matern, WhiteNoise
from tmmp_explorer.model.smoothers.walks import RW1
from tmmp_explorer.model.stan_text import Stan, braces
from tmmp_explorer.program.plain.grid import Grid

_MATERN = {0.5: "exp(-d)", 1.5: "(1 + d) * exp(-d)", 2.5: "(1 + d + square(d) / 3) * exp(-d)"}


def is_like(smoother: Smoother, other: StateSpaceSmoother) -> bool:
    return (
        isinstance(smoother, StateSpaceSmoother) and smoother.stan_system() == other.stan_system()
    )


def covariance(stan: Stan, design: Design, times: str) -> str:
    """Of ε/τ at successive times, from the reference time on."""
    smoother = design.model.smoother
    if is_like(smoother, AR1()):
        shape, distance, kernel = "rho", "int d = abs(s - t);", "rho^d / (1 - square(rho))"
    elif type(smoother) is Matern:
        distance = f"real d = sqrt({2 * smoother.nu:.1f}) * abs(s - t) / length_scale;"
        shape, kernel = "length_scale", _MATERN[smoother.nu]
    else:
        _write_matrices(stan, design)
        return f"tcrossprod({smoother.stan_basis(stan, times)})"
    stan.function(f"""
        // The covariance of the smoother at n successive times, when tau is 1.
        matrix covariance(int n, real {shape}) {{
          matrix[n, n] K;
          for (s in 1:n) for (t in 1:n) {{
            {distance}
            K[s, t] = {kernel};
          }}
          return K;
        }}
    """)
    return f"covariance({times}, {shape})"


def write_tau(stan: Stan, design: Design) -> None:
    """Where it follows from the sd of the ten-year change."""
    smoother, setting = design.model.smoother, design.setting
    if "change_sd" not in design.shared:
        return
    if all(p.fixed for p in smoother.shape_parameters(setting).values()):
        unit = smoother.unit_change(smoother.typical_shape(setting), setting).item()
        stan.data("real unit_change", unit, "sd of the ten-year change when tau is 1")
        stan.compute("real tau = change_sd / unit_change;")
    else:
        weights = change_weights(setting)
        stan.data(f"vector[{len(weights)}] ten_years", weights, "the ten-year change, as a sum")
        variance = f"quad_form({covariance(stan, design, str(len(weights)))}, ten_years)"
        stan.compute(f"real tau = change_sd / sqrt({variance});")


def write_path(stan: Stan, design: Design, grid: Grid, name: str, sd: str) -> None:
    """Define the matrix `name`. Its shocks have the `sd`: 1, the number tau, or "own" tau."""
    smoother, reference = design.model.smoother, grid.reference
    stan.compute("\n\n// The smoother.")

    def shocks(columns: str = "T") -> str:
        stan.parameter(f"matrix[C, {columns}] z", "the smoother's shocks, standardised")
        stan.model("to_vector(z) ~ std_normal();")
        return {"1": "z", "tau": "tau * z", "own": "diag_pre_multiply(tau, z)"}[sd]

    if is_like(smoother, WhiteNoise()):
        stan.compute(f"matrix[C, T] {name} = {shocks()};")
    elif is_like(smoother, AR1()):
        stan.compute(f"""
            matrix[C, T] w = {shocks()};
            matrix[C, T] {name};
            {name}[:, 1] = w[:, 1] / sqrt(1 - square(rho));
            for (t in 2:T) {name}[:, t] = rho * {name}[:, t - 1] + w[:, t];
        """)
    elif is_like(smoother, RW1()):
        stan.compute(f"matrix[C, T - 1] w = {shocks('T - 1')};\nmatrix[C, T] {name};")
        stan.compute(f"{name}[:, {reference}] = rep_vector(0, C);")
        onward = f"{name}[:, t] = {name}[:, t - 1] + w[:, t - 1];"
        stan.compute(outward(grid, [onward], [f"{name}[:, t] = {name}[:, t + 1] + w[:, t];"]))
    elif type(smoother) is Matern:
        root = f"cholesky_decompose(add_diag({covariance(stan, design, 'T')}, 1e-10))"
        stan.compute(f"matrix[T, T] root = {root};\nmatrix[C, T] {name} = {shocks()} * root';")
    elif isinstance(smoother, StateSpaceSmoother):
        _write_states(stan, design, grid, name, {"1": "", "tau": "tau * ", "own": "tau[c] * "}[sd])
    else:
        span = grid.before, grid.time.shape[1] - grid.before - 1
        typical = smoother.basis(*span, smoother.typical_shape(design.setting), design.setting.step)
        stan.data("int M", typical.shape[2], "standard normals in each population's smoother")
        if (basis := smoother.stan_basis(stan, "T")) is None:
            stan.data(f"matrix[T, M] {(basis := 'basis')}", typical[0], "turns them into a path")
        stan.compute(f"matrix[C, T] {name} = {shocks('M')} * {basis}';")


def outward(grid: Grid, onward: list[str], back: list[str]) -> str:
    """Loops over t: from the reference time into the future, and into the past."""
    if grid.design.from_first:
        return braces("for (t in 2:T)", onward)
    return (
        braces("for (t in t_ref + 1:T)", onward)
        + "\n"
        + braces("for (back in 1:t_ref - 1)", ["int t = t_ref - back;", *back])
    )


def _write_matrices(stan: Stan, design: Design) -> None:
    if isinstance(smoother := design.model.smoother, StateSpaceSmoother):
        lines = smoother.stan_matrices(stan, design.setting)
        heading = "// The smoother's state: how it starts, what a step carries over, its shocks."
        stan.compute("\n".join([heading, *lines]), once=True)


def _write_states(stan: Stan, design: Design, grid: Grid, name: str, times_sd: str) -> None:
    smoother = design.model.smoother
    assert isinstance(smoother, StateSpaceSmoother)
    system, named = smoother.system(smoother.typical_shape(design.setting)), smoother.stan_system()
    size, shocks = system.shock.shape[1:]
    _write_matrices(stan, design)
    start = f"rep_vector(0, {size})"
    if system.start is not None:
        stan.parameter(f"array[C] vector[{system.start.shape[2]}] z_start")
        stan.model("for (c in 1:C) z_start[c] ~ std_normal();")
        start = "start * z_start[c]"
    stan.parameter(f"array[C] matrix[{shocks}, T - 1] z", "the smoother's shocks, standardised")
    stan.model("for (c in 1:C) to_vector(z[c]) ~ std_normal();")
    carry = "carry_back" if named.carry_back else "carry"
    shock = "shock_back" if named.shock_back else "shock"
    lines = [
        f"matrix[{size}, T] state;",
        f"state[:, {grid.reference}] = {start};",
        outward(
            grid,
            ["state[:, t] = carry * state[:, t - 1] + shock * z[c, :, t - 1];"],
            [f"state[:, t] = {carry} * state[:, t + 1] + {shock} * z[c, :, t];"],
        ),
        f"{name}[c] = {times_sd}state[1];",
    ]
    stan.compute(f"matrix[C, T] {name};\n{braces('for (c in 1:C)', lines)}")
