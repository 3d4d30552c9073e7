"""The change in an estimate between two fits, split by cause."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.analysis.why import answers, changes, shapley
from tmmp_explorer.analysis.why.answers import Estimate
from tmmp_explorer.analysis.why.what_if import WhatIf, is_refit, ruled_rows
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.sampler import Progress, check_settings
from tmmp_explorer.model.model import Model

NOISE, ALONE = "Monte Carlo noise", "fitting it alone, under a global fit"
_BEYOND_NOISE = 3  # Monte Carlo errors
_MOST_GLOBAL_CAUSES = 3  # which need six global fits between the two
# It is the deed that moved the estimate: the survey itself pulled the other way.
_DEEDS = {
    "overruled survey": "overruling",
    "removed survey": "removing",
    "corrected survey": "correcting",
}


def explain(
    before: Fit,
    after: Fit,
    population: str,
    *,
    year: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """A row for each cause of the change in the median for `year`, by default the last in both.

    The `shift`s sum to the change, and each is `clear` if beyond twice its Monte Carlo error,
    `mcse`. The last row is what no cause accounts for. `attrs["summary"]` is a sentence.
    """
    check_settings(seed=seed)
    for fit in (before, after):
        answers.check_fit(fit)
    provenance.of_one_indicator({"The first": before, "the second": after})
    name = contents(after).find(population)
    names = contents(before).find(name), name
    if year is None:
        year = min(answers.period_of(fit, None) for fit in (before, after))
    start, end = (
        answers.estimate_in(f, n, year) for f, n in zip((before, after), names, strict=True)
    )
    between = _Between(before, after, names, WhatIf(name, year, seed, cancel))
    causes, change, noise = (
        between.causes,
        end.median - start.median,
        np.hypot(start.mcse, end.mcse),
    )

    unsettled = False
    if len(causes) <= 1 and is_refit(before) == is_refit(after):
        shifts, errors = [change] * len(causes), [noise] * len(causes)
    else:
        subsets, found = shapley.subsets_of(len(causes)) if causes else [], {}
        for done, subset in enumerate(subsets):
            if progress:
                progress(f"Fitting {len(subsets)} mixtures of the two", done / len(subsets))
            found[subset] = between.estimate({causes[place] for place in subset})
        shifts, errors = [], []
        if causes:
            parts = shapley.shares(len(causes), lambda s: found[s].median, lambda s: found[s].mcse)
            shifts, errors = (part.tolist() for part in parts)
            ends = found[frozenset()], found[frozenset(range(len(causes)))]
            noise = np.hypot(noise, np.hypot(ends[0].mcse, ends[1].mcse))
            unsettled = not all(estimate.converged for estimate in found.values())

    rest = change - sum(shifts)
    fitted_alone = is_refit(before) != is_refit(after) or bool(causes)
    last = ALONE if fitted_alone and abs(rest) > _BEYOND_NOISE * noise + 1e-12 else NOISE
    rows = sorted(zip(causes, shifts, errors, strict=True), key=lambda row: -abs(row[1]))
    table = pd.DataFrame([*rows, (last, rest, noise)], columns=["cause", "shift", "mcse"])
    table["clear"] = (table["shift"].abs() > answers.CLEAR * table["mcse"]) & (
        table["cause"] != NOISE
    )
    doubts = [cautions_of(f).cell([n], year) for f, n in zip((before, after), names, strict=True)]
    if unsettled and start.converged and end.converged:
        doubts.append("A refit between the two has not converged.")
    table["caution"] = " ".join(dict.fromkeys(filter(None, doubts)))
    summary = _summary(table, name, year, start, end, Unit.of(after.model, after.data))
    facts = {"population": name, "year": year, "before": start.median, "after": end.median}
    return answers.answered(table, after, summary, **facts)


@dataclass
class _Between:
    """The fits that have some of the second's differences from the first."""

    before: Fit
    after: Fit
    names: tuple[str, str]
    what_if: WhatIf
    _worlds: dict[frozenset[str], Fit] = field(default_factory=dict)

    @cached_property
    def causes(self) -> list[str]:
        return [*self._surveys.changed, *self._global]

    @cached_property
    def _surveys(self) -> changes.Surveys:
        return changes.surveys(self.before, self.after, self.names)

    @cached_property
    def _global(self) -> dict[str, list[str]]:
        """The causes that change the global fit, each with its fields of the model."""
        parts = changes.model_parts(self.before, self.after)
        together = {"; ".join(parts): list(parts.values())} if parts else {}
        if is_refit(self.before) or is_refit(self.after):
            if together or changes.same_world(self.before, self.after):
                return together
            return {f"the global fit behind it ({changes.OTHERS})": []}
        apart = {cause: [name] for cause, name in parts.items()}
        others: dict[str, list[str]] = {}
        if changes.others_differ(self.before, self.after, self.names):
            others[changes.OTHERS] = []
        separable = len(apart | others) <= _MOST_GLOBAL_CAUSES and self._mix(list(parts.values()))
        return (apart if separable else together) | others

    def _mix(self, fields: list[str]) -> bool:
        """Whether every mixture of the two models is a model."""
        try:
            for count in range(1, len(fields)):
                for some in combinations(fields, count):
                    self._model(list(some))
        except InputError:
            return False
        return True

    def _model(self, fields: list[str]) -> Model:
        model = self.before.model.replace(
            **{name: getattr(self.after.model, name) for name in fields}
        )
        end = max(self.what_if.year, model.timeline.end or 0)
        return model.replace(timeline=model.timeline.replace(end=end))

    def estimate(self, taken: set[str]) -> Estimate:
        if not taken:
            return self._what_if(self.names[0]).as_it_is(self.before)
        if taken == set(self.causes) and (self._global or is_refit(self.after)):
            return self.what_if.as_it_is(self.after)
        world = self._world(frozenset(taken & set(self._global)))
        name = self.names[world is not self.before]
        return self._what_if(name).given(world, self._rows(taken).assign(population=name))

    def _what_if(self, name: str) -> WhatIf:
        return WhatIf(name, self.what_if.year, self.what_if.seed, self.what_if.cancel)

    def _rows(self, taken: set[str]) -> pd.DataFrame:
        chosen = [pair[cause in taken] for cause, pair in self._surveys.changed.items()]
        return pd.concat([rows for rows in (self._surveys.same, *chosen) if len(rows)] or chosen)

    def _world(self, taken: frozenset[str]) -> Fit:
        if len(taken) in (0, len(self._global)):
            return self.after if taken else self.before
        if taken not in self._worlds:
            like = self.after if changes.OTHERS in taken else self.before
            others = ruled_rows(like)
            others = others[~others["population"].isin(self.names)]
            own = self._rows(set(self.causes)).assign(population=self.names[1])
            model = self._model([name for cause in taken for name in self._global[cause]])
            self._worlds[taken] = self.what_if.world(model, like, others, own)
        return self._worlds[taken]


