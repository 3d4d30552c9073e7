"""Models of mortality."""

from tmmp_explorer.model.covariates import Covariates
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.data_models.series import SeriesErrors
from tmmp_explorer.model.links import Log
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import Pooled
from tmmp_explorer.model.smoothers.stationary import Matern
from tmmp_explorer.model.smoothers.walks import RW2, PSpline
from tmmp_explorer.model.systematic.trends import Level
from tmmp_explorer.model.timeline import Timeline

_ON_LINK_SCALE = NormalErrors(scale="link")
MODELS = {
    Model(
        name="b3",
        link=Log(),
        smoother=PSpline(sd=Pooled(levels=())),
        data_model=_ON_LINK_SCALE,
        timeline=Timeline(step=1),
    ): "Child mortality, after the UN's B3 in outline: a log-linear trend and P-splines",
    Model(
        name="b3-series",
        link=Log(),
        # P-splines with a knot in every year, nearly, in a form that the filter can steer.
        smoother=RW2(sd=Pooled(levels=())),
        data_model=SeriesErrors(),
        timeline=Timeline(step=1),
    ): "Child mortality from series of survey values that err together, after B3 in outline",
    Model(
        name="gbd",
        link=Log(),
        systematic=Level(),
        smoother=Matern(),
        data_model=_ON_LINK_SCALE,
        covariates=Covariates(),
        offset="offset*",
    ): "After the Global Burden of Disease in outline: covariates, an offset and a Matérn process",
}
