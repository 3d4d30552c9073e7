"""Taking rulings and corrections into a fit, without fitting every population again."""

import json
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.fits.assembly import assembled
from tmmp_explorer.fits.contents import Contents, contents
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fits.outliers import REFIT_PIT
from tmmp_explorer.fits.posterior import draws_by_label
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fits.tmmp import world_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.following import followed
from tmmp_explorer.fitting.refitting import ALONE
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.review.workspace import Workspace, unrecorded

_SPLICED = (
    "This fit is spliced from a whole fit and refits after review, and has the worst of their "
    "diagnostics. The other populations and the shared parameters do not feel the changes."
)


def amended(fit: Fit, workspace: Workspace, **options: Any) -> Fit:
    """The fit, with each population whose rulings or corrections it predates fitted again alone.

    The other populations and the shared parameters keep their draws, and do not feel the change.
    Rulings that only the fit has stay, unless the record overrules them.
    `options` go to `Fit.refit`.
    """
    data = workspace.corrected(fit.data)
    rulings, given = workspace.rulings(data), unrecorded(workspace, fit)
    for name in sorted(set(workspace.unseen(fit)["population"]) & set(fit.populations)):
        kept, lapsed = followed(given, fit.data, data, name)
        own = fit.refit(name, data, rulings=[*kept, *rulings], **options)
        fit = own if len(fit.populations) == 1 else spliced(fit, own)
        fit.draws.attrs["notes"] = json.dumps([*json.loads(fit.draws.attrs["notes"]), *lapsed])
    return fit


def spliced(whole: Fit, own: Fit) -> Fit:
    """`whole`, with one population's rows, rulings and draws taken from its refit."""
    started, (name,), attrs = time.perf_counter(), own.populations, whole.draws.attrs
    design = _design(whole, own)
    sampled = Sampled(
        _draws(whole, own, design),
        {str(key): stat.to_numpy() for key, stat in whole.draws["sample_stats"].items()},
        Convergence.stored(attrs, own.draws.attrs),
        _notes(whole, own, design),
        json.loads(attrs["settings"]),
    )
    tree = assembled(
        design,
        sampled,
        stan_source=attrs["stan_source"],
        rulings=(*(r for r in whole.rulings if r.population != name), *own.rulings),
        far=world_of(whole).facts["far"],
        seconds=attrs["seconds"] + own.draws.attrs["seconds"] + time.perf_counter() - started,
        approximation=(own if whole.converged else whole).draws.attrs["approximation"],
    )
    scores = tree["log_likelihood"].variables["value"]
    kept = _log_likelihood(whole, own)[:, tree["log_likelihood"]["row"]].reshape(scores.shape)
    scores.values = np.where(np.isnan(kept), scores, kept)
    return Fit(tree)


def _log_likelihood(whole: Fit, own: Fit) -> np.ndarray:
    """(draw, row), each from its own fit: a refit's path suits only the sds drawn with it."""
    old, new = (
        fit.draws["log_likelihood"]["value"]
        .reindex(row=range(len(fit.data)))
        .to_numpy()
        .reshape(-1, len(fit.data))
        for fit in (whole, own)
    )
    others = whole.data.frame[POPULATION] != own.populations[0]
    return np.hstack([old[:, others], new[_picks(len(old), len(new))]])


def _picks(count: int, among: int) -> np.ndarray:
    """Each of the refit's draws is used equally often, or as nearly so as the counts allow."""
    return np.arange(count) * among // count


def _notes(whole: Fit, own: Fit, design: Design) -> tuple[str, ...]:
    """The whole fit's, and one for each refit, with what its sampler had to say."""
    opening = f"{own.populations[0]} was refitted alone."
    # `assembled` adds the new design's notes.
    needless = {*contents(whole).design.notes, *design.notes, *contents(own).design.notes, *ALONE}
    before, said = (
        [note for note in json.loads(fit.draws.attrs["notes"]) if note not in needless]
        for fit in (whole, own)
    )
    kept = [note for note in before if not note.startswith(opening)]
    return (
        *dict.fromkeys([*kept, _SPLICED]),
        " ".join([opening, *(n for n in said if n not in kept)]),
    )


def _design(whole: Fit, own: Fit) -> Design:
    """The population's rows come last."""
    before, after = contents(whole).design, contents(own).design
    others = (before.data.frame[POPULATION] != own.populations[0]).to_numpy()
    frame = pd.concat([before.data.frame[others], after.data.frame], ignore_index=True)
    judged = after.screening.assign(**{REFIT_PIT: contents(own).outliers["loo_pit"]})
    screening = pd.concat([before.screening[others], judged], ignore_index=True)
    data = replace(before.data, frame=frame, _origin=None)
    design = lay_out(before.model, data, screening=screening)
    same_reference = design.from_first or design.reference[0] == before.reference[0]
    if same_reference and np.array_equal(design.years, before.years):
        return design
    # The timeline followed the data, and must not move with them.
    return lay_out(before.model.replace(timeline=own.model.timeline), data, screening=screening)


def _draws(whole: Fit, own: Fit, design: Design) -> Draws:
    old, new = contents(whole), contents(own)
    shape = old.variables["eta"].shape[:2]
    count, place = shape[0] * shape[1], old.populations.index(own.populations[0])
    picks = _picks(count, len(new.draws["eta"]))
    draws, rng = dict(old.draws), np.random.default_rng(0)
    for key, variable in old.variables.items():
        if POPULATION in variable.dims and key in new.draws:
            axis = variable.dims.index(POPULATION) - 1
            draws[str(key)] = joined = old.draws[str(key)].copy()
            np.moveaxis(joined, axis, 0)[place] = new.draws[str(key)][picks].take(0, axis)
    for key in old.design.shared.keys() - design.shared.keys():
        draws.pop(key, None)
    for key, parameter in design.shared.items():
        if parameter.per_row and set(parameter.labels or ()) <= set(old.populations):
            columns = [
                _column(new, key, name)[picks]
                if name in own.populations
                else _column(old, key, name)
                for name in parameter.labels or ()
            ]
            draws[key] = np.reshape(columns, (-1, count)).T
        elif parameter.per_row:
            rows = [int(label) for label in getattr(old.design.shared.get(key), "labels", ())]
            kept = old.design.data.frame[POPULATION].to_numpy()[rows] != own.populations[0]
            pieces = [old.draws[key][:, kept]] if rows else []
            draws[key] = np.hstack(pieces + ([new.draws[key][picks]] if key in new.draws else []))
        elif not parameter.fixed and (parameter.labels is not None or key not in draws):
            by_label = draws_by_label(parameter, old.variables, count, rng)
            draws[key] = by_label[:, 0] if parameter.labels is None else by_label
    return {key: values.reshape(*shape, *values.shape[1:]) for key, values in draws.items()}


def _column(held: Contents, key: str, label: str) -> np.ndarray:
    return held.draws[key][:, (held.design.shared[key].labels or ()).index(label)]
