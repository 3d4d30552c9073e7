"""The two likelihoods, as arrays that both Stan and the search for the mode use."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from tmmp_explorer.mortality.births.model.effects import Predictor


@dataclass(frozen=True)
class Trials:
    """Binomial counts: deaths in child-years, or births in woman-years."""

    cell: np.ndarray
    group: np.ndarray
    offset: np.ndarray
    trials: np.ndarray
    events: np.ndarray

    def risk(self, predictor: Predictor, x: np.ndarray) -> np.ndarray:
        """Shaped (sample, row), for samples of the coefficients."""
        design = predictor.baseline[self.cell] + predictor.shift[self.group]
        return expit(x @ design.T + self.offset)

    def score(self, predictor: Predictor, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the log likelihood, and the expected information."""
        design = predictor.baseline[self.cell] + predictor.shift[self.group]
        risk = expit(design @ x + self.offset)
        information = (design.T * (self.trials * risk * (1 - risk))) @ design
        return design.T @ (self.events - self.trials * risk), information


@dataclass(frozen=True)
class SummaryDeaths:
    """Poisson counts of children dead, by panel (the women of one survey and group) and age."""

    survey: np.ndarray  # by panel
    group: np.ndarray  # by panel
    offset: np.ndarray  # survey × cell
    years_lived: np.ndarray  # survey × years since birth × cell
    births: np.ndarray  # panel × mother's age × years since birth
    deaths: np.ndarray  # panel × mother's age

    @property
    def observed(self) -> np.ndarray:
        return self.births.sum(axis=2) > 0

    def expected(self, predictor: Predictor, x: np.ndarray) -> np.ndarray:
        """The deaths (sample, observed count), for samples of the coefficients."""
        baseline, shift = x @ predictor.baseline.T, x @ predictor.shift.T
        means = np.empty((len(x), *self.deaths.shape))
        for panel, (survey, group) in enumerate(zip(self.survey, self.group, strict=True)):
            logit = baseline + shift[:, [group]] + self.offset[survey]
            dead_by_now = -np.expm1(log_expit(-logit) @ self.years_lived[survey].T)
            means[:, panel] = dead_by_now @ self.births[panel].T
        return means[:, self.observed]

    def score(self, predictor: Predictor, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the log likelihood, and the expected information."""
        shift, years_lived = predictor.shift[self.group], self.years_lived[self.survey]
        logit = predictor.baseline @ x + (shift @ x)[:, None] + self.offset[self.survey]
        log_alive = years_lived @ log_expit(-logit)[:, :, None]
        expected = (self.births @ -np.expm1(log_alive))[:, :, 0][self.observed]
        by_cell = self.births @ (np.exp(log_alive) * years_lived) * expit(logit)[:, None]
        slopes = by_cell @ predictor.baseline + by_cell.sum(axis=2, keepdims=True) * shift[:, None]
        slopes = slopes[self.observed]
        gradient = slopes.T @ (self.deaths[self.observed] / expected - 1)
        return gradient, (slopes.T / expected) @ slopes
