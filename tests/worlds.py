"""Random walks that share known shocks. It uses nothing of the product but the reader."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import tmmp_explorer as tx

STEP_SD, LAST, HORIZON = 0.1, 2019, 10
MEMBERS = {"world": 72, "region": 12, "subregion": 4}
GROUPS = {level: np.arange(72) // size for level, size in MEMBERS.items()}
NAMES = [f"P{number:02}" for number in range(72)]


@dataclass
class World:
    """`shock` and `drift` are shares of a step's variance, by level. A drift halves in 10 years."""

    shock: dict
    drift: dict
    se: float = 0
    seed: int = 1
    years: int = 40

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        steps = self.steps(1, self.years)[0]
        self.truth = self.rng.normal(10, 1, (len(NAMES), 1)) + steps.cumsum(axis=1)

    def steps(self, count, years):
        own = 1 - sum(self.shock.values()) - sum(self.drift.values())
        total = np.sqrt(own) * self.rng.standard_normal((count, len(NAMES), years))
        for shares, kept in (self.shock, 0), (self.drift, 0.5**0.1):
            for level, share in shares.items():
                common = self.rng.standard_normal((count, GROUPS[level].max() + 1, years))
                for year in range(1, years):
                    common[..., year] *= np.sqrt(1 - kept**2)
                    common[..., year] += kept * common[..., year - 1]
                total += np.sqrt(share) * common[:, GROUPS[level]]
        return STEP_SD * total

    def fit(self):
        frame = pd.DataFrame(
            {
                "population": np.repeat(NAMES, self.years),
                "year": np.tile(np.arange(LAST - self.years, LAST) + 1, len(NAMES)),
                "value": self.rng.normal(self.truth, self.se).ravel(),
                "se": self.se or np.nan,
            }
            | {
                n: np.repeat([f"{n} {k:02}" for k in GROUPS[n]], self.years)
                for n in list(GROUPS)[1:]
            }
        )
        model = tx.Model(
            systematic=tx.Level(level=tx.Separate()),
            smoother=tx.RW1(),
            data_model=tx.NormalErrors(source_sd=tx.Fixed(0)) if self.se else tx.Exact(),
            timeline=tx.Timeline(end=LAST + HORIZON),
        )
        return tx.fit(model, frame)

    def covered(self, fit, level, **options):
        """The share of many true futures whose means lie in the totals' 80% intervals."""
        futures = self.truth[:, -1] + self.steps(2000, HORIZON).sum(axis=2)
        means = futures.reshape(2000, -1, MEMBERS[level]).mean(axis=2)
        table = tx.aggregate(fit, dict.fromkeys(NAMES, 1), by=level, **options)
        low, high = table[table["year"] == LAST + HORIZON][["lower_80", "upper_80"]].to_numpy().T
        return np.mean((low < means) & (means < high))
