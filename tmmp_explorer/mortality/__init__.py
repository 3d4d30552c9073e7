"""Child mortality by cause, and from birth histories.

Both are laid out as read, model, fit, check and simulate. They share the other rooms' reader,
engines, rule for stopping, verdict and file format, and `BaseFit`; not `Fit`, whose every method
is about populations by years.
"""

from tmmp_explorer.mortality.births import (
    BirthsFit,
    as_observations,
    brass,
    children_by_age,
    cohort_rates,
    direct_estimates,
    estimate_fertility,
    fit_births,
    pool_estimates,
    read_full_histories,
    read_neighbours,
    read_summary_histories,
    simulate_births,
)
from tmmp_explorer.mortality.causes import (
    CauseFit,
    CauseModel,
    cause_study,
    fit_causes,
    read_causes,
    simulate_causes,
)

__all__ = [
    "BirthsFit",
    "CauseFit",
    "CauseModel",
    "as_observations",
    "brass",
    "cause_study",
    "children_by_age",
    "cohort_rates",
    "direct_estimates",
    "estimate_fertility",
    "fit_births",
    "fit_causes",
    "pool_estimates",
    "read_causes",
    "read_full_histories",
    "read_neighbours",
    "read_summary_histories",
    "simulate_births",
    "simulate_causes",
]
