"""Models of total fertility."""

from tmmp_explorer.model.data_models.base import Exact
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.priors import HalfNormal
from tmmp_explorer.model.smoothers.level_noise import LevelNoise
from tmmp_explorer.model.smoothers.scaled import ScaledAR1
from tmmp_explorer.model.smoothers.stationary import WhiteNoise
from tmmp_explorer.model.systematic.logistic import DoubleLogistic
from tmmp_explorer.model.systematic.recovery import Recovery
from tmmp_explorer.model.systematic.splines import FallingSpline
from tmmp_explorer.model.timeline import Timeline

_TFR = Model(
    name="tfr-spline",
    systematic=FallingSpline(),
    smoother=WhiteNoise(sd=HalfNormal()),
    data_model=Exact(),
    timeline=Timeline(end=2038, reference="first"),
)
_LOGISTIC = _TFR.replace(
    name="tfr-double-logistic", systematic=DoubleLogistic(), smoother=LevelNoise()
)
_TO_2100 = {"recovery": Recovery(), "timeline": Timeline(end=2098, reference="first")}
MODELS = {
    _LOGISTIC.replace(name="tfr-2100", **_TO_2100): (
        "Total fertility in every phase, to 2100: the UN's model, bayesTFR (Raftery et al. 2014)"
    ),
    _TFR.replace(name="tfr-2100-spline", **_TO_2100): (
        "Total fertility in every phase, to 2100: a falling B-spline, then the UN's last phase"
    ),
    _TFR: "Total fertility in decline: a falling B-spline (Susmann and Alkema 2025)",
    _LOGISTIC: "Total fertility in decline: the Phase II model of bayesTFR (Alkema et al. 2011)",
    _TFR.replace(name="tfr-scaled", smoother=ScaledAR1(sd=HalfNormal(), typical_level=4)): (
        "Total fertility in decline: the B-spline, with lasting shocks scaled by level and year"
    ),
}
