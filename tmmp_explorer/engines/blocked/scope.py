"""Which models the blocked sampler takes. Stan takes them all."""

from collections.abc import Iterator

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.spec import Spec, built_in


def obstacle(design: Design) -> str | None:
    """Why the blocked sampler cannot fit this, if it cannot."""
    model = design.model
    if not isinstance(model.data_model, NoisyDataModel):
        return "exact data leave it no paths to draw"
    for spec in _within(model):
        if hasattr(spec, "kind") and type(spec) not in built_in():
            return f"{spec.title} is your own {spec.family}, whose twin no test holds to its Stan"
    if not isinstance(model.smoother, StateSpaceSmoother):
        return f"the {model.smoother.title} smoother has no state-space form"
    if type(model.data_model).likelihood is NoisyDataModel.likelihood:
        return f"the {model.data_model.title} data model does not give its likelihood row by row"
    return None


def _within(value: object) -> Iterator[Spec]:
    if isinstance(value, Spec):
        yield value
        value = tuple(field for _, field in value)
    if isinstance(value, tuple):
        for item in value:
            yield from _within(item)
