"""Age- and cause-specific mortality from registration counts, after Schumacher et al. (2022)."""

from tmmp_explorer.mortality.causes.fit import CauseFit, fit_causes
from tmmp_explorer.mortality.causes.model.options import CauseModel, groups_of
from tmmp_explorer.mortality.causes.read.counts import (
    DIMS,
    FACTORS,
    TEACHING_SET,
    CauseCounts,
    match_label,
    read_causes,
)
from tmmp_explorer.mortality.causes.simulate.draw import simulate_causes
from tmmp_explorer.mortality.causes.simulate.study import cause_study

__all__ = [
    "DIMS",
    "FACTORS",
    "TEACHING_SET",
    "CauseCounts",
    "CauseFit",
    "CauseModel",
    "cause_study",
    "fit_causes",
    "groups_of",
    "match_label",
    "read_causes",
    "simulate_causes",
]
