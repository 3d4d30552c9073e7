"""Women and their births, simulated in whole years as in Wilson and Wakefield's study."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from tmmp_explorer.data import to_csv
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import replacing
from tmmp_explorer.fitting.sampler import check_settings
from tmmp_explorer.mortality.births.model.effects import region_effect
from tmmp_explorer.mortality.births.read.columns import ALL, OLDEST, YOUNGEST
from tmmp_explorer.mortality.births.read.neighbours import Graph, Neighbours, read_neighbours
from tmmp_explorer.mortality.births.read.periods import Periods, january
from tmmp_explorer.mortality.births.simulate.teaching_map import teaching_map

# The true values of the paper's simulation. Both surveys are held at the start of 2010.
YEAR = 2010
PERIODS = np.arange(1975, YEAR, 5)
BETA = np.array([-1.90, -2.94, -5.29])  # ages 0, 1-4 and 5+
_TRENDS = np.array(
    [
        [0.70, 0.40, 0.20, 0.0, -0.10, -0.30, -0.60],
        [0.60, 0.50, 0.15, 0.0, -0.15, -0.40, -0.60],
        [0.65, 0.50, 0.10, 0.0, -0.20, -0.40, -0.60],
    ]
)
PHI = _TRENDS - _TRENDS.mean(axis=1, keepdims=True)
KAPPA_SPACE, KAPPA_IID = 45.0, 90.0
AGES = np.arange(YOUNGEST, OLDEST + 1)
AGE_SHARES = np.repeat([160, 160, 160, 120, 80, 64, 56], 5) / 4000
FERTILITY = np.repeat([0.152, 0.269, 0.238, 0.206, *[0.277 / 3] * 3], 5)

_CLUSTER_SIZE = 20
_NEONATAL_SHARE = 0.4  # of infant deaths


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedHistories:
    """A survey's `births` and `women` recodes, a census `summary` by woman, and the `truth`.

    `timing` counts the census's births by the years since them, which no real census knows.
    """

    births: pd.DataFrame
    women: pd.DataFrame
    summary: pd.DataFrame
    neighbours: Neighbours
    truth: pd.DataFrame
    timing: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<SimulatedHistories: {len(self.neighbours.regions)} regions, a survey of "
            f"{len(self.women):,} women and a census of {len(self.summary):,}>"
        )

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files that the readers and `tmmp births` take. None is overwritten."""
        tables = {"births": self.births, "women": self.women, "census": self.summary}
        tables |= {"neighbours": self.neighbours.frame, "truth": self.truth}
        texts = {Path(folder, f"{name}.csv"): to_csv(table) for name, table in tables.items()}
        if self.neighbours.shapes:
            texts[Path(folder, "map.geojson")] = json.dumps(self.neighbours.geojson)
        if taken := [path for path in texts if path.exists()]:
            raise InputError(f"{taken[0]} already exists. Choose another folder.")
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        for path, text in texts.items():
            with replacing(path) as scratch:
                scratch.write_text(text, encoding="utf-8")
        return list(texts)


def simulate_births(
    neighbours: Graph | None = None,
    *,
    survey_women: int = 400,
    census_women: int = 6000,
    urban_share: float = 0.3,
    urban_odds: float = 0.75,
    census_odds: float = 1.0,
    seed: int = 1,
) -> SimulatedHistories:
    """Simulate a survey and a census, with this many women in each region.

    The defaults make the teaching set, an invented country. `urban_odds` and `census_odds` multiply
    the odds of death of urban children, and of those in the census, which is then biased.
    """
    check_settings(seed=seed)
    if not (min(survey_women, census_women) >= 100 and 0 <= urban_share <= 0.9):
        raise InputError("A region needs at least 100 women, and an urban share from 0 to 0.9.")
    if not (0 < urban_odds < np.inf and 0 < census_odds < np.inf):
        raise InputError("Odds ratios must be positive.")
    graph = read_neighbours(teaching_map() if neighbours is None else neighbours)
    random = np.random.default_rng(seed)
    effect = region_effect(graph.adjacency, np.arange(len(graph.regions)))
    variance = effect.variances["space"] / KAPPA_SPACE + 1 / KAPPA_IID
    # The symmetric root, since the signs of eigenvectors differ between machines.
    shifts = effect.basis * np.sqrt(variance) @ effect.basis.T @ random.normal(size=len(variance))

    # Like a real survey, this one takes too many urban women and weights them down.
    sampled = urban_share * (2 - urban_share)
    strata = [(0, 1 - urban_share, 1 - sampled), (1, urban_share, sampled)][: 1 + (urban_share > 0)]
    women: list[pd.DataFrame] = []
    births, census, timing, truth = [], [], [], []
    for region, region_shift in zip(graph.regions, shifts, strict=True):
        u5mr = np.zeros(len(PERIODS))
        for urban, share, survey_share in strata:
            shift = region_shift + urban * np.log(urban_odds)
            u5mr += share * true_u5mr(shift)
            ages, children = _lives(survey_women * survey_share, shift, random)
            recode = _recode(
                ages, children, region, urban, share / survey_share, len(women), random
            )
            women.append(recode)
            births.append(_births_recode(recode, children, random))
            ages, children = _lives(census_women * share, shift + np.log(census_odds), random)
            place = {"source": "Census", "year": YEAR, "region": region, "urban": urban}
            census.append(pd.DataFrame(place | {"mother_age": ages} | _totals(ages, children)))
            born = children.assign(mother_age=ages[children["mother"]], region=region, urban=urban)
            timing.append(born.value_counts(["region", "urban", "mother_age", "years_ago"]))
        truth.append(u5mr)
    labels = [Periods().label(first) for first in PERIODS.tolist()]
    cells = pd.MultiIndex.from_product([[ALL, *graph.regions], labels], names=["region", "period"])
    values = {"date": np.resize(PERIODS + 2.5, len(cells))}
    values["u5mr"] = np.concatenate([np.mean(truth, axis=0), *truth])
    return SimulatedHistories(
        births=pd.concat(births, ignore_index=True),
        women=pd.concat(women, ignore_index=True),
        summary=pd.concat(census, ignore_index=True),
        neighbours=graph,
        truth=pd.DataFrame(values, cells).reset_index(),
        timing=pd.concat(timing).reset_index(name="births"),
    )


