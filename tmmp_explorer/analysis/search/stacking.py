"""Several fits as one mixture (Yao et al. 2018)."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.comparison import compare
from tmmp_explorer.analysis.totals.together import is_vague, moving_together
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.assembly import design_in
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.cautions.caution import Cautions
from tmmp_explorer.fits.contents import Contents, contents
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fitting.fit import Fit, fit
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.fitting.naming import Fits

_MOST_DRAWS = 4000
_OF_ONE_MODEL = ("posterior", "posterior_predictive", "sample_stats", "log_likelihood")


def _refuse(what: str) -> NoReturn:
    raise InputError(f"A stack has estimates, but no {what} of its own. Ask one of its members.")


@dataclass(frozen=True, eq=False)
class _Mixed(Contents):
    tree: xr.DataTree

    @cached_property
    def outliers(self) -> pd.DataFrame:
        return storage.group_as_table(self.tree.children["judged"])

    @cached_property
    def values(self) -> NoReturn:
        _refuse("parameters or transitions")


@moving_together.register
def _moving_together(held: _Mixed) -> np.ndarray:
    return held.tree["together"]["eta"].to_numpy()[0]


@is_vague.register
def _is_vague(held: _Mixed) -> bool:
    return bool(held.tree.attrs["vague_sharing"])


class Stack(Fit):
    """A mixture of fits. Its `model`, and its verdicts on the data, are the heaviest member's."""

    _kind = "stack"
    _tables = ("estimates", "outliers", "diagnostics")  # type: ignore[assignment]

    def _parameter_names(self) -> Iterable[str]:
        _refuse("parameters")

    @cached_property
    def _contents(self) -> Contents:
        return _Mixed(self._posterior, partial(design_in, self.draws), self.draws)


def stack(fits: Fits, weights: Sequence[float] | None = None, *, seed: int = 1) -> Stack:
    """A mixture of fits that is plotted, exported, totalled and saved like one.

    `weights` are in the fits' order, such as those of `search`. Left out, they are `compare`'s.
    """
    chosen = provenance.of_one_indicator(fits)
    if weights is None:
        weights = compare(chosen).set_index("model")["weight"][list(chosen)].round(3).tolist()
    shares = _as_shares(weights, len(chosen))
    members = sorted(zip(shares, chosen, chosen.values(), strict=True), key=lambda m: -m[0])
    shares, labels, kept = zip(*(member for member in members if member[0] > 0), strict=True)
    lead, mixture = kept[0], partial(_mixture, labels, kept, np.array(shares), seed)
    groups = {name: node.to_dataset() for name, node in lead.draws.children.items()}
    tree = xr.DataTree.from_dict(
        {name: group for name, group in groups.items() if name not in _OF_ONE_MODEL}
        | {
            "posterior": mixture(lambda held: held.draws["eta"]),
            "together": mixture(moving_together),
        }
        | {"judged": storage.table_as_group(contents(lead).outliers)}
    )
    in_words = "; ".join(
        f"{label}, {share:.0%}" for label, share in zip(labels, shares, strict=True)
    )
    tree.attrs = (
        lead.draws.attrs
        | _verdict(kept)
        | {
            "kind": Stack._kind,
            "members": in_words,
            "vague_sharing": int(any(is_vague(contents(member)) for member in kept)),
            "notes": json.dumps([f"A stack of {in_words}."]),
            "inputs": json.dumps(json.loads(lead.draws.attrs["inputs"]) | {"model": "stack"}),
        }
    )
    return Stack(tree)


def stack_of_the_best(found: pd.DataFrame, data: DataLike, **options: Any) -> Stack:
    """Fit each model to which `search` gave weight to all the data. The options are `fit`'s."""
    best = found[found["weight"] > 0]
    fits = [fit(found.attrs["models"][name], data, **options) for name in best["model"]]
    return stack(fits, best["weight"])


def _as_shares(weights: Sequence[float], fits: int) -> np.ndarray:
    shares = pd.to_numeric(pd.Series(list(weights)), errors="coerce").to_numpy(dtype=float)
    if len(shares) != fits or not (np.isfinite(shares).all() and shares.min() >= 0 < shares.sum()):
        raise InputError(f"Give {fits} weights, none negative and not all 0, not {list(weights)}.")
    return shares / shares.sum()


def _mixture(
    labels: Sequence[str],
    fits: Sequence[Fit],
    shares: np.ndarray,
    seed: int,
    draws_of: Callable[[Contents], np.ndarray],
) -> xr.Dataset:
    """Each draw has all its populations from one member, so that totals hang together."""
    lead, rng = contents(fits[0]).variables["eta"], np.random.default_rng(seed)
    paths = []
    for label, member in zip(labels, fits, strict=True):
        eta = contents(member).variables["eta"]
        if (
            member.populations != fits[0].populations
            or not np.isin(lead["year"], eta["year"]).all()
        ):
            raise InputError(f"{label} does not cover the populations and years of {labels[0]}.")
        paths.append(draws_of(contents(member))[..., np.isin(eta["year"], lead["year"])])
    total = min(_MOST_DRAWS, *(len(own) / share for own, share in zip(paths, shares, strict=True)))
    counts = np.floor(shares * total + 1e-9).astype(int)
    picked = [own[rng.permutation(len(own))[:n]] for own, n in zip(paths, counts, strict=True)]
    mixed = rng.permutation(np.concatenate(picked))
    mixed[:, np.isnan(mixed).any(axis=0)] = np.nan  # before a member's path begins
    coords = {"chain": [0], "draw": np.arange(len(mixed))}
    coords |= {name: lead[name].to_numpy() for name in ("population", "year")}
    return xr.Dataset({"eta": (tuple(coords), mixed[None])}, coords)


def _verdict(fits: Sequence[Fit]) -> dict[str, object]:
    """The worst member's diagnostics, and every member's cautions."""
    attrs = [member.draws.attrs for member in fits]
    cautions = {json.dumps(asdict(c)): c for member in fits for c in cautions_of(member)}
    return {
        "convergence": json.dumps(asdict(Convergence.stored(*attrs))),
        "approximation": next((own["approximation"] for own in attrs if own["approximation"]), ""),
        "cautions": Cautions(tuple(cautions.values())).to_json(),
        "seconds": sum(float(own["seconds"]) for own in attrs),
    }
