"""A simulated survey and census, in the forms that the readers take."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tmmp_explorer.data import to_csv
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import replacing
from tmmp_explorer.fitting.sampler import check_settings
from tmmp_explorer.mortality.births.model.effects import region_effect
from tmmp_explorer.mortality.births.read.columns import ALL
from tmmp_explorer.mortality.births.read.neighbours import Graph, Neighbours, read_neighbours
from tmmp_explorer.mortality.births.read.periods import Periods, january
from tmmp_explorer.mortality.births.simulate import months, years
from tmmp_explorer.mortality.births.simulate.teaching_map import teaching_map
from tmmp_explorer.mortality.births.simulate.truth import (
    KAPPA_IID,
    KAPPA_SPACE,
    PERIODS,
    YEAR,
    ages_of,
)

_CLUSTER_SIZE = 20


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedHistories:
    """A survey's `births` and `women` recodes, a census `summary` by woman, and the `truth`.

    `timing` counts the census's births by the years since them, rounded up. No real census can.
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
    whole_years: bool = False,
    seed: int = 1,
) -> SimulatedHistories:
    """Simulate a survey and a census, with this many women in each region.

    The defaults make the teaching set, an invented country. `urban_odds` and `census_odds` multiply
    the odds of death of urban children, and of those in the census, which is then biased.
    Children are born all through the year; with `whole_years`, only on 1 January, as in the paper.
    """
    check_settings(seed=seed)
    if not (min(survey_women, census_women) >= 100 and 0 <= urban_share <= 0.9):
        raise InputError("A region needs at least 100 women, and an urban share from 0 to 0.9.")
    if not (0 < urban_odds < np.inf and 0 < census_odds < np.inf):
        raise InputError("Odds ratios must be positive.")
    graph = read_neighbours(teaching_map() if neighbours is None else neighbours)
    random, clock = np.random.default_rng(seed), years if whole_years else months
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
            u5mr += share * clock.true_u5mr(shift)
            aged, children = clock.lives(ages_of(survey_women * survey_share), shift, random)
            recode = _recode(
                aged, children, region, urban, share / survey_share, len(women), random
            )
            women.append(recode)
            births.append(_births_recode(recode, children))
            ages = ages_of(census_women * share)
            _, children = clock.lives(ages, shift + np.log(census_odds), random)
            place = {"source": "Census", "year": YEAR, "region": region, "urban": urban}
            census.append(pd.DataFrame(place | {"mother_age": ages} | _totals(ages, children)))
            born = children.assign(mother_age=ages[children["mother"]], region=region, urban=urban)
            born["years_ago"] = (born["months_ago"] + 11) // 12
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


def _totals(ages: np.ndarray, children: pd.DataFrame) -> dict[str, np.ndarray]:
    mothers = {"ceb": children["mother"], "cd": children.dropna()["mother"]}
    return {name: np.bincount(of, minlength=len(ages)) for name, of in mothers.items()}


def _recode(
    months_old: np.ndarray,
    children: pd.DataFrame,
    region: str,
    urban: int,
    weight: float,
    stratum: int,
    random: np.random.Generator,
) -> pd.DataFrame:
    ages = months_old // 12
    born, dead = _totals(ages, children).values()
    clusters = max(2, round(len(ages) / _CLUSTER_SIZE))
    sons = random.binomial(dead, 0.5)
    return pd.DataFrame(
        {
            "caseid": [f"{stratum + 1} {number + 1}" for number in range(len(ages))],
            "v005": round(weight * 1e6),
            "v008": january(YEAR),
            "v011": january(YEAR) - months_old,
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


def _births_recode(women: pd.DataFrame, children: pd.DataFrame) -> pd.DataFrame:
    died = children["died"].to_numpy()
    mothers = women.drop(columns=["v201", "v206", "v207"]).iloc[children["mother"]]
    return mothers.assign(
        b3=january(YEAR) - children["months_ago"].to_numpy(),
        b5=np.isnan(died).astype(int),
        # As in the DHS, an age at death is given in months only under two years.
        b7=pd.array(np.where(died < 24, died, died - died % 12), dtype="Int64"),
    )
