"""Models of contraceptive use and unmet need."""

from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.links import Logit
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import Pooled
from tmmp_explorer.model.priors import HalfNormal, Normal
from tmmp_explorer.model.smoothers.stationary import AR1
from tmmp_explorer.model.smoothers.walks import RW1
from tmmp_explorer.model.systematic.splines import ApproximateLogistic, RisingSpline
from tmmp_explorer.model.systematic.trends import Level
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
_OWN_SD = Pooled(levels=(), world=Normal(mean=-3, sd=1), spread=(HalfNormal(sd=0.5),))
MODELS = {
    _MCPR: "Modern contraceptive use: a rising B-spline (Susmann and Alkema 2025)",
    _MCPR.replace(name="mcpr-logistic", systematic=ApproximateLogistic(level=_LEVEL)): (
        "Modern contraceptive use: logistic growth"
    ),
    _MCPR.replace(name="mcpr-nos", data_model=NOS()): (
        "Modern contraceptive use: the B-spline, passing over outlying surveys"
    ),
    _MCPR.replace(name="mcpr-nos-own-sd", smoother=AR1(sd=_OWN_SD), data_model=NOS()): (
        "Modern contraceptive use: mcpr-nos, with shocks of a size of its own in each country"
    ),
    _MCPR.replace(name="unmet-nos", systematic=Level(), smoother=RW1(), data_model=NOS()): (
        "Unmet need among women who use no modern method: a random walk, passing over outliers"
    ),
}
