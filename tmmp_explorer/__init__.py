"""Build, fit and review Bayesian temporal models for multiple populations.

Names are imported when first used, so that the command line and the sampler start quickly.
"""

import importlib
from typing import Any

_HOMES = {
    "analysis.comparison": "compare",
    "analysis.fertility": "phases trajectories",
    "analysis.findings": "differences error_densities smoother_sd spline_parts",
    "analysis.search.race": "search",
    "analysis.search.stacking": "stack",
    "analysis.simulation": "simulate",
    "analysis.tables": "save_estimates",
    "analysis.totals": "aggregate change demand_satisfied reaching shared_shocks shares",
    "analysis.validation": "grid predictions scores validate",
    "analysis.why.explanation": "explain",
    "analysis.why.influence": "influence",
    "analysis.why.sensitivity": "sensitivity",
    "app.explorer": "explore",
    "data": "Observations dataset read",
    "errors": "Cancelled FitError InputError",
    "fitting.fit": "Fit fit refit stan_code",
    "fitting.suggestion": "suggest",
    "loading": "load",
    "model.data_models.screening": "Ruling",
    "model.model": "Model",
    "model.parameters": "parameter",
    "model.pooling": "Pooling",
    "model.presets": "preset",
    "model.priors": "Prior",
    "model.smoothers.base": "StateSpaceSmoother System matrices",
    "model.systematic.base": "Transition",
    "model.timeline": "Timeline",
    "review.overview": "overview verdicts",
    "review.workspace": "Workspace",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}


def _components() -> dict[str, type]:
    """Every built-in component, prior and pooling, so that a new one needs no line here."""
    from tmmp_explorer.model.spec import built_in

    return {cls.__name__: cls for cls in built_in()}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return sorted([*_MODULE_OF, *_components()])
    if name in _MODULE_OF:
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    if name in ("mortality", "plots"):
        return importlib.import_module(f"{__name__}.{name}")
    if name[:1].isupper() and name in _components():
        return _components()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "mortality", "plots"]
