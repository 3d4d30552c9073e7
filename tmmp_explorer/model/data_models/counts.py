"""Data that are counts of events."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from tmmp_explorer.data import Observations
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.data_models.base import Likelihood, NoisyDataModel, Score, refuse
from tmmp_explorer.model.links import Link, Log, Logit
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.stan_text import Stan


class Counts(NoisyDataModel):
    size_column: ClassVar[str]

    @abstractmethod
    def _distribution(self, eta: np.ndarray, size: np.ndarray) -> Any:
        """The SciPy distribution of the count."""

    def check_data(self, data: Observations, link: Link) -> None:
        frame, size = data.frame, self.size_column
        for column in ("events", size):
            if column not in frame:
                raise InputError(f"{data.name} has no column {column!r}, which {self.title} needs.")
        events = frame["events"]
        refuse(data, ~((events >= 0) & (events % 1 == 0)), "events", "is not a count.")
        refuse(data, ~(frame[size] > 0), size, "must be above 0.")
        super().check_data(data, link)

    def _of(self, fitted: np.ndarray, setting: Setting) -> tuple[Any, np.ndarray]:
        size, (_, high) = setting.column(self.size_column), setting.link.range
        # Within what floating point can tell from the limits, and NumPy can draw.
        eta = np.clip(setting.link.inverse(fitted), 1e-300, np.minimum(high - 1e-15, 1e15 / size))
        return self._distribution(eta, size), size

    def error_parts(self, values: Values, fitted: np.ndarray, setting: Setting) -> Values:
        counts, size = self._of(fitted, setting)
        return {"sampling": counts.var() / size**2}

    def linearised(self, fitted: np.ndarray, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        counts, size = self._of(fitted, setting)
        slope, miss = setting.link.slope(fitted) * size, setting.column("events") - counts.mean()
        return slope**2 / counts.var(), slope * (slope * fitted + miss) / counts.var()

    def simulate(
        self, values: Values, fitted: np.ndarray, setting: Setting, rng: np.random.Generator
    ) -> np.ndarray:
        counts, size = self._of(fitted, setting)
        return counts.rvs(size=fitted.shape, random_state=rng) / size

    def columns_for(self, value: np.ndarray, setting: Setting) -> dict[str, np.ndarray]:
        return {"events": np.round(value * setting.column(self.size_column))}

    def score(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        (counts, size), events = self._of(fitted, setting), setting.column("events")
        log_mass = counts.logpmf(events)
        return Score(
            log_density=log_mass + np.log(size),  # a count covers 1/size of the indicator's scale
            cdf=counts.cdf(events) - np.exp(log_mass) / 2,
            residual=(events - counts.mean()) / counts.std(),
        )


class Binomial(Counts):
    """`events` out of `trials`."""

    kind, size_column = "binomial", "trials"

    def equation(self) -> str:
        return "events ~ Binomial(trials, η)"

    def check(self, setting: Setting) -> None:
        if setting.link.range != (0, 1):
            raise InputError(
                f"Binomial data need the logit or probit link, not the {setting.link.kind}: "
                "η is a probability."
            )

    def check_data(self, data: Observations, link: Link) -> None:
        super().check_data(data, link)
        frame = data.frame
        refuse(data, frame["trials"] % 1 != 0, "trials", "is not a count.")
        refuse(data, frame["events"] > frame["trials"], "events", "is more than the trials.")

    def _distribution(self, eta: np.ndarray, size: np.ndarray) -> Any:
        from scipy import stats

        return stats.binom(size.astype(int), eta)

    def likelihood(self, values: Values, fitted: np.ndarray, setting: Setting) -> Likelihood:
        events, trials = setting.column("events"), setting.column("trials")
        # Both links are symmetric, and 1 − η would round to 0.
        yes, no = (np.log(setting.link.inverse(x) + 1e-300) for x in (fitted, -fitted))
        return Likelihood(events * yes + (trials - events) * no)

    def write_stan(self, stan: Stan, setting: Setting) -> None:
        for name in ("events", "trials"):
            stan.data(f"array[N] int {name}", setting.column(name).astype(int))
        if setting.link == Logit():
            stan.model("events ~ binomial_logit(trials, fitted);")
        else:
            stan.model(f"events ~ binomial(trials, {setting.link.stan_inverse.format('fitted')});")


class Poisson(Counts):
    """`events` in `exposure`, such as deaths in person-years."""

    kind, size_column = "poisson", "exposure"

    def equation(self) -> str:
        return "events ~ Poisson(exposure × η)"

    def check(self, setting: Setting) -> None:
        if setting.link != Log():
            raise InputError(
                f"Poisson data need the log link, not the {setting.link.kind}: η is a rate."
            )

    def _distribution(self, eta: np.ndarray, size: np.ndarray) -> Any:
        from scipy import stats

        return stats.poisson(eta * size)

    def likelihood(self, values: Values, fitted: np.ndarray, setting: Setting) -> Likelihood:
        events, exposure = setting.column("events"), setting.column("exposure")
        return Likelihood(events * fitted - exposure * np.exp(fitted))

    def write_stan(self, stan: Stan, setting: Setting) -> None:
        stan.data("array[N] int events", setting.column("events").astype(int))
        stan.data("vector[N] exposure", setting.column("exposure"))
        stan.model("events ~ poisson_log(log(exposure) + fitted);")
