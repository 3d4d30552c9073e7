"""The labels by which several fits are told apart."""

from collections.abc import Collection, Mapping, Sequence

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import BaseFit, cautions_of
from tmmp_explorer.fitting.fit import Fit

Fits = Fit | Sequence[Fit] | Mapping[str, Fit]
_CAUTION = " [caution]"


def unique(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} ({number})" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(candidate for candidate in numbered if candidate not in taken)


def marked(label: str, fit: BaseFit, populations: Collection[str] | None = None) -> str:
    """A fit's label wherever it is shown, which says so if it is not to be relied on.

    Given the `populations` on show, only cautions on those count.
    """
    cautions = cautions_of(fit) if populations is None else cautions_of(fit).on(populations)
    if fit.converged and cautions:
        return label.removesuffix(_CAUTION) + _CAUTION
    return _with_convergence(label, fit)


def _with_convergence(label: str, fit: BaseFit) -> str:
    mark = "" if fit.converged else " [approximate]" if fit.approximate else " [not converged]"
    return label.removesuffix(mark) + mark


def named(fits: Fits) -> dict[str, Fit]:
    """The labels are keys and column names too, so cautions do not change them."""
    items = [fits] if isinstance(fits, BaseFit) else fits
    pairs = items.items() if isinstance(items, Mapping) else [(None, fit) for fit in items]
    found: dict[str, Fit] = {}
    for label, fit in pairs:
        if not isinstance(fit, Fit):
            raise InputError(f"Expected a fit from `fit` or `refit`, not {fit!r:.60}.")
        found[unique(str(label or fit.name), found)] = fit
    if not found:
        raise InputError("Give at least one fit.")
    return {_with_convergence(label, fit): fit for label, fit in found.items()}
