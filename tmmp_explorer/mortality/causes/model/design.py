"""The fixed effects and the walk of each series. A series is one region, age and cause."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from tmmp_explorer.mortality.causes.model.options import CauseModel, groups_of
from tmmp_explorer.mortality.causes.read.counts import FACTORS, CauseCounts

_INTERACTIONS = (("age", "cause"), ("region", "cause"), ("age", "region"))


@dataclass(frozen=True)
class Design:
    """Series are in the order of the grid. A structural zero has no effects and the walk −1."""

    effects: list[str]  # the intercept first
    matrix: sparse.csr_array  # (series, effect)
    walks: list[str]
    walk_of: np.ndarray
    deaths: np.ndarray  # (series, year), 0 where there is no count
    exposure: np.ndarray  # likewise
    causes: int

    @classmethod
    def of(cls, counts: CauseCounts, model: CauseModel) -> "Design":
        grid = counts.grid
        labels = {factor: counts.labels(factor) for factor in FACTORS}
        series = pd.MultiIndex.from_product(labels.values(), names=FACTORS).to_frame(index=False)
        possible = np.tile(grid["possible"].to_numpy().ravel(), grid.sizes["region"])
        effects, matrix = _fixed_effects(series, possible, model.interactions)
        groups = [series[f].map(groups_of(model, f, labels[f]))[possible] for f in FACTORS]
        walk_of = np.full(len(series), -1)
        walk_of[possible], walks = pd.MultiIndex.from_arrays(groups).factorize()
        deaths, exposure = (
            grid[name].fillna(0).to_numpy().reshape(len(series), -1)
            for name in ("deaths", "exposure")
        )
        names = [" · ".join(walk) for walk in walks]
        return cls(effects, matrix, names, walk_of, deaths, exposure, grid.sizes["cause"])

    @property
    def possible(self) -> np.ndarray:
        return self.walk_of >= 0

    @property
    def members(self) -> np.ndarray:
        """(walk, series): 1 where the series follows the walk."""
        return (self.walk_of == np.arange(len(self.walks))[:, None]).astype(float)

    @property
    def strata(self) -> np.ndarray:
        """Flat positions in (series, year), shaped (stratum, cause), of the strata with a count.

        A stratum is one region, age and year.
        """
        years = self.deaths.shape[1]
        by_series = np.arange(self.deaths.size).reshape(-1, self.causes, years)
        cells = by_series.transpose(0, 2, 1).reshape(-1, self.causes)
        return cells[self.exposure.ravel()[cells].any(axis=1)]


def _fixed_effects(
    series: pd.DataFrame, possible: np.ndarray, interactions: bool
) -> tuple[list[str], sparse.csr_array]:
    """Indicators with each factor's first level as its reference, less those that are aliased."""
    names, columns = ["intercept"], [possible]
    for term in (*((factor,) for factor in FACTORS), *_INTERACTIONS * interactions):
        codes, levels = pd.MultiIndex.from_frame(series[list(term)]).factorize()
        for code, level in enumerate(levels):
            if all(label != first for label, first in zip(level, levels[0], strict=True)):
                names.append(" × ".join(map("{} {}".format, term, level)))
                columns.append(possible & (codes == code))
    matrix = sparse.csc_array(np.transpose(columns), dtype=float)
    kept = _independent((matrix.T @ matrix).toarray())
    return [names[column] for column in kept], matrix[:, kept].tocsr()


def _independent(gram: np.ndarray) -> list[int]:
    """The columns that are not combinations of earlier ones, by a Cholesky that skips those."""
    root, kept = np.zeros_like(gram), []
    for column in range(len(gram)):
        rest = gram[column] - root @ root[column]
        if rest[column] > 1e-7:
            root[:, column] = rest / np.sqrt(rest[column])
            kept.append(column)
    return kept
