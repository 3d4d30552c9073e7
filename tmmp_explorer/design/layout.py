"""A model laid over data: its grid, groups, cells and parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations, limits
from tmmp_explorer.data.observations import doubts, uncut
from tmmp_explorer.data.reading.remarks import ESTIMATES
from tmmp_explorer.design.cells import Cells
from tmmp_explorer.design.groups import Tree, group_table
from tmmp_explorer.design.joint_prior import JointPrior
from tmmp_explorer.design.phases import Phases, in_the_steps_of
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.covariates import matching, on_grid
from tmmp_explorer.model.data_models.base import Exact, refuse
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.data_models.screening import Ruling, screen
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.model import Model, parameters_of, setting_of
from tmmp_explorer.model.parameters import PopulationParameter, SharedParameter, Values
from tmmp_explorer.model.pooling import USUAL_LEVELS, Pooled
from tmmp_explorer.model.presets.general import settled
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother
from tmmp_explorer.model.systematic.recovery import BORROWED
from tmmp_explorer.model.timeline import period_holding


@dataclass(frozen=True)
class Design:
    model: Model
    data: Observations  # every row, excluded or not
    screening: pd.DataFrame  # of every row
    setting: Setting  # its rows are those that are fitted, and keep their positions as the index
    groups: pd.DataFrame
    years: np.ndarray
    reference: np.ndarray  # each population's, as a position in `years`
    from_first: bool  # whether each population begins at its first observation
    parameters: dict[str, SharedParameter]  # those of the components
    hierarchies: dict[str, Hierarchy]
    covariates: np.ndarray  # (covariate, population, year)
    offset: np.ndarray  # (population, year)
    notes: tuple[str, ...]
    joint_prior: JointPrior | None = None
    phases: Phases | None = None  # if the model has a phase after the decline

    @property
    def populations(self) -> list[str]:
        return list(self.groups.index)

    @property
    def exact(self) -> bool:
        return isinstance(self.model.data_model, Exact)

    @property
    def level_is_data(self) -> bool:
        return "level" not in self.hierarchies

    @cached_property
    def shared(self) -> dict[str, SharedParameter]:
        """Every parameter that is not a population's own."""
        pooling = {p.name: p for chain in self.hierarchies.values() for p in chain.shared}
        return self.parameters | pooling

    @cached_property
    def trees(self) -> dict[tuple[str, ...], Tree]:
        chains = dict.fromkeys(chain.levels for chain in self.hierarchies.values())
        return {levels: Tree.of(self.groups, levels) for levels in chains if levels}

    def place(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The positions of each row's population and year."""
        return (
            self.groups.index.get_indexer(rows["population"]),
            pd.Index(self.years).get_indexer(rows["year"]),
        )

    def position_of(self, year: float) -> int:
        """Where the period that holds a year stands in `years`."""
        return period_holding(year, self.years, self.setting.step)

    @cached_property
    def cells(self) -> Cells:
        population, year = self.place(self.setting.rows)
        return Cells.covering(population, year - self.reference[population])

    @cached_property
    def cell_place(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cells.population, self.reference[self.cells.population] + self.cells.offset

    def shift(self, values: Values) -> np.ndarray:
        """Covariates and offset: (draw, population, year)."""
        if "beta" not in self.hierarchies:
            return self.offset[None]
        return self.offset + np.einsum("skc,kct->sct", values["beta"], self.covariates)


def lay_out(
    model: Model,
    data: Observations,
    rulings: tuple[Ruling, ...] = (),
    *,
    screening: pd.DataFrame | None = None,
    scale: tuple[float, float] | None = None,
) -> Design:
    """Check the data against the model, and lay the model over them.

    `screening` and `scale`, the centre and spread of automatic priors, are given where an earlier
    fit has settled them.
    """
    notes = doubts(data)
    is_settled = screening is not None and scale is not None  # by a global fit
    if screening is None:
        data = taken_by(model, data)
        screening = screen(data.frame, rulings, reference_source(model))
    is_kept = (screening["ruling"] != "exclude").to_numpy()
    if not is_kept.any():
        raise InputError(f"No row of {data.name} is left to fit.")
    kept = data.subset(is_kept)
    model, why_this_link = settled(model, kept.frame["value"])
    model.data_model.check_data(kept, model.link)
    observed = kept.frame["year"].to_numpy()
    if model.recovery and not is_settled:
        model = in_the_steps_of(observed, model, notes)
    step, years = model.timeline.step_for(observed), model.timeline.years(observed)
    off_grid = f"is not a whole number of {step}-year steps from {observed.min()}."
    refuse(kept, ~np.isin(observed, years), "year", f"{off_grid} Change the timeline's step.")

    cells = len(years) * len(kept.populations)
    limits.at_most(cells, limits.POPULATION_YEARS, data.name, "population-years to estimate")

    rows = data.frame.assign(possible_outlier=screening["possible_outlier"].to_numpy())[is_kept]
    phases = Phases.of(kept, years, step) if model.recovery else None
    if phases:
        rows = phases.from_the_decline_on(rows, years)
    setting = setting_of(model, rows, step)
    if scale is not None:
        setting = replace(setting, centre=scale[0], spread=scale[1])
    found = parameters_of(model, setting)
    if _starts_at_the_data(model, setting):
        del found["level"]
    own = {name: p for name, p in found.items() if isinstance(p, PopulationParameter)}
    levels = [n for p in own.values() if isinstance(p.pooling, Pooled) for n in p.pooling.levels]
    absent = [n for n in USUAL_LEVELS if n not in rows or rows[n].isna().all()]
    columns = [name for name in dict.fromkeys([*USUAL_LEVELS, *levels]) if name not in absent]
    for name in set(columns) - set(rows.columns):
        raise unknown(f"column of {data.name} to pool by:", name, rows.columns)
    notes += [f"The data have no {n}, so nothing is pooled by it." for n in absent if n in levels]
    if model.recovery and model.recovery.borrowed(setting) and not is_settled:
        notes.append(BORROWED)
    if data.indicator.modelled and not isinstance(model.data_model, Exact):
        notes.append(f"The data seem to be {ESTIMATES}")

    from_first = model.timeline.reference == "first" or isinstance(model.data_model, Exact)
    covariates, offset = _known_series(model, data, kept.populations, years, notes)
    design = Design(
        model=model,
        data=data,
        screening=screening,
        setting=setting,
        groups=group_table(kept, columns),
        years=years,
        reference=_reference(model, setting, years, from_first),
        from_first=from_first,
        parameters={name: p for name, p in found.items() if isinstance(p, SharedParameter)},
        hierarchies={name: Hierarchy.of(p, skip=absent) for name, p in own.items()},
        covariates=covariates,
        offset=offset,
        phases=phases,
        notes=(*why_this_link, *notes),
    )
    _ = design.trees  # groups that are not nested are refused here
    return design


def taken_by(model: Model, data: Observations) -> Observations:
    """A model with a phase after the decline takes the rows that the reader cut, too."""
    return uncut(data) if model.recovery else data


def reference_source(model: Model) -> str | None:
    """The source that possible outliers are judged against, if the model has any."""
    data_model = model.data_model
    return (
        data_model.reference if isinstance(data_model, NOS) and data_model.outlier_error else None
    )


def _starts_at_the_data(model: Model, setting: Setting) -> bool:
    """Whether exact data leave Ω no freedom, because nothing is added to it at the start."""
    if not isinstance(model.data_model, Exact):
        return False
    assert isinstance(model.smoother, StateSpaceSmoother)
    return setting.on_rate or model.smoother.stan_system().start is None


def _reference(model: Model, setting: Setting, years: np.ndarray, from_first: bool) -> np.ndarray:
    wanted = setting.first_rows["year"].to_numpy()
    if not from_first:
        wanted = np.full(len(wanted), model.timeline.reference_for(setting.rows["year"].to_numpy()))
    return np.abs(wanted[:, None] - years).argmin(axis=1)


def _known_series(
    model: Model, data: Observations, populations: list[str], years: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    frame = pd.concat([data.frame, data.unobserved], ignore_index=True)
    wanted = {
        "covariate": model.covariates.columns if model.covariates else (),
        "offset": (model.offset,) if model.offset else (),
    }
    stacks = []
    for role, patterns in wanted.items():
        columns = matching(patterns, data.frame)
        if patterns and not columns:
            notes.append(f"No column is named like {', '.join(patterns)}, so there is no {role}.")
        series = {column: on_grid(frame, column, populations, years) for column in columns}
        notes += [
            f"Where {column} was not given it is interpolated, or held at its nearest value."
            for column, (_, filled) in series.items()
            if filled
        ]
        grids = [grid for grid, _ in series.values()]
        stacks.append(np.reshape(grids, (len(grids), len(populations), len(years))))
    return stacks[0], stacks[1].sum(axis=0)
