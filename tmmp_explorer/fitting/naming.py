"""The labels by which several fits are told apart."""

from collections.abc import Collection, Mapping, Sequence

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import BaseFit
from tmmp_explorer.fitting.fit import Fit

Fits = Fit | Sequence[Fit] | Mapping[str, Fit]


def unique(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} ({number})" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(candidate for candidate in numbered if candidate not in taken)


def marked(label: str, fit: BaseFit) -> str:
    """A fit's label wherever it is shown, which says so if it is not to be relied on."""
    mark = "" if fit.converged else " [approximate]" if fit.approximate else " [not converged]"
    return label.removesuffix(mark) + mark


def named(fits: Fits) -> dict[str, Fit]:
    items = [fits] if isinstance(fits, BaseFit) else fits
    pairs = items.items() if isinstance(items, Mapping) else [(None, fit) for fit in items]
    found: dict[str, Fit] = {}
    for label, fit in pairs:
        if not isinstance(fit, Fit):
            raise InputError(f"Expected a fit from `fit` or `refit`, not {fit!r:.60}.")
        found[unique(str(label or fit.name), found)] = fit
    if not found:
        raise InputError("Give at least one fit.")
    return {marked(label, fit): fit for label, fit in found.items()}
