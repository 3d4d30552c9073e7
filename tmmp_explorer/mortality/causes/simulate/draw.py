"""Counts drawn from the model, with the truth behind them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.sampler import check_settings
from tmmp_explorer.mortality.causes.model.design import Design
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.walks import Walks
from tmmp_explorer.mortality.causes.read import paper
from tmmp_explorer.mortality.causes.read.counts import DIMS, FACTORS, CauseCounts

_AGE_WIDTHS = dict(zip(paper.AGES, (7 / 365, 21 / 365, 5 / 12, 0.5, 1, 3), strict=True))
_DEATHS_PER_BIRTH = 0.002  # from one cause in one age group, typically
# Deaths per 1,000 births, by the paper's causes and ages. Invented, but in the usual proportions.
_PATTERN = pd.DataFrame(
    [
        [5.0, 1.2, 0.4, 0.0, 0.0, 0.0],
        [4.0, 0.4, 0.08, 0.0, 0.0, 0.0],
        [1.8, 0.7, 1.2, 0.4, 0.4, 0.3],
        [0.3, 0.2, 0.5, 0.3, 0.3, 0.5],
        [0.08, 0.1, 0.5, 0.4, 1.0, 1.6],
        [0.06, 0.15, 1.2, 1.0, 1.0, 0.6],
        [0.6, 0.7, 1.8, 0.9, 0.7, 0.6],
        [0.8, 0.7, 0.7, 0.5, 0.5, 0.6],
    ],
    paper.CAUSES,
    paper.AGES,
)
_EFFECT_SD, _INTERACTION_SD = 0.5, 0.3
_TREND, _TREND_SD = -0.04, 0.03


def simulate_causes(
    *,
    regions: Sequence[str] = ("coast", "plains", "highlands"),
    ages: Sequence[str] = ("0-6d", "1-5m", "12-23m"),
    causes: Sequence[str] = ("prematurity", "congenital anomalies", "injuries", "diarrhea"),
    years: Sequence[int] = range(2005, 2020),
    births: float = 4000,
    sigma_gamma: float = 0.03,
    sigma_epsilon: float = 0.2,
    correlation: float = 0,
    seed: int = 1,
) -> pd.DataFrame:
    """Draw counts from the default `CauseModel`. With no arguments, it is "causes-teaching".

    Beside the columns that `read_causes` needs are the true `rate` and the row's `epsilon`, whose
    `correlation` is the same for every two causes. Each region has `births` children a year, who
    spend in an age group its width if it is one of the paper's, and otherwise a year. Fixed effects
    and trends, mostly downward, are drawn at random, except that the paper's ages and causes have a
    lifelike pattern.
    """
    check_settings(seed=seed)
    axes = dict(zip(DIMS, (regions, ages, causes, years), strict=True))
    for name, labels in axes.items():
        if isinstance(labels, str) or not 0 < len(set(labels)) == len(labels):
            raise InputError(f"{name}s must be a list with no repeats, not {labels!r}.")
    if np.any(np.diff(years) != 1):
        raise InputError("years must follow one another, as in range(2005, 2020).")
    if not (births > 0 and sigma_gamma >= 0 and sigma_epsilon >= 0):
        raise InputError("births must be positive, and the two sds must not be negative.")
    if not (lowest := -1 / max(1, len(causes) - 1)) < correlation < 1:
        raise InputError(f"correlation must be between {lowest:.3g} and 1, not {correlation}.")

    rows = pd.MultiIndex.from_product(axes.values(), names=DIMS).to_frame(index=False)
    width = rows["age"].map(lambda age: _AGE_WIDTHS.get(age, 1))
    rows = rows.assign(deaths=0, exposure=births * width)
    grid = rows.set_index(list(DIMS)).to_xarray().reindex({k: list(v) for k, v in axes.items()})
    zeros = paper.structural_zeros(ages, causes)
    possible = [[(age, cause) not in zeros for cause in causes] for age in ages]
    model = CauseModel()
    design = Design.of(CauseCounts(grid.assign(possible=(FACTORS[1:], possible))), model)

    rng = np.random.default_rng(seed)
    sds = [_INTERACTION_SD if " × " in name else _EFFECT_SD for name in design.effects[1:]]
    pattern = _pattern(ages, causes)
    if pattern is not None:
        sds = [sd * ("region " in name) for sd, name in zip(sds, design.effects[1:], strict=True)]
    per_birth = (
        _DEATHS_PER_BIRTH if pattern is None else np.resize(pattern.repeat(len(years)), len(rows))
    )
    log_rate = (
        np.zeros(design.deaths.shape) + (design.matrix @ np.r_[0, rng.normal(0, sds)])[:, None]
    )
    if walks := Walks.of(model, len(years)):
        wiggles = walks.factor({"sigma_gamma": np.full((1, 1), sigma_gamma)})[0, :, :-1]
        gamma = rng.standard_normal((len(design.walks), wiggles.shape[1])) @ wiggles.T
        gamma += rng.normal(_TREND, _TREND_SD, (len(gamma), 1)) * walks.time()
        log_rate += gamma[design.walk_of]
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(len(causes)))
    rows["rate"] = per_birth / width * np.exp(log_rate.ravel())
    rows["epsilon"] = sigma_epsilon * (root @ rng.standard_normal(grid["deaths"].shape)).ravel()
    rows["deaths"] = rng.poisson(rows["exposure"] * rows["rate"] * np.exp(rows["epsilon"]))
    return rows[np.repeat(design.possible, len(years))].reset_index(drop=True)


def _pattern(ages: Sequence[str], causes: Sequence[str]) -> np.ndarray | None:
    """Deaths per birth by age and cause, if the labels are the paper's."""
    known_ages, known_causes = paper.recognised("age", ages), paper.recognised("cause", causes)
    if not (known_ages and known_causes):
        return None
    return _PATTERN.loc[[*known_causes.values()], [*known_ages.values()]].to_numpy().T / 1000
