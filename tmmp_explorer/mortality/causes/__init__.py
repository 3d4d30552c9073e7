"""Age- and cause-specific mortality from registration counts, after Schumacher et al. (2022)."""

from tmmp_explorer.mortality.causes.counts import CauseCounts, read_causes
from tmmp_explorer.mortality.causes.fit import CauseFit, fit_causes
from tmmp_explorer.mortality.causes.model import CauseModel
from tmmp_explorer.mortality.causes.simulate import simulate_causes

__all__ = ["CauseCounts", "CauseFit", "CauseModel", "fit_causes", "read_causes", "simulate_causes"]
