"""The form on which a model of causes is chosen."""

from functools import partial
from typing import Any

from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.spec import kinds_of
from tmmp_explorer.mortality.causes import FACTORS, CauseCounts, CauseModel, groups_of

_VARIANTS: dict[str, dict[str, object]] = {
    "The paper's model": {},
    "No interactions": {"interactions": False},
    "Correlated causes": {"correlated": True},
    "Multistage, independent draws": {"multistage": "independent"},
    "Multistage, shared draws": {"multistage": "shared"},
}
_NEED_A_LEVEL = ("level-noise", "scaled-ar1")
_OWN = "own"
_GROUPINGS = {
    "default": "The default",
    "separate": "A walk for each",
    "together": "One walk for all",
    _OWN: "My own groups",
}


class ModelForm:
    def __init__(self, counts: CauseCounts) -> None:
        self.variant, self.smoother = next(iter(_VARIANTS)), "rw2"
        self.groupings = dict.fromkeys(FACTORS, "default")
        self.groups = {f: groups_of(CauseModel(), f, counts.labels(f)) for f in FACTORS}

    def model(self) -> CauseModel:
        groups = {
            f"{factor}_groups": self.groups[factor] if own == _OWN else own
            for factor, own in self.groupings.items()
        }
        return CauseModel(smoother=self.smoother, **_VARIANTS[self.variant], **groups)

    def draw(self) -> Any:
        kinds = {k: cls.title for k, cls in kinds_of(Smoother).items() if k not in _NEED_A_LEVEL}
        pickers = [
            controls.select(
                "Variant", list(_VARIANTS), self.variant, partial(setattr, self, "variant")
            ),
            controls.select("Walks", kinds, self.smoother, partial(setattr, self, "smoother")),
            *(
                controls.select(
                    f"{factor.capitalize()}s share",
                    _GROUPINGS,
                    own,
                    partial(self.groupings.__setitem__, factor),
                )
                for factor, own in self.groupings.items()
            ),
        ]
        typed = [
            group_boxes("Group", self.groups[f]) for f, own in self.groupings.items() if own == _OWN
        ]
        return [blocks.row(pickers), typed]


def group_boxes(word: str, groups: dict[str, str]) -> Any:
    """A box for each label, which changes its group in `groups`."""
    return blocks.row(
        [
            controls.text(f"{word} of {label}", own, partial(groups.__setitem__, label), "medium")
            for label, own in groups.items()
        ]
    )
