"""What a global fit has learnt of the world: all that is needed to fit one population under it."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import Observations
from tmmp_explorer.design.joint_prior import JointPrior
from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.fits.posterior import draws_by_label
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.model import Model, parts_of, setting_of
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.pooling import POPULATION, WORLD, Pooled, Shared
from tmmp_explorer.model.priors import Normal
from tmmp_explorer.model.timeline import Timeline

_MOST_DRAWS = 1000


@dataclass(frozen=True)
class World:
    """Draws of the shared parameters and the groups' means, with the facts in an attribute."""

    draws: xr.Dataset

    @classmethod
    def of(
        cls, design: Design, posterior: xr.Dataset, far: float | None, converged: bool
    ) -> "World":
        of_rows = {name for name, parameter in design.shared.items() if parameter.per_row}
        shared = [
            name
            for name in posterior
            if POPULATION not in posterior.variables[name].dims and name not in of_rows
        ]
        stride = -(-posterior.sizes["chain"] * posterior.sizes["draw"] // _MOST_DRAWS)
        thinned = {name: posterior.variables[name][:, ::stride] for name in shared}
        draws = xr.Dataset(
            {
                name: (("sample", *own.dims[2:]), own.data.reshape(-1, *own.shape[2:]))
                for name, own in thinned.items()
            },
            {dim: posterior.variables[dim] for own in thinned.values() for dim in own.dims[2:]},
        )
        reference = "first" if design.from_first else int(design.years[design.reference[0]])
        first, *_, last = design.years[[0, -1]].tolist()
        facts = {
            "model": design.model.to_toml(),
            "timeline": [first, last, design.setting.step, reference],
            "scale": [design.setting.centre, design.setting.spread],
            "groups": design.groups.drop(columns=[WORLD, POPULATION]).to_dict("index"),
            "levels": {name: chain.levels for name, chain in design.hierarchies.items()},
            "far": far,
            "converged": converged,
        }
        return cls(draws.assign_attrs(facts=json.dumps(facts)))

    @cached_property
    def facts(self) -> dict[str, Any]:
        return json.loads(self.draws.attrs["facts"])

    @cached_property
    def model(self) -> Model:
        """With the timeline that the global fit settled on."""
        start, end, step, reference = self.facts["timeline"]
        timeline = Timeline(start=start, end=end, step=step, reference=reference)
        return Model.from_toml(self.facts["model"]).replace(timeline=timeline)

    @property
    def populations(self) -> list[str]:
        return list(self.facts["groups"])

    def shared_with(self, model: Model) -> list[str]:
        """The parts in which a model is the global fit's, so that their parameters carry over."""
        ours = self.model
        same = [slot for slot, part in parts_of(model).items() if part == getattr(ours, slot)]
        if setting_of(model).on_rate != setting_of(ours).on_rate:
            same = [slot for slot in same if slot != "smoother"]
        return same if model.link == ours.link else []

    def lay_out(self, model: Model, data: Observations, screening: pd.DataFrame) -> Design:
        """One population's design, with the world's knowledge as its prior."""
        placed = replace(data, frame=data.frame.assign(**self._groups_of(data)))
        scale = tuple(self.facts["scale"]) if model.link == self.model.link else None
        design = lay_out(model, placed, screening=screening, scale=scale)
        parts = [getattr(model, slot) for slot in self.shared_with(model)]
        borrowed = {name for part in parts for name in part.parameters(design.setting)}
        rng, hierarchies = np.random.default_rng(0), dict(design.hierarchies)
        known: dict[str, Any] = {}
        notes: list[str] = []
        for name in [name for name in hierarchies if name in borrowed]:
            chain = self._below_the_known(hierarchies[name], design.groups.iloc[0], known, notes)
            hierarchies[name], borrowed = chain, borrowed | {p.name for p in chain.shared}
        design = replace(design, data=data, hierarchies=hierarchies)
        for name, parameter in design.shared.items():
            if name in borrowed and name in self.draws and not parameter.fixed:
                known[name] = draws_by_label(parameter, self.draws, self.draws.sizes["sample"], rng)
        shared = [design.shared[name] for name in known]
        joint = JointPrior.fitted(shared, known) if shared else None
        return replace(design, joint_prior=joint, notes=(*design.notes, *dict.fromkeys(notes)))

    def _groups_of(self, data: Observations) -> dict[str, object]:
        """A population that the world knows stays in its groups there."""
        groups = self.facts["groups"]
        missing = {
            level: "Unknown" for level in next(iter(groups.values())) if level not in data.frame
        }
        return groups.get(data.populations[0], missing)

    def _below_the_known(
        self, chain: Hierarchy, groups: pd.Series, known: Values, notes: list[str]
    ) -> Hierarchy:
        """The part of a hierarchy below the narrowest group that the world has a mean for."""
        name, labels = chain.parameter.name, chain.parameter.labels
        if not isinstance(chain.parameter.pooling, Pooled | Shared):
            return chain
        unused = set(chain.levels) - set(self.facts["levels"][name])
        chain = Hierarchy.of(chain.parameter, skip=unused)
        for level in reversed(chain.levels):
            if level == POPULATION:
                continue
            means, dim = self.draws[chain.mean_name(level)], f"{chain.mean_name(level)}_group"
            if level == WORLD or groups[level] in means[dim]:
                means = means if level == WORLD else means.sel({dim: groups[level]})
                break
            notes.append(f"The global fit has no {level} {groups[level]!r}, so it is new too.")
        parent = SharedParameter(
            f"{name}_parent", "Its group's mean", Normal(), (-inf, inf), labels
        )
        known[parent.name] = means.to_numpy().reshape(len(means), -1)
        below = chain.levels.index(level) + 1
        levels, sds = chain.levels[below:], chain.sds[below:]
        return Hierarchy(chain.parameter, levels or (POPULATION,), parent, sds or (0.0,))
