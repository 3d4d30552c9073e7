"""Pictures of child mortality: by cause, and from birth histories."""

from tmmp_explorer.plots.mortality.births import precision_gain, u5mr, u5mr_map
from tmmp_explorer.plots.mortality.causes import cause_fractions, cause_rates, cause_residuals

__all__ = [
    "cause_fractions",
    "cause_rates",
    "cause_residuals",
    "precision_gain",
    "u5mr",
    "u5mr_map",
]
