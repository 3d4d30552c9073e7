"""Models of total fertility."""

from tmmp_explorer.model.data_models.base import Exact
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.priors import HalfNormal
from tmmp_explorer.model.smoothers.level_noise import LevelNoise
from tmmp_explorer.model.smoothers.stationary import WhiteNoise
from tmmp_explorer.model.systematic.logistic import DoubleLogistic
from tmmp_explorer.model.systematic.splines import FallingSpline
from tmmp_explorer.model.timeline import Timeline

_TFR = Model(
    name="tfr-spline",
    systematic=FallingSpline(),
    smoother=WhiteNoise(sd=HalfNormal()),
    data_model=Exact(),
    timeline=Timeline(end=2038, reference="first"),
)
MODELS = {
    _TFR: "Total fertility in decline: a falling B-spline (Susmann and Alkema 2025)",
    _TFR.replace(name="tfr-double-logistic", systematic=DoubleLogistic(), smoother=LevelNoise()): (
        "Total fertility in decline: the Phase II model of bayesTFR (Alkema et al. 2011)"
    ),
}