def _summary(
    table: pd.DataFrame, name: str, year: int, start: Estimate, end: Estimate, unit: Unit
) -> str:
    was, now = unit.text(start.median), unit.text(end.median)
    moved = f"{name}'s estimate for {year} went from {was} to {now}"
    clear = table[table["clear"]].sort_values("shift", key=abs, ascending=False)
    if clear.empty:
        reason = "nothing differs between the fits" if len(table) == 1 else "no cause stands out"
        return f"{moved}: {reason} but Monte Carlo noise."
    parts = [
        f"{_named(cause)} {'raised' if shift > 0 else 'lowered'} it by {unit.change(shift)}"
        for cause, shift in zip(clear["cause"], clear["shift"], strict=True)
    ]
    more = f"; the table has {len(parts) - 3} more" * (len(parts) > 3)
    reasons = "; ".join(parts[:3])
    return f"{moved}. {reasons[0].upper()}{reasons[1:]}{more}."


def _named(cause: str) -> str:
    """As the subject of a sentence."""
    kind, _, which = cause.partition(": ")
    if not which:
        return "fitting it alone" if cause == ALONE else cause
    if kind in _DEEDS:
        return f"{_DEEDS[kind]} the survey {which}"
    return f"the {kind} {which}" if kind.endswith("survey") else f"the change of {kind} ({which})"
