"""The two simulation studies of Schumacher et al. (2022): the unified model against multistage.

    python benchmarks/causes_study.py                                  what fits in half an hour
    python benchmarks/causes_study.py --replicates 100 --minutes inf   the paper's number

Each result is appended to a file, and a later run goes on from there. `--minutes 0` only reports.
The report ships as data/causes_study.csv.
The paper and its code disagree on the number of causes and on whether the spreads are variances or
sds, so the settings cover both readings.
"""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.fits.summaries import pooled, quantiles
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.model.priors import GammaPrecision
from tmmp_explorer.mortality.causes.model.multistage import join_stages, sample_stages
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.unified import Request, sample_unified
from tmmp_explorer.mortality.causes.read.counts import DIMS, CauseCounts


class Setting(NamedTuple):
    scenario: int
    causes: int
    exposure: int
    sd: float
    rho: float


SETTINGS = [
    *(
        Setting(1, causes, exposure, sd, 0.0)
        for causes, sd in ((2, 0.2), (8, 0.2**0.5))
        for exposure in (1000, 10_000, 100_000)
    ),
    *(
        Setting(2, 2, 8749, sd, rho)
        for sd in (0.01, 0.1, 0.1**0.5, 1.0)
        for rho in (-0.5, 0.0, 0.5)
    ),
]
MEASURES = ["relative_bias", "coverage", "width"]


def simulate(setting: Setting, rng: np.random.Generator) -> tuple[CauseCounts, np.ndarray]:
    """Counts in 720 strata, and the true log rates, ε included."""
    # Scenario 1 has no region or age effects, so its strata are laid out as years of one series.
    regions, ages, years = (1, 1, 720) if setting.scenario == 1 else (6, 6, 20)
    shape = (regions, ages, setting.causes, years)
    region, age, cause, _ = np.indices(shape)
    root = np.linalg.cholesky(setting.rho + (1 - setting.rho) * np.eye(setting.causes))
    truth = -5 + 0.5 * np.sum([region > 0, age > 0, cause > 0], axis=0)
    truth += setting.sd * root @ rng.standard_normal(shape)
    deaths = rng.poisson(setting.exposure * np.exp(truth))
    kept = np.where(deaths.sum(axis=2, keepdims=True) > 0, np.ones(shape), np.nan)
    coords = {dim: [f"{dim} {i + 1}" for i in range(n)] for dim, n in zip(DIMS, shape, strict=True)}
    grid = xr.Dataset(
        {
            "deaths": (DIMS, deaths * kept),
            "exposure": (DIMS, setting.exposure * kept),
            "possible": (("age", "cause"), np.ones(shape[1:3], dtype=bool)),
        },
        coords | {"year": np.arange(years)},
    )
    return CauseCounts(grid), truth * kept


def score(draws: xr.Dataset, truth: np.ndarray) -> dict[str, float]:
    kept = np.isfinite(truth)
    limits, truth = quantiles(pooled(draws["log_rate"] + draws["epsilon"])[:, kept]), truth[kept]
    low, high = limits["lower_95"], limits["upper_95"]
    measures = (limits["median"] - truth) / truth, (low <= truth) & (truth <= high), high - low
    return {name: values.mean() for name, values in zip(MEASURES, measures, strict=True)}


def replicate(setting: Setting, number: int) -> pd.DataFrame:
    started = sum(os.times()[:4])
    rng = np.random.default_rng([SETTINGS.index(setting), number])
    counts, truth = simulate(setting, rng)
    request, sampler = Request(seed=int(rng.integers(2**30))), Sampler()
    plain = CauseModel(
        smoother=None, interactions=False, sigma_epsilon=GammaPrecision(shape=1, rate=0.00005)
    )
    correlated = CauseModel(smoother=None, interactions=False, correlated=True)
    unified = sample_unified(
        counts, plain if setting.scenario == 1 else correlated, request, sampler
    )
    stages = sample_stages(counts, plain, request, sampler)
    fits = {"unified": unified} | {
        way: join_stages(stages, way) for way in ("independent", "shared")
    }
    rows = [
        {"method": method, "converged": fit.sampled.convergence.converged} | score(fit.draws, truth)
        for method, fit in fits.items()
    ]
    seconds = (sum(os.times()[:4]) - started) / len(rows)
    return pd.DataFrame(rows).assign(**setting._asdict(), replicate=number, cpu_seconds=seconds)


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """Means over replicates, with their Monte Carlo errors."""
    groups = results.groupby([*Setting._fields, "method"], sort=False)
    table = groups.agg(replicates=("replicate", "size"), converged=("converged", "sum"))
    for measure in MEASURES:
        table[measure], table[f"{measure}_mcse"] = groups[measure].mean(), groups[measure].sem()
    return table.reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=30, help="start no fit after this long")
    parser.add_argument("--replicates", type=int, default=100, help="the most for each setting")
    parser.add_argument(
        "--results", type=Path, default=Path(__file__).parent / "out/causes_study.csv"
    )
    options = parser.parse_args()
    path, deadline = options.results, time.monotonic() + 60 * options.minutes
    path.parent.mkdir(parents=True, exist_ok=True)

    # Settings take turns, so the number of results says where an earlier run stopped.
    done = (pd.read_csv(path)["method"] == "unified").sum() if path.exists() else 0
    for turn in range(done, options.replicates * len(SETTINGS)):
        if time.monotonic() >= deadline:
            break
        number, position = divmod(turn, len(SETTINGS))
        print(f"Replicate {number + 1} of {SETTINGS[position]}", file=sys.stderr)
        rows = replicate(SETTINGS[position], number)
        rows.to_csv(path, mode="a", header=not path.exists(), index=False)
    if path.exists():
        results = pd.read_csv(path)
        summarise(results).to_csv(sys.stdout, index=False, float_format="%.3g")
        print(f"{results['cpu_seconds'].sum() / 60:.1f} CPU minutes in all", file=sys.stderr)


if __name__ == "__main__":
    main()
