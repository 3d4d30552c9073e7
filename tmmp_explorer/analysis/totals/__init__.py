"""Quantities that must be worked out draw by draw: totals, targets, changes and shares."""

from tmmp_explorer.analysis.totals.means import aggregate
from tmmp_explorer.analysis.totals.need import demand_satisfied, shares
from tmmp_explorer.analysis.totals.sharing import shared_shocks
from tmmp_explorer.analysis.totals.targets import change, reaching

__all__ = ["aggregate", "change", "demand_satisfied", "reaching", "shared_shocks", "shares"]
