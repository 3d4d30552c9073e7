"""What can be chosen in the model of Schumacher et al. (2022)."""

from collections.abc import Mapping, Sequence
from math import inf, log, sqrt
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.parameters import SharedParameter
from tmmp_explorer.model.priors import Exponential, Prior, Uniform
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.smoothers.stationary import AR1
from tmmp_explorer.model.smoothers.walks import RW2
from tmmp_explorer.model.spec import Spec
from tmmp_explorer.mortality.causes.read import paper
from tmmp_explorer.mortality.causes.read.counts import match_label

Grouping = Literal["default", "separate", "together"] | dict[str, str]
_GROUPINGS = ("default", "separate", "together")


class CauseModel(Spec):
    """Poisson counts whose log rate is fixed effects + a shared walk γ + overdispersion ε.

    The defaults are the paper's. Series share a walk when their region, age and cause are each in
    the same group. A grouping is "separate", "together", or the group of every label, such as
    `{"0-6d": "newborn", "7-27d": "older", ...}`. "default" is the paper's grouping if the labels
    are the paper's, and otherwise "separate".
    """

    interactions: bool = True
    """Whether the fixed effects include age × cause, region × cause and age × region."""
    smoother: Smoother | None = RW2()
    """The prior of each walk. With None, rates do not change over time."""
    region_groups: Grouping = "default"
    age_groups: Grouping = "default"
    cause_groups: Grouping = "default"
    correlated: bool = False
    """Whether each cause's ε has its own sd, and is correlated with those of the other causes."""
    multistage: Literal["independent", "shared"] | None = None
    """Fit all causes together and each alone, and join the fits' draws independently or by rank."""
    sigma_gamma: Prior = Exponential(rate=-log(0.01) / 1)
    """The sd of a random walk's yearly shock, or the marginal sd of a stationary smoother."""
    sigma_epsilon: Prior = Exponential(rate=-log(0.01) / 5)
    """The sd of the overdispersion."""
    effect_sd: float = Field(default=sqrt(1000), gt=0, le=1000)
    """The prior sd of each fixed effect, and of each walk's yearly trend."""

    def __init__(self, /, **fields: Any) -> None:
        for name in ("region_groups", "age_groups", "cause_groups"):
            if isinstance(grouping := fields.get(name, "default"), Mapping):
                fields[name] = {str(label): str(group) for label, group in grouping.items()}
            elif not (isinstance(grouping, str) and grouping in _GROUPINGS):
                raise InputError(
                    f"{name} must be {listing(map(repr, _GROUPINGS))} or the group of each label, "
                    f"not {grouping!r}."
                )
        smoother = fields.get("smoother")
        if smoother == "none":  # the command line and TOML have no None
            fields["smoother"] = None
        elif smoother == "ar1" or (type(smoother) is AR1 and not smoother.model_fields_set):
            fields["smoother"] = AR1(rho=Uniform(low=-1))
        super().__init__(**fields)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.correlated and self.multistage:
            raise InputError(
                "The multistage fits take one cause each, so they cannot be correlated."
            )
        if self.smoother and (self.smoother.sd or self.smoother.change_sd):
            raise InputError("Set the size of the walks with sigma_gamma, not on the smoother.")
        for name in ("sigma_gamma", "sigma_epsilon"):
            self._scale(name)  # refuses a prior with no positive values
        return self

    def _scale(self, name: str) -> SharedParameter:
        meaning = "The sd of the walks" if name == "sigma_gamma" else "The sd of the overdispersion"
        return SharedParameter(name, meaning, getattr(self, name), (0, inf))

    @property
    def label(self) -> str:
        """A few words that tell this variant from the others."""
        groupings = {"regions": self.region_groups, "ages": self.age_groups}
        groupings["causes"] = self.cause_groups
        parts = [
            self.smoother.title if self.smoother else "No walks",
            "no interactions" * (not self.interactions),
            "correlated causes" * self.correlated,
            f"multistage with {self.multistage} draws" * bool(self.multistage),
            *(
                f"{factor} {grouping if isinstance(grouping, str) else 'regrouped'}"
                for factor, grouping in groupings.items()
                if self.smoother and grouping != "default"
            ),
        ]
        return ", ".join(filter(None, parts))


def groups_of(model: CauseModel, factor: str, labels: Sequence[str]) -> dict[str, str]:
    """The group of each of the data's labels for "region", "age" or "cause"."""
    grouping = getattr(model, f"{factor}_groups")
    if grouping == "default":
        return paper.groups(factor, labels)
    if isinstance(grouping, str):
        return {label: label if grouping == "separate" else "all" for label in labels}
    given = {match_label(factor, label, labels): g.strip() for label, g in grouping.items()}
    if left_out := [repr(label) for label in labels if not given.get(label)]:
        raise InputError(
            f"The {factor} grouping leaves out {listing(left_out)}. Give every {factor} a group."
        )
    return {label: given[label] for label in labels}
