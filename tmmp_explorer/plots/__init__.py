"""Results in, HoloViews objects out. The app shows nothing that is not here."""

from tmmp_explorer.plots.errors import error_densities, error_parts, horseshoe
from tmmp_explorer.plots.estimates import country, part, shares, totals, transition, transitions
from tmmp_explorer.plots.findings.transitions import differences, smoother_sd, spline_transition
from tmmp_explorer.plots.findings.why import explain, influence, search, sensitivity
from tmmp_explorer.plots.health import pit_histogram, predictive_check, prior_posterior, trace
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
from tmmp_explorer.plots.multiples import small_multiples
from tmmp_explorer.plots.paper.countries import atlas, countries
from tmmp_explorer.plots.paper.printing import save
from tmmp_explorer.plots.prior import prior_paths, prior_transitions
from tmmp_explorer.plots.smoothers import (
    smoother_covariance,
    smoother_paths,
    smoother_projections,
    smoother_widths,
)
from tmmp_explorer.plots.surveys import observations
from tmmp_explorer.plots.validation import coverage, errors_by, held_out

__all__ = [
    "age_trends",
    "atlas",
    "cause_ages",
    "cause_broad_ages",
    "cause_fractions",
    "cause_holdout",
    "cause_rates",
    "cause_residuals",
    "cause_study",
    "children_by_age",
    "countries",
    "country",
    "coverage",
    "differences",
    "error_densities",
    "error_parts",
    "errors_by",
    "explain",
    "fertility_by_age",
    "held_out",
    "horseshoe",
    "influence",
    "observations",
    "observed_fractions",
    "part",
    "pit_histogram",
    "precision_gain",
    "predictive_check",
    "prior_paths",
    "prior_posterior",
    "prior_transitions",
    "region_effects",
    "save",
    "search",
    "sensitivity",
    "shares",
    "small_multiples",
    "smoother_covariance",
    "smoother_paths",
    "smoother_projections",
    "smoother_sd",
    "smoother_widths",
    "spline_transition",
    "totals",
    "trace",
    "transition",
    "transitions",
    "u5mr",
    "u5mr_map",
    "u5mr_regions",
    "u5mr_strata",
]
