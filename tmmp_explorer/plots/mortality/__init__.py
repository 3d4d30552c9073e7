"""Pictures of child mortality: by cause, and from birth histories."""

from tmmp_explorer.plots.mortality.births import (
    age_trends,
    children_by_age,
    fertility_by_age,
    precision_gain,
    u5mr,
    u5mr_regions,
    u5mr_strata,
)
from tmmp_explorer.plots.mortality.causes import (
    cause_ages,
    cause_broad_ages,
    cause_fractions,
    cause_rates,
    observed_fractions,
)
from tmmp_explorer.plots.mortality.checks import cause_holdout, cause_residuals, cause_study
from tmmp_explorer.plots.mortality.maps import region_effects, u5mr_map

__all__ = [
    "age_trends",
    "cause_ages",
    "cause_broad_ages",
    "cause_fractions",
    "cause_holdout",
    "cause_rates",
    "cause_residuals",
    "cause_study",
    "children_by_age",
    "fertility_by_age",
    "observed_fractions",
    "precision_gain",
    "region_effects",
    "u5mr",
    "u5mr_map",
    "u5mr_regions",
    "u5mr_strata",
]
