"""One population's estimate, had its surveys been others."""

import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.why.answers import Estimate, estimate_in
from tmmp_explorer.design.draws import from_the_prior
from tmmp_explorer.design.joint_prior import JointPrior
from tmmp_explorer.design.layout import reference_source
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import completed
from tmmp_explorer.fits.tmmp import world_of
from tmmp_explorer.fitting.fit import Fit, fit
from tmmp_explorer.model.data_models.screening import Ruling, screen
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.parameters import Values

# A population with this share of the rows shapes the world, so it is not refitted under it.
_SHAPES_THE_WORLD = 0.25
_PRIOR_DRAWS = 4000


def is_refit(held: Fit) -> bool:
    return "world" in held.draws.children


def ruled_rows(held: Fit) -> pd.DataFrame:
    """The data, with each row's `ruling`."""
    design = contents(held).design
    return design.data.frame.assign(ruling=design.screening["ruling"].to_numpy())


@dataclass(frozen=True)
class WhatIf:
    """Every set of `rows` here is like `ruled_rows`."""

    population: str
    year: int
    seed: int
    cancel: threading.Event | None

    def refits_alone(self, under: Fit) -> bool:
        share = (under.data.frame["population"] == self.population).mean()
        return is_refit(under) or share < _SHAPES_THE_WORLD

    def as_it_is(self, under: Fit) -> Estimate:
        """What `given` would give for the fit's own rows."""
        if is_refit(under) or not self.refits_alone(under):
            return estimate_in(under, self.population, self.year)
        return self.given(under, ruled_rows(under).query("population == @self.population"))

    def given(self, under: Fit, rows: pd.DataFrame) -> Estimate:
        """With these rows as the population's, and everything else as in the fit."""
        if (rows["ruling"] == "exclude").all():
            return self._with_no_data(under)
        if self.refits_alone(under):
            data = replace(under.data, frame=_frame(rows))
            again = under.refit(
                self.population, data, rulings=_rulings(rows), seed=self.seed, cancel=self.cancel
            )
        else:
            others = ruled_rows(under).query("population != @self.population")
            timeline = under.model.timeline.settled(under.data.frame["year"].to_numpy())
            again = self.world(under.model.replace(timeline=timeline), under, others, rows)
        return estimate_in(again, self.population, self.year)

    def world(self, model: Model, like: Fit, *parts: pd.DataFrame) -> Fit:
        """A global fit to the rows of all the parts."""
        rows = pd.concat(parts)
        data = replace(like.data, frame=_frame(rows))
        return fit(model, data, rulings=_rulings(rows), seed=self.seed, cancel=self.cancel)

    def _with_no_data(self, under: Fit) -> Estimate:
        """From the other populations alone."""
        if contents(under).design.exact or not (is_refit(under) or len(under.populations) > 1):
            raise InputError(f"Nothing can be said of {self.population} with none of its data.")
        world, rng = world_of(under), np.random.default_rng(self.seed)
        own = under.data.subset(under.data.frame["population"] == self.population)
        design = world.lay_out(
            world.model, own, screen(own.frame, (), reference_source(under.model))
        )
        prior = from_the_prior(design, _PRIOR_DRAWS, rng, _learnt(design.joint_prior, rng))
        drawn = completed(design, prior, _PRIOR_DRAWS, rng)
        return Estimate.of(drawn["eta"][None, :, 0, design.position_of(self.year)])


def _learnt(joint: JointPrior | None, rng: np.random.Generator) -> Values:
    if joint is None:
        return {}
    free = joint.mean + rng.standard_normal((_PRIOR_DRAWS, len(joint.mean))) @ joint.factor.T
    parts = np.split(free, np.cumsum([p.size for p in joint.parameters])[:-1], axis=1)
    return {p.name: joint.value(p, own) for p, own in zip(joint.parameters, parts, strict=True)}


def _frame(rows: pd.DataFrame) -> pd.DataFrame:
    kept = rows[rows["ruling"] != "exclude"].drop(columns="ruling")
    return kept.sort_values(["population", "year"], kind="stable", ignore_index=True)


def _rulings(rows: pd.DataFrame) -> list[Ruling]:
    ruled = rows[~rows["ruling"].isin(["", "exclude"])]
    return [
        Ruling(row.population, int(row.year), row.ruling, source=row.source, value=row.value)
        for row in ruled.itertuples()
    ]
