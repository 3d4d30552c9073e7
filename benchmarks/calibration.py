"""Whether the posterior is right, on a small design.

    python benchmarks/calibration.py blocked [REPLICATES]  simulation-based calibration
    python benchmarks/calibration.py teeth [REPLICATES]    the same, with a Jacobian dropped
    python benchmarks/calibration.py stan [REPLICATES]     the same, of the steered Stan program
    python benchmarks/calibration.py steering              steered against plain, and a poor guide

Data are drawn from the prior by the NumPy twins and then fitted. A fault in either shows as ranks
of the truth that are not uniform (Talts et al. 2018).
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.design.guide import Guide, first_guide
from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.engines import Job, stanli_engine
from tmmp_explorer.engines.blocked.chains import Chains
from tmmp_explorer.engines.blocked.density import elementary, paths, whole
from tmmp_explorer.engines.blocked.scope import obstacle
from tmmp_explorer.engines.blocked.warmup import first_tuning, warm_up
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import completed, flat, wanted_from_stan
from tmmp_explorer.model.spec import built_in
from tmmp_explorer.program.writer import write_program

YEARS = {"A": [2000, 2002, 2005, 2006], "B": [2001, 2003, 2004], "C": [2003, 2006]}
DESIGN = pd.DataFrame(
    [(p, y) for p, own in YEARS.items() for y in own], columns=["population", "year"]
)
DESIGN = DESIGN.assign(value=0.4, se=0.03, source=np.resize(["DHS", "PMA", "PMA"], len(DESIGN)))
DESIGN = DESIGN.assign(
    events=40, trials=100, exposure=100, covariate=np.sin(np.arange(len(DESIGN)))
)
DESIGN = DESIGN.assign(region=np.where(DESIGN["population"] == "A", "North", "South"))
ON_RATES = tx.LevelNoise, tx.ScaledAR1
SMOOTHERS = [cls() for cls in built_in() if cls.family == "smoother" and cls not in ON_RATES]
POOLED = tx.Pooled(levels=(), world=tx.Normal(-0.5, 0.5), spread=[tx.HalfNormal(0.4)])
BASE = tx.Model(
    link="logit",
    systematic=tx.Level(level=POOLED),
    data_model=tx.NormalErrors(scale="link", source_sd=tx.HalfNormal(0.2)),
    timeline=tx.Timeline(reference=2003, end=2010),
)
SPLINE = tx.RisingSpline(level=POOLED, knots=3, coefficient=POOLED, asymptote=tx.Fixed(0.8))
NESTED = tx.Pooled(levels=["region"], world=tx.Normal(-0.5, 0.5), spread=[tx.HalfNormal(0.6)] * 2)
LEVEL_NOISE = tx.LevelNoise(peak_level=tx.Uniform(0.2, 0.6), sd=tx.Uniform(0.1, 0.3))
MODELS = {smoother.title: BASE.replace(smoother=smoother) for smoother in SMOOTHERS} | {
    "Spline, AR(1), truncated normal": BASE.replace(
        systematic=SPLINE, data_model=tx.NormalErrors()
    ),
    "Spline, noise by level": BASE.replace(systematic=SPLINE, smoother=LEVEL_NOISE),
    "Spline in regions, NOS": BASE.replace(
        systematic=SPLINE.replace(level=NESTED, coefficient=NESTED, asymptote=NESTED),
        data_model=tx.NOS(trend_share=0),
    ),
    "Logistic, RW2": BASE.replace(
        systematic=tx.ApproximateLogistic(level=POOLED), smoother=tx.RW2()
    ),
    "Probit, covariate, pooled τ": BASE.replace(
        link="probit",
        covariates=tx.Covariates(beta=POOLED),
        smoother=tx.AR1(sd=POOLED.replace(world=tx.Normal(-2, 0.5))),
    ),
    "Exact": BASE.replace(data_model=tx.Exact()),
    "Binomial": BASE.replace(data_model=tx.Binomial()),
    "Poisson": BASE.replace(link="log", data_model=tx.Poisson()),
    "NOS": BASE.replace(data_model=tx.NOS(trend_share=0)),
}
RANKS, BINS = 39, 8

Runs = dict[str, dict[str, np.ndarray]]


def quantities(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """One element of each shared parameter, and η at a survey, in a gap and in the future."""
    kept = [name for name in draws if name not in ("eta", "epsilon", "gamma")]
    found = {name: draws[name].reshape(len(draws[name]), -1)[:, 0] for name in kept}
    return found | {f"eta[B, {back} from the end]": draws["eta"][:, 1, -back] for back in (1, 7, 9)}


def posterior(
    design: Design, guide: Guide | None, seed: int, **options: int
) -> dict[str, np.ndarray]:
    stan = write_program(design, guide)
    job = Job(
        stan.source, stan.values, seed=seed, init_radius=1, keep=wanted_from_stan(design), **options
    )
    run = stanli_engine.run(job, lambda _: None)
    return quantities(
        completed(design, flat(run.draws), job.chains * job.draws, np.random.default_rng(seed))
    )


def by_stan(design: Design, seed: int) -> Runs:
    options = {"chains": 1, "warmup": 150, "draws": RANKS, "thin": 5, "max_depth": 6}
    return {"steered": posterior(design, first_guide(design), seed, **options)}


def by_blocks(design: Design, seed: int) -> Runs:
    chains, rng = Chains(design, 1, seed), np.random.default_rng(seed)
    tuning = first_tuning(chains)
    chains.prepare(tuning, print)

    def drawn(thin: int) -> dict[str, np.ndarray]:
        raw = chains.run(tuning, RANKS, thin, lambda _: None)
        return quantities(completed(design, chains.named(raw), RANKS, rng))

    warm_up(chains, tuning, [30, 60, 100], lambda _: None)
    learnt, good = drawn(15), first_guide(design)
    # Off by about a survey's error, which is as poor as the chain can bear in this many sweeps.
    poor = replace(good, value=good.value + 0.15, weight=good.weight / 2, path=good.path - 1)
    chains.steer(
        whole.Steering(poor, np.full(len(poor.path), 0.1), np.full(len(poor.value), 1e-12))
    )
    return {"learnt guide": learnt, "poor guide": drawn(30)}


def with_a_jacobian_dropped(design: Design, seed: int) -> Runs:
    no_determinant = SimpleNamespace(**vars(elementary) | {"split": lambda _: (1.0, 0.0)})
    faults = {
        "without the shocks' Jacobian": patch.object(paths, "elementary", no_determinant),
        "without the bounds' Jacobian": patch.object(whole, "log_stretch", lambda *_: 0.0),
    }
    runs = {}
    for name, fault in faults.items():
        with fault:
            runs[name] = by_blocks(design, seed)["learnt guide"]
    return runs


def ranks_of(name: str, sampler: Callable[[Design, int], Runs], replicates: int) -> str:
    prior = tx.simulate(MODELS[name], DESIGN, draws=replicates, seed=list(MODELS).index(name))
    truth, ranks = quantities(contents(prior).draws), {}
    for k in range(replicates):
        for run, draws in sampler(lay_out(MODELS[name], prior.observations(k)), k).items():
            varying = (key for key in draws if np.ptp(draws[key]) > 1e-9)
            ranks.setdefault(run, []).append({q: (draws[q] < truth[q][k]).sum() for q in varying})
    return "\n".join(
        f"{name}, {run}: {uniformity(pd.DataFrame(own))}" for run, own in ranks.items()
    )


def uniformity(ranks: pd.DataFrame) -> str:
    chances = (ranks * BINS // (RANKS + 1)).apply(
        lambda own: stats.chisquare(np.bincount(own.dropna().astype(int), minlength=BINS)).pvalue
    )
    return (
        f"{len(chances)} quantities, least p {chances.min():.2g} ({chances.idxmin()}), "
        f"Bonferroni {min(1, chances.min() * len(chances)):.2g}"
    )


def steering_of(name: str) -> str:
    design = lay_out(MODELS[name], tx.simulate(MODELS[name], DESIGN, seed=3).observations())
    good = first_guide(design)
    poor = replace(good, value=good.value + 0.5, weight=good.weight * 3, path=good.path - 1)
    options = {"chains": 2, "warmup": 300, "draws": 1500, "target_accept": 0.9}
    runs = [
        posterior(design, guide, seed, **options)
        for seed, guide in enumerate((None, good, poor), 1)
    ]

    def summary(draws: np.ndarray) -> np.ndarray:
        chains = draws.reshape(2, -1)
        error = [
            array_stats.mcse(chains, method="quantile", prob=share) for share in (0.1, 0.5, 0.9)
        ]
        return np.array([np.quantile(draws, (0.1, 0.5, 0.9)), error])

    plain, *steered = (np.hstack([summary(values) for values in run.values()]) for run in runs)
    scores = [np.abs(own[0] - plain[0]) / np.hypot(own[1], plain[1]) for own in steered]
    ess = [min(array_stats.ess(values.reshape(2, -1)) for values in run.values()) for run in runs]
    return (
        f"{name}: {plain.shape[1]} quantiles, largest gap in Monte Carlo "
        f"errors {scores[0].max():.1f}, "
        f"with a poor guide {scores[1].max():.1f}; least ESS plain {ess[0]:.0f}, "
        f"steered {ess[1]:.0f}, poor {ess[2]:.0f}"
    )


if __name__ == "__main__":
    blockable = [n for n, model in MODELS.items() if not obstacle(lay_out(model, tx.read(DESIGN)))]
    checks = {
        "blocked": (by_blocks, blockable),
        "teeth": (with_a_jacobian_dropped, ["AR(1)"]),
        "stan": (by_stan, list(MODELS)),
    }
    if sys.argv[1:] and sys.argv[1] in checks:
        (sampler, names), count = checks[sys.argv[1]], int(sys.argv[2]) if sys.argv[2:] else 100
        with ProcessPoolExecutor(2) as pool:
            for line in pool.map(partial(ranks_of, sampler=sampler, replicates=count), names):
                print(line, flush=True)
    elif sys.argv[1:] == ["steering"]:
        for model in [name for name in MODELS if name != "Exact"]:
            print(steering_of(model), flush=True)
    else:
        sys.exit(__doc__)
