"""What every kind of fit has: draws, a verdict, a table of parameters and a file format."""

import copy
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.fits import storage
from tmmp_explorer.fits.cautions.caution import Caution, Cautions, from_json
from tmmp_explorer.fits.convergence import Convergence, mixing
from tmmp_explorer.fits.summaries import pooled, quantiles

AnyFit = TypeVar("AnyFit", bound="BaseFit")
_MOST_CAUTIONS_IN_A_VERDICT = 4


class BaseFit(ABC):
    """A view of one DataTree, which is also exactly what is saved."""

    _kind: ClassVar[str]
    # The methods that `tmmp export` may call.
    _tables: ClassVar[tuple[str, ...]] = ("estimates", "parameters", "diagnostics")

    def __init__(self, draws: xr.DataTree) -> None:
        self.draws = draws

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict}>"

    @abstractmethod
    def estimates(self) -> pd.DataFrame: ...

    @abstractmethod
    def _parameter_names(self) -> Iterable[str]:
        """The variables of the posterior that `parameters` lists."""

    def _find_cautions(self) -> Iterable[Caution]:
        """Check the answer. A saved fit holds what was found, and is not checked again."""
        return ()

    @property
    def cautions(self) -> tuple[str, ...]:
        """Doubts about the answer, which may hold even though the fit has converged."""
        return self._cautions.sentences()

    @property
    def converged(self) -> bool:
        """True only for exact draws that pass every diagnostic."""
        return self._convergence.converged and not self.approximate

    @property
    def approximate(self) -> bool:
        return bool(self.draws.attrs["approximation"])

    @property
    def verdict(self) -> str:
        """How far the fit can be trusted, in plain words."""
        attrs = self.draws.attrs
        opening = (
            f"Approximate: {attrs['approximation']}"
            if self.approximate
            else self._convergence.in_words()
        )
        cautions = [f"Caution: {sentence}" for sentence in self._cautions.sentences(brief=True)]
        if (more := len(cautions) - _MOST_CAUTIONS_IN_A_VERDICT) > 1:
            cautions[-more:] = [f"There are {more} more cautions."]
        return " ".join([opening, *cautions, *json.loads(attrs["notes"])])

    def diagnostics(self) -> pd.DataFrame:
        """One row: the verdict, the figures behind it, and the sampler's settings."""
        convergence = self._convergence
        row = {
            "converged": self.converged,
            "max_r_hat": convergence.max_r_hat,
            "min_ess_bulk": convergence.min_ess_bulk,
            "divergent_share": convergence.divergent_share,
            "seconds": float(self.draws.attrs["seconds"]),
            "approximate": self.approximate,
            "slowest": convergence.slowest,
            **{name: self._settings[name] for name in ("engine", "seed", "chains", "iterations")},
            "verdict": self.verdict,
            "cautions": " ".join(self.cautions),
        }
        return pd.DataFrame([row])

    def parameters(self) -> pd.DataFrame:
        """One row for each parameter, named like `tau` or `omega[Kenya]`, and any `caution`."""
        return self._parameter_table.assign(caution=self._cautions.cell(()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file. A failure leaves what was at `path` untouched."""
        storage.write(_holding(self.draws, self._cautions), path)

    @cached_property
    def _cautions(self) -> Cautions:
        kept = self.draws.attrs.get("cautions")
        doubt = "is approximate" if self.approximate else "has not converged"
        return Cautions(
            tuple(self._find_cautions()) if kept is None else from_json(kept),
            "" if self.converged else f"The fit {doubt}: see its verdict.",
        )

    @cached_property
    def _parameter_table(self) -> pd.DataFrame:
        return pd.concat(
            [_parameter_rows(self._posterior[name]) for name in self._parameter_names()],
            ignore_index=True,
        )

    @cached_property
    def _posterior(self) -> xr.Dataset:
        return self.draws["posterior"].to_dataset()

    @cached_property
    def _convergence(self) -> Convergence:
        return Convergence.stored(self.draws.attrs)

    @cached_property
    def _settings(self) -> dict[str, object]:
        return json.loads(self.draws.attrs["settings"])

    def _table(self, name: str) -> pd.DataFrame:
        return storage.group_as_table(self.draws.children[name])


def cautions_of(fit: BaseFit) -> Cautions:
    """With the populations and years that each applies to."""
    return fit._cautions


def predating(fit: AnyFit, populations: Iterable[str]) -> AnyFit:
    """The fit, cautioned that it has not seen the latest rulings on these populations."""
    names, kind = sorted(set(populations)), "stale"
    items = [caution for caution in fit._cautions if caution.kind != kind]
    if names:
        text = "this fit predates a ruling or a correction. Fit again to take it in."
        items.insert(0, Caution.of(kind, text, names))
    if tuple(items) == fit._cautions.items:
        return fit
    marked = copy.copy(fit)
    marked._cautions = Cautions(tuple(items), fit._cautions.doubt)
    marked.draws = _holding(fit.draws, marked._cautions)
    return marked


def _holding(draws: xr.DataTree, cautions: Cautions) -> xr.DataTree:
    tree = draws.copy(deep=False)
    tree.attrs = tree.attrs | {"cautions": cautions.to_json()}
    return tree


def kind_of(fit: BaseFit) -> str:
    return fit._kind


def tables_of(fit: BaseFit) -> tuple[str, ...]:
    """The methods that give its tables."""
    return fit._tables


def _parameter_rows(draws: xr.DataArray) -> pd.DataFrame:
    labels = [draws[dim].to_numpy() for dim in draws.dims[2:]]
    names = [
        f"{draws.name}[{', '.join(str(axis[i]) for axis, i in zip(labels, cell, strict=True))}]"
        if cell
        else draws.name
        for cell in np.ndindex(draws.shape[2:])
    ]
    samples = pooled(draws)
    limits = quantiles(samples)
    r_hat, ess = mixing(draws.to_numpy())
    columns = {name: limits[name] for name in ("median", "lower_95", "upper_95")}
    columns |= {"r_hat": r_hat, "ess_bulk": ess, "mean": samples.mean(0), "sd": samples.std(0)}
    return pd.DataFrame({"parameter": names} | {k: np.ravel(v) for k, v in columns.items()})
