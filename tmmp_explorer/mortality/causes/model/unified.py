"""Sampling the model in which all causes are fitted together."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from tmmp_explorer.engines import Job
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.fitting.stopping import sample_until_converged
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.mortality.causes.model.design import Design
from tmmp_explorer.mortality.causes.model.guide import Guide, find_guide, hyperparameters
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.program import write_program
from tmmp_explorer.mortality.causes.model.walks import Walks
from tmmp_explorer.mortality.causes.read.counts import DIMS, FACTORS, CauseCounts

SAMPLE = ("chain", "draw")
_WATCHED_NOISE = 100


@dataclass(frozen=True)
class Request:
    ahead: int = 0
    seed: int = 1
    chains: int = 2
    draws: int = 500


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset
    sampled: Sampled
    source: str


def sample_unified(
    counts: CauseCounts, model: CauseModel, request: Request, sampler: Sampler
) -> Posterior:
    sampler.report("Finding starting values")
    design, walks = Design.of(counts, model), Walks.of(model, counts.grid.sizes["year"])
    guide = find_guide(design, model, walks)
    stan = write_program(design, model, walks, guide)
    job = _job(stan, guide, model, request)
    sampled = sample_until_converged(job, sampler, watch=partial(_watched, design))

    draws = dict(sampled.draws)
    size = draws["beta"].shape[:2]
    for name, parameter in hyperparameters(model, walks).items():
        if parameter.fixed:
            draws[name] = np.full(size, parameter.support[0])
    labelled = _labelled(draws, counts, design, walks, request)
    return Posterior(labelled, sampled, stan.source)


def _job(stan: Stan, guide: Guide, model: CauseModel, request: Request) -> Job:
    sizes = stan.values
    names = Job(stan.source, sizes).parameter_names
    causes = sizes["C"] if model.correlated else 1
    start = {name: value.item() for name, value in guide.values.items() if name in names}
    if model.correlated:
        start = {name: np.full(causes, v) if "epsilon" in name else v for name, v in start.items()}
        start["correlation_root"] = np.eye(causes)
    raw = {
        "beta_raw": sizes["P"],
        "walk_raw": sizes.get("G", 0) * sizes.get("K", 0),
        "noise_raw": sizes["H"] * sizes["C"],
    }
    free = {"sigma_epsilon": causes, "correlation_root": causes * (causes - 1) // 2} | raw
    # The raw parameters have unit scale. The others start small, or they would set the step size
    # until the warm-up has learnt their scale.
    metric = [np.full(free.get(n, 1), 1 if n in raw else 20 / (20 + sizes["N"])) for n in names]
    return Job(
        stan.source,
        sizes,
        seed=request.seed,
        chains=request.chains,
        warmup=300,
        draws=request.draws,
        inits=[start] * request.chains,
        init_radius=1.5,
        inv_metric=np.concatenate(metric),
        keep=["beta", "gamma", "noise_z", "noise_root", *(n for n in names if n not in raw)],
    )


def _watched(design: Design, draws: Draws) -> Draws:
    """Every parameter, walk and rate, and ε in cells from the smallest count to the largest."""
    size = draws["beta"].shape[:2]
    log_rate = _fixed(design, draws["beta"])[..., design.possible, None]
    if "gamma" in draws:
        log_rate = log_rate + draws["gamma"][:, :, design.walk_of[design.possible]]
    by_size = np.argsort(design.deaths.ravel()[design.strata.ravel()])
    cells = by_size[:: -max(1, len(by_size) // _WATCHED_NOISE)]
    watched = {name: v for name, v in draws.items() if not name.endswith(("_z", "_root"))}
    if "correlation_root" in draws:
        rows, columns = np.tril_indices(design.causes, -1)
        watched["correlation"] = _correlation(draws)[..., rows, columns]
    noise = _noise_z(draws, design).reshape(*size, -1)[..., cells]
    return watched | {"log_rate": log_rate, "epsilon": noise}


def _fixed(design: Design, beta: np.ndarray) -> np.ndarray:
    fixed = (beta.reshape(-1, beta.shape[2]) @ design.matrix.T).reshape(*beta.shape[:2], -1)
    return np.where(design.possible, fixed, -np.inf)


def _noise_z(draws: Draws, design: Design) -> np.ndarray:
    """Shaped (chain, draw, stratum, cause), from Stan's matrix or its vector by cause."""
    z = draws["noise_z"]
    return z if z.ndim == 4 else z.reshape(*z.shape[:2], design.causes, -1).mT


def _correlation(draws: Draws) -> np.ndarray:
    return draws["correlation_root"] @ draws["correlation_root"].mT


def _labelled(
    draws: Draws, counts: CauseCounts, design: Design, walks: Walks | None, request: Request
) -> xr.Dataset:
    """The draws over the whole grid, with the years ahead and the cells with no count filled in."""
    rng = np.random.default_rng(request.seed)
    beta, years = draws["beta"], counts.grid["year"].to_numpy()
    years = np.arange(years[0], years[-1] + request.ahead + 1)
    size = beta.shape[:2]
    shape = (*size, *(counts.grid.sizes[factor] for factor in FACTORS), len(years))
    coords = {factor: counts.grid[factor] for factor in FACTORS} | {"year": years}
    posterior = xr.Dataset({"alpha": (SAMPLE, beta[..., 0])}, coords)
    if len(design.effects) > 1:
        posterior["beta"] = (*SAMPLE, "effect"), beta[..., 1:]
        posterior["effect"] = design.effects[1:]

    fixed = _fixed(design, beta).astype(np.float32)
    log_rate = np.repeat(fixed[..., None], len(years), axis=-1)
    if walks:
        values = {name: draws[name].reshape(-1, 1) for name in ("sigma_gamma", *walks.shape)}
        gamma = draws["gamma"].reshape(-1, *draws["gamma"].shape[2:])
        gamma = walks.extend(gamma, values, request.ahead, rng).astype(np.float32)
        gamma = gamma.reshape(*size, *gamma.shape[1:])
        log_rate += gamma[:, :, design.walk_of]
        posterior.update({name: (SAMPLE, draws[name]) for name in values})
        posterior["gamma"] = (*SAMPLE, "walk", "year"), gamma
        posterior["walk"] = design.walks

    z = rng.standard_normal(log_rate.shape, dtype=np.float32)
    z[:, :, *np.divmod(design.strata, design.deaths.shape[1])] = _noise_z(draws, design)
    z = z.reshape(shape)
    if "noise_root" in draws:
        root = draws["noise_root"]
        epsilon = root[:, :, None, None].astype(np.float32) @ z
        posterior["sigma_epsilon"] = (*SAMPLE, "cause"), np.linalg.norm(root, axis=-1)
        posterior["correlation"] = (*SAMPLE, "cause", "other_cause"), _correlation(draws)
        posterior["other_cause"] = counts.labels("cause")
    else:
        epsilon = z * draws["sigma_epsilon"].reshape(*size, 1, 1, 1, 1).astype(np.float32)
        posterior["sigma_epsilon"] = SAMPLE, draws["sigma_epsilon"]
    posterior["log_fixed"] = (*SAMPLE, *FACTORS), fixed.reshape(shape[:-1])
    posterior["log_rate"] = (*SAMPLE, *DIMS), log_rate.reshape(shape)
    posterior["epsilon"] = (*SAMPLE, *DIMS), epsilon
    return posterior
