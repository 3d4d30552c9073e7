"""The model for any indicator."""

from tmmp_explorer.model.model import Model
from tmmp_explorer.model.smoothers.stationary import Matern
from tmmp_explorer.model.systematic.trends import LinearTrend

MODELS = {
    Model(name="general", systematic=LinearTrend(), smoother=Matern()): (
        "Any indicator: a pooled linear trend and a Matérn process, with priors scaled to the data"
    ),
}
