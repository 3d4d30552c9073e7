"""The Stan program of one variant, with its data.

The parameters are `*_raw`, from which β, then the walks given β, then ε given both, follow by
changes of variables that the guide shapes. Positions are 1-based, as Stan wants them.

It uses the shared `Stan` text, priors and smoothers, but not the writer, which gives each
population a path of its own.
"""

import numpy as np
from scipy import linalg

from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.stan_text import Stan, braces, number
from tmmp_explorer.mortality.causes.model.design import Design
from tmmp_explorer.mortality.causes.model.guide import Guide
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.walks import SETTING, Walks
from tmmp_explorer.program.declarations import declare


def write_program(design: Design, model: CauseModel, walks: Walks | None, guide: Guide) -> Stan:
    stan = Stan()
    stan.include("causes_steering")
    cells = design.strata.ravel(order="F")
    series, year = np.divmod(cells, design.deaths.shape[1])
    stan.data("int S", len(design.walk_of), "series: region x age x cause")
    stan.data("int H", len(design.strata), "strata: region x age x year")
    stan.data("int C", design.causes, "causes")
    stan.data("array[H * C] int series", series + 1, "of each cell; cells run by cause")

    _fixed_effects(stan, design, model, guide)
    if walks:
        _walks(stan, design, walks, guide)
        in_gamma = design.walk_of[series].clip(0) + len(design.walks) * year
        stan.data("array[H * C] int in_gamma", in_gamma + 1, "where a cell's walk and year are")
    of_walks = " + to_vector(gamma)[in_gamma]" if walks else ""
    stan.compute(f"vector[H * C] log_rate = fixed[series]{of_walks};")

    stan.data("vector[H * C] cell_weight", guide.weight.ravel()[cells], "from the guide")
    stan.data("vector[H * C] cell_target", guide.target.ravel()[cells], "from the guide")
    (_correlated_noise if model.correlated else _independent_noise)(stan, model)

    counted = np.flatnonzero(design.exposure.ravel()[cells])
    stan.data("int N", len(counted), "counts")
    stan.data("array[N] int cell", counted + 1)
    stan.data("array[N] int deaths", design.deaths.ravel()[cells[counted]].astype(int))
    stan.data("vector[N] log_exposure", np.log(design.exposure.ravel()[cells[counted]]))
    stan.model("deaths ~ poisson_log(log_exposure + (log_rate + epsilon)[cell]);")
    return stan


def _fixed_effects(stan: Stan, design: Design, model: CauseModel, guide: Guide) -> None:
    size, rows = len(design.effects), design.matrix.tolil().rows
    terms = max(map(len, rows))
    effects = np.array([[*row, *[size] * (terms - len(row))] for row in rows])
    scale = linalg.solve_triangular(guide.beta_root, np.eye(size))
    stan.data("int P", size, "fixed effects, the intercept first")
    stan.data(f"array[{terms}, S] int effect", effects.T + 1, "those of each series; P + 1 is none")
    stan.data("vector[P] beta_guide", guide.beta)
    stan.data("matrix[P, P] beta_scale", scale, "a root of the guide's covariance")
    stan.parameter("vector[P] beta_raw")
    total = "\n    + ".join(f"append_row(beta, 0)[effect[{term + 1}]]" for term in range(terms))
    stan.compute("vector[P] beta = beta_guide + beta_scale * beta_raw;")
    stan.compute(f"vector[S] fixed = {total};")
    if size > 1:
        stan.model(f"beta[2:P] ~ normal(0, {number(model.effect_sd)});  // the intercept is flat")


