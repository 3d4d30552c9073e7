"""Transitions with a closed formula."""

from math import log

import numpy as np
from pydantic import Field
from scipy.special import expit

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.links import Identity, Link, Logit
from tmmp_explorer.model.parameters import Parameter, Values, parameter
from tmmp_explorer.model.pooling import Pooled, Pooling, Separate
from tmmp_explorer.model.priors import GammaPrecision, HalfNormal, Normal
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.model.systematic.base import Transition, adjusted

PACE = Pooled(world=Normal(sd=5), spread=(HalfNormal(sd=5), HalfNormal(sd=1), HalfNormal(sd=5)))
ASYMPTOTE = Pooled(levels=(), world=Normal(sd=3), spread=(HalfNormal(sd=3),))


def require_link(setting: Setting, link: Link, what: str, reason: str) -> None:
    if setting.link != link:
        raise InputError(
            f"{what} needs the {link.kind} link, not the {setting.link.kind}: {reason}."
        )


class Approach(Transition):
    """A rise towards an asymptote λ."""

    asymptote: Pooling = parameter(ASYMPTOTE, "λ, the level at which the rise ends")
    asymptote_range: tuple[float, float] = (0.5, 0.95)
    """The lowest and highest λ."""

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        return adjusted(super().parameters(setting), "asymptote", bounds=self.asymptote_range)

    def check(self, setting: Setting) -> None:
        low, high = self.asymptote_range
        if not 0 < low < high <= setting.link.range[1]:
            raise InputError(
                f"asymptote_range must rise, from above 0 to at most {setting.link.range[1]:g} "
                f"under the {setting.link.kind} link, not from {low:g} to {high:g}."
            )


class Logistic(Approach):
    """Logistic growth. Its kink at the asymptote can make the sampler diverge."""

    kind = "logistic"
    pace: Pooling = parameter(PACE, "ω, the pace of growth", low=0, high=0.5)

    def formula(self) -> str:
        return "f(η) = logit(λ expit(logit(η/λ) + ω)) − logit(η) below λ, and 0 above"

    def check(self, setting: Setting) -> None:
        require_link(setting, Logit(), "A logistic transition", "it is defined on that scale")
        super().check(setting)

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        # The odds of η, after and before: finite even where η has rounded to 0.
        limit, growth = values["asymptote"], np.exp(values["pace"])
        eta = np.minimum(eta, limit)
        return np.log(limit * growth * (1 - eta) / (limit - eta + eta * growth * (1 - limit)))

    def stan_body(self, setting: Setting) -> str:
        return """
            vector[rows(eta)] now = at_most(eta, asymptote);
            vector[rows(eta)] growth = asymptote ./ (now + (asymptote - now) .* exp(-pace));
            return log(growth .* (1 - now) ./ (1 - now .* growth));
        """


def _around(mean: float, sd: float) -> Pooled:
    spread = GammaPrecision(rate=round(sd**2, 2))
    return Pooled(levels=(), world=Normal(mean=mean, sd=sd), spread=(spread,))


class DoubleLogistic(Transition):
    """The fertility decline of bayesTFR: it gathers pace, runs, and slows."""

    kind, title = "double-logistic", "Double logistic"
    pace: Pooling = parameter(_around(-1.5, 0.6), "d, the fastest decline", low=0.25, high=2.5)
    end: Pooling = parameter(_around(0.3, 0.8), "Δ4, where the decline fades", low=1, high=2.5)
    early: Pooling = parameter(_around(-1, 1), "γ1, the log share of gathering pace")
    middle: Pooling = parameter(_around(0.5, 1), "γ2, the log share of full pace")
    late: Pooling = parameter(_around(1.5, 1), "γ3, the log share of slowing down")
    unseen_start: Pooling = parameter(
        Separate(prior=Normal()), "U, where the start was not observed", low=5.5, high=8.8
    )
    start_seen_above: float = Field(default=5, gt=2.5)
    """A first observation at least this high is taken as U, the start of the decline."""

    def formula(self) -> str:
        return (
            "f(η) = −d [expit(k (η − Δ4 − Δ3/2)/Δ3) − expit(k (η − U + Δ1/2)/Δ1)] above 1\n"
            "(Δ1, Δ2, Δ3) = (U − Δ4) softmax(γ),  k = 2 ln 9"
        )

    def check(self, setting: Setting) -> None:
        require_link(setting, Identity(), "A double logistic", "it is in children per woman")

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        return adjusted(super().parameters(setting), "unseen_start", probit=True, width=1)

    def _seen_start(self, setting: Setting) -> np.ndarray:
        first = setting.first_rows["value"].to_numpy(dtype=float)
        return np.where(first >= self.start_seen_above, first, 0)

    def derived(self, values: Values, setting: Setting) -> Values:
        seen = self._seen_start(setting)
        return {"start": np.where(seen > 0, seen, values["unseen_start"])}

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        start, end, k = values["start"], values["end"], 2 * log(9)
        shares = [np.exp(values[name]) for name in ("early", "middle", "late")]
        early, _, late = ((start - end) * share / sum(shares) for share in shares)
        slowing = expit(k * (eta - end - late / 2) / late)
        gathering = expit(k * (eta - start + early / 2) / early)
        return np.where(eta > 1, -values["pace"] * (slowing - gathering), 0)

    def stan_arguments(self, stan: Stan, setting: Setting) -> dict[str, str]:
        seen = self._seen_start(setting)
        stan.data("vector[C] seen_start", seen, "0 where the decline began before the data")
        stan.data("vector[C] start_is_unseen", 1.0 * (seen == 0))
        stan.compute("""
            vector[C] top = seen_start + start_is_unseen .* unseen_start;
            vector[C] range_unit = (top - end) ./ (exp(early) + exp(middle) + exp(late));
            vector[C] early_range = range_unit .* exp(early);
            vector[C] late_range = range_unit .* exp(late);
        """)
        return {name: name for name in ("pace", "top", "end", "early_range", "late_range")}

    def stan_body(self, setting: Setting) -> str:
        return """
            real k = 2 * log(9);
            vector[rows(eta)] slowing = inv_logit(k * ((eta - end) ./ late_range - 0.5));
            vector[rows(eta)] gathering = inv_logit(k * ((eta - top) ./ early_range + 0.5));
            vector[rows(eta)] above_one = ramp(eta - 1) ./ (2 * abs(eta - 1) + 1e-12);
            return pace .* (gathering - slowing) .* above_one;
        """
