"""Published models, and a general one."""

import os
from pathlib import Path

from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.model.covariates import Covariates
from tmmp_explorer.model.data_model import Exact
from tmmp_explorer.model.level_noise import LevelNoise
from tmmp_explorer.model.links import Log, Logit
from tmmp_explorer.model.logistic import DoubleLogistic
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.normal_errors import NormalErrors
from tmmp_explorer.model.nos import NOS
from tmmp_explorer.model.pooling import Pooled
from tmmp_explorer.model.priors import HalfNormal, Normal
from tmmp_explorer.model.smoothers import AR1, RW1, Matern, PSpline, WhiteNoise
from tmmp_explorer.model.splines import ApproximateLogistic, FallingSpline, RisingSpline
from tmmp_explorer.model.systematic import Level, LinearTrend
from tmmp_explorer.model.timeline import Timeline

_LEVEL = Pooled(world=Normal(sd=3), spread=(HalfNormal(sd=3),))
_MCPR = Model(
    name="mcpr-spline",
    link=Logit(),
    systematic=RisingSpline(level=_LEVEL),
    smoother=AR1(sd=HalfNormal(sd=2)),
    data_model=NormalErrors(source_sd=HalfNormal(sd=0.1)),
    timeline=Timeline(start=1970, end=2030, step=1, reference=1990),
)
_TFR = Model(
    name="tfr-spline",
    systematic=FallingSpline(),
    smoother=WhiteNoise(sd=HalfNormal()),
    data_model=Exact(),
    timeline=Timeline(end=2038, reference="first"),
)
_ON_LINK_SCALE = NormalErrors(scale="link")
_MODELS = {
    _MCPR: "Modern contraceptive use: a rising B-spline (Susmann and Alkema 2025)",
    _MCPR.replace(name="mcpr-logistic", systematic=ApproximateLogistic(level=_LEVEL)): (
        "Modern contraceptive use: logistic growth"
    ),
    _MCPR.replace(name="mcpr-nos", data_model=NOS()): (
        "Modern contraceptive use: the B-spline, passing over outlying surveys"
    ),
    _MCPR.replace(name="unmet-nos", systematic=Level(), smoother=RW1(), data_model=NOS()): (
        "Unmet need among women who use no modern method: a random walk, passing over outliers"
    ),
    _TFR: "Total fertility in decline: a falling B-spline (Susmann and Alkema 2025)",
    _TFR.replace(name="tfr-double-logistic", systematic=DoubleLogistic(), smoother=LevelNoise()): (
        "Total fertility in decline: the Phase II model of bayesTFR (Alkema et al. 2011)"
    ),
    Model(
        name="b3",
        link=Log(),
        smoother=PSpline(sd=Pooled(levels=())),
        data_model=_ON_LINK_SCALE,
        timeline=Timeline(step=1),
    ): "Child mortality, after the UN's B3 in outline: a log-linear trend and P-splines",
    Model(
        name="gbd",
        link=Log(),
        systematic=Level(),
        smoother=Matern(),
        data_model=_ON_LINK_SCALE,
        covariates=Covariates(),
        offset="offset*",
    ): "After the Global Burden of Disease in outline: covariates, an offset and a Matérn process",
    Model(name="general", systematic=LinearTrend(), smoother=Matern()): (
        "Any indicator: a pooled linear trend and a Matérn process, with priors scaled to the data"
    ),
}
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