def _walks(stan: Stan, design: Design, walks: Walks, guide: Guide) -> None:
    paths, members, net = walks.components(guide.values), design.members, guide.net_weight
    fixed = design.matrix @ guide.beta
    misfit = guide.target - fixed[:, None] - guide.gamma[design.walk_of]
    weight = members @ net @ paths**2
    pull = members @ (net * misfit) @ paths + weight * (guide.gamma @ paths)
    walk, member = np.nonzero(members)
    # Stan steers each component by its own weight alone. Scale the coupling so that the components
    # still answer a change in the fixed effects as they would under their joint precision.
    prior = 1 / ((paths.T @ walks.factor(guide.values)[0]) ** 2).sum(axis=1)
    joint = (paths.T * (members @ net)[:, None]) @ paths + np.diag(prior)
    answer = np.linalg.solve(joint[walk], (net[member] @ paths)[..., None])[..., 0]
    coupling = (weight[walk] + prior) * answer

    stan.data("int T", walks.years, "years")
    stan.data("int G", len(design.walks), "walks")
    stan.data("int K", paths.shape[1], "components of a walk")
    stan.data("matrix[K, T] component", paths.T, "orthonormal paths that obey the constraints")
    stan.data("int M", len(member), "series that are not structural zeros")
    stan.data("array[M] int member", member + 1, "those series, walk by walk")
    stan.data("array[G + 1] int first", np.searchsorted(walk, np.arange(len(members) + 1)) + 1)
    stan.data("matrix[G, K] walk_weight", weight, "from the guide")
    stan.data("matrix[G, K] walk_pull", pull, "from the guide, when fixed is fixed_guide")
    stan.data("vector[S] fixed_guide", fixed)
    stan.data("matrix[M, K] coupling", coupling, "how the pull falls as fixed rises")
    stan.parameter("matrix[G, K] walk_raw")
    for parameter in (walks.scale, *walks.shape.values()):
        declare(stan, parameter)

    stan.compute("matrix[K, K] walk_root;  // of the prior covariance of a walk's components")
    stan.compute("matrix[G, K] walk_z;")
    steps = [
        *_walk_root(stan, walks, paths),
        "vector[M] rise = (fixed - fixed_guide)[member];",
        "matrix[G, K] fall;",
        "for (g in 1:G) {",
        "  fall[g] = rise[first[g]:first[g + 1] - 1]' * coupling[first[g]:first[g + 1] - 1];",
        "}",
        "walk_z = steer_columns(walk_raw, walk_weight, walk_pull - fall, walk_root);",
    ]
    stan.compute(braces("", steps))
    stan.compute("matrix[G, T] gamma = walk_z * (walk_root' * component);")
    stan.model("to_vector(walk_z) ~ std_normal();")
    stan.model("target += steer_columns_log_det(walk_weight, walk_root);")


def _walk_root(stan: Stan, walks: Walks, paths: np.ndarray) -> list[str]:
    """The statements that set `walk_root`: the Stan twin of `Walks.factor`."""
    trend = np.zeros(paths.shape[1])
    trend[0] = (walks.order == 2) * (walks.trend_sd * np.linalg.norm(walks.time())) ** 2
    stan.data("vector[K] trend_variance", trend, "of the free trend, if there is one")
    to_components, smoother = paths.T @ walks.constraint(), walks.smoother
    if not walks.shape:  # the components are uncorrelated whatever σγ is
        unit = to_components @ walks.factor({"sigma_gamma": np.ones((1, 1))})[0]
        stan.data("vector[K] unit_variance", (unit**2).sum(axis=1), "when sigma_gamma is 1")
        return [
            "walk_root = diag_matrix(sqrt(trend_variance + square(sigma_gamma) * unit_variance));"
        ]
    stan.data("matrix[K, T] to_components", to_components)
    width = smoother.basis(0, walks.years - 1, smoother.typical_shape(SETTING)).shape[2]
    scale = "sigma_gamma" + " / sqrt(dot_self(basis[1]))" * (walks.order == 0)
    return [
        *(
            smoother.stan_matrices(stan, SETTING)
            if isinstance(smoother, StateSpaceSmoother)
            else []
        ),
        f"matrix[T, {width}] basis = {smoother.stan_basis(stan, 'T')};",
        f"matrix[K, K] covariance = tcrossprod(to_components * basis * ({scale}));",
        "walk_root = cholesky_decompose(add_diag(covariance, trend_variance + 1e-12));",
    ]


def _independent_noise(stan: Stan, model: CauseModel) -> None:
    stan.parameter("vector[H * C] noise_raw")
    declare(stan, model._scale("sigma_epsilon"))
    stan.compute("""
        vector[H * C] noise_z = steer(
            noise_raw, cell_weight, cell_weight .* (cell_target - log_rate), sigma_epsilon);
    """)
    stan.model("""
        noise_z ~ std_normal();
        target += steer_log_det(cell_weight, sigma_epsilon);
        vector[H * C] epsilon = sigma_epsilon * noise_z;
    """)


def _correlated_noise(stan: Stan, model: CauseModel) -> None:
    stan.constant("matrix[H, C] noise_weight = to_matrix(cell_weight, H, C)")
    stan.parameter("matrix[H, C] noise_raw")
    declare(stan, model._scale("sigma_epsilon"), size="C")
    stan.parameter("cholesky_factor_corr[C] correlation_root")
    stan.compute("""
        matrix[C, C] noise_root = rep_matrix(sigma_epsilon, C) .* correlation_root;
        matrix[H, C] noise_z = steer_columns(noise_raw, noise_weight,
            noise_weight .* to_matrix(cell_target - log_rate, H, C), noise_root);
    """)
    stan.model("""
        correlation_root ~ lkj_corr_cholesky(1);
        to_vector(noise_z) ~ std_normal();
        target += steer_columns_log_det(noise_weight, noise_root);
        vector[H * C] epsilon = to_vector(noise_z * noise_root');
    """)