def true_u5mr(shift: float) -> np.ndarray:
    infant, child, _ = expit(BETA[:, None] + PHI + shift)
    return 1 - (1 - infant) * (1 - child) ** 4


def dead_by_age(shift: float) -> np.ndarray:
    """Row a − 1, column j: the chance that a child born a years ago is dead after age j."""
    ago, age = np.ogrid[1 : len(AGES), : len(AGES) - 1]
    period = np.digitize(YEAR - ago + age, PERIODS) - 1
    band = np.digitize(age, [1, 5])
    risk = expit(BETA[band] + PHI[band, period] + shift) * (age < ago)
    return 1 - np.cumprod(1 - risk, axis=1)


def _lives(
    women: float, shift: float, random: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    """Women's ages, and each child's `mother`, `years_ago` and age at death, `died` (or NaN)."""
    ages = np.repeat(AGES, np.diff(np.round(np.cumsum([0, *AGE_SHARES]) * women)).astype(int))
    gives_birth = (random.random((len(ages), len(AGES))) < FERTILITY) & (ages[:, None] > AGES)
    mother, when = np.nonzero(gives_birth)
    ago = ages[mother] - AGES[when]
    survived = (random.random((len(ago), 1)) >= dead_by_age(shift)[ago - 1]).sum(axis=1)
    died = np.where(survived < ago, survived, np.nan)
    return ages, pd.DataFrame({"mother": mother, "years_ago": ago, "died": died})


def _totals(ages: np.ndarray, children: pd.DataFrame) -> dict[str, np.ndarray]:
    mothers = {"ceb": children["mother"], "cd": children.dropna()["mother"]}
    return {name: np.bincount(of, minlength=len(ages)) for name, of in mothers.items()}


def _recode(
    ages: np.ndarray,
    children: pd.DataFrame,
    region: str,
    urban: int,
    weight: float,
    stratum: int,
    random: np.random.Generator,
) -> pd.DataFrame:
    born, dead = _totals(ages, children).values()
    clusters = max(2, round(len(ages) / _CLUSTER_SIZE))
    sons = random.binomial(dead, 0.5)
    return pd.DataFrame(
        {
            "caseid": [f"{stratum + 1} {number + 1}" for number in range(len(ages))],
            "v005": round(weight * 1e6),
            "v008": january(YEAR),
            "v011": january(YEAR - ages),
            "v012": ages,
            "v021": stratum * 100_000 + random.permutation(len(ages)) % clusters + 1,
            "v022": stratum + 1,
            "v024": region,
            "v025": 2 - urban,
            "v201": born,
            "v206": sons,
            "v207": dead - sons,
        }
    )


def _births_recode(
    women: pd.DataFrame, children: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    died, size = children["died"].to_numpy(), len(children)
    infant = random.integers(1, 12, size) * (random.random(size) > _NEONATAL_SHARE)
    # As in the DHS, an age at death is given in months only under two years.
    month = np.select([died == 0, died == 1], [infant, random.integers(0, 12, size)], 0)
    mothers = women.drop(columns=["v201", "v206", "v207"]).iloc[children["mother"]]
    return mothers.assign(
        b3=january(YEAR - children["years_ago"].to_numpy()),
        b5=np.isnan(died).astype(int),
        b7=pd.array(12 * died + month, dtype="Int64"),
    )
