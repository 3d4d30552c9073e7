"""Published models, and a general one."""

import os
from pathlib import Path

from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import contraception, fertility, general, mortality

_MODELS = contraception.MODELS | fertility.MODELS | mortality.MODELS | general.MODELS
PRESETS = {model.name: model for model in _MODELS}
SUMMARIES = {model.name: summary for model, summary in _MODELS.items()}


ModelLike = Model | str | os.PathLike[str]


def preset(name: str) -> Model:
    """A ready-made model, such as "mcpr-spline", "tfr-spline" or "general"."""
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return PRESETS[name]


def as_model(model: ModelLike) -> Model:
    """A model, the name of a preset, or the path of a TOML file."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"Expected a model, a preset's name or a TOML file, not {model!r:.60}.")
    path = Path(model)
    if model in PRESETS or not (path.suffix or len(path.parts) > 1 or path.is_file()):
        return preset(str(model))
    loaded = Model.from_toml(path)
    return loaded if "name" in loaded.model_fields_set else loaded.replace(name=path.stem)
