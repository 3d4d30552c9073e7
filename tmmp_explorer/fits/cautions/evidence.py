"""Cautions on data that are too few, too still, or at odds with each other."""

from collections.abc import Iterator

import pandas as pd

from tmmp_explorer.data.text import count, listing
from tmmp_explorer.design.layout import Design
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.cautions.caution import ALWAYS, Caution
from tmmp_explorer.fits.contents import Contents
from tmmp_explorer.model.data_models.counts import Counts
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.systematic.logistic import Approach

FEWEST_TO_POOL = 3
_ROWS_THAT_STAND_ALONE = 20
_FEWEST_EQUAL_VALUES = 6
_SWOLLEN = 2  # a source's sd, over that of the usual gap between a survey and its neighbours


def refuse_constant(design: Design) -> None:
    """With no variation and no known error, every sd is drawn to 0, and no sampler can finish."""
    rows, source_sd = design.setting.rows, design.shared.get("source_sd")
    own = rows.groupby("population")["value"]
    known_errors = (rows["se"] > 0).any() or (source_sd is not None and source_sd.fixed)
    if isinstance(design.model.data_model, Counts) or known_errors:
        return
    if own.nunique().max() == 1 and own.size().max() > 2:
        values = listing(f"{name} is always {value:g}" for name, value in own.first().items())
        raise InputError(
            f"The values of {design.data.name} never vary ({values}), so there is no trend or "
            "error to estimate. Check that this is the right column, or give standard errors."
        )


def never_varying(held: Contents) -> Iterator[Caution]:
    design = held.design
    if isinstance(design.model.data_model, Counts):  # no events, year after year, is a finding
        return
    own = design.setting.rows.groupby("population")["value"]
    still = own.nunique() == 1
    enough = own.size() >= (2 if still.all() else _FEWEST_EQUAL_VALUES)
    if (still & enough).any():
        text = (
            "the values never vary, so the limits say little about what could happen. "
            "Check whether they are capped, rounded or copied from year to year."
        )
        yield Caution.of("constant", text, still.index[still & enough])


def too_few(held: Contents) -> Iterator[Caution]:
    design = held.design
    rows, names = design.setting.rows, design.populations
    if design.joint_prior or not any(chain.levels for chain in design.hierarchies.values()):
        return  # the world is known, or there is nothing to learn of it
    years = rows.groupby("population")["year"].agg(["min", "max"]).astype(int)
    if len(names) < FEWEST_TO_POOL and (
        design.setting.on_rate or len(rows) < _ROWS_THAT_STAND_ALONE
    ):
        fault = f"too few data to pool ({count(len(rows))} of {count(len(names), 'population')})"
        remedy = _way_to_borrow(design)
    elif (years["min"] == years["max"]).all():
        fault, remedy = "no population has data for two years", "Add data for other years."
    else:
        return
    text = f"{fault}, so before and after the data the estimates rest on the priors. {remedy}"
    spans = {
        str(name): [(ALWAYS[0], first - 1), (last + 1, ALWAYS[1])]
        for name, first, last in years.itertuples()
    }
    yield Caution("few", text, spans)


def _way_to_borrow(design: Design) -> str:
    model = design.model
    if not (isinstance(model.systematic, Approach) and model.link.range == (0, 1)):
        return "Add more populations, or refit under a fit of many."
    world = "mcpr-nos" if isinstance(model.data_model, NOS) else "mcpr-spline"
    return f"For contraceptive use, `tmmp refit {world}` would borrow from the world."


def conflicting_series(held: Contents) -> Iterator[Caution]:
    rows = held.design.setting.rows
    for lower, higher in held.conflicting_series:
        text = (
            f"two series conflict: {_surveys(rows.loc[lower])} against "
            f"{_surveys(rows.loc[higher])}. Find out which is right, and exclude the other."
        )
        yield Caution.of("conflict", text, [rows.loc[lower[0], "population"]])


def swollen_sources(held: Contents) -> Iterator[Caution]:
    """Where a source's sd has grown to take in a few gross errors."""
    rows, gaps = held.design.setting.rows, held.gaps
    absorbed = gaps["in_conflict"] & (gaps["source_sd"] > _SWOLLEN * gaps["usual_sd"])
    for source, own in _by_source_to_blame(rows, absorbed, gaps["error"]):
        text = (
            f"the error of the source {source!r} has swollen to take in {_cells(own)}, so all its "
            "surveys count for little. Check those, and correct or exclude them."
        )
        yield Caution.of("swollen", text, own["population"].unique())


def followed_conflicts(held: Contents) -> Iterator[Caution]:
    """Counts have no error that could swell, so the path itself goes through a source's errors."""
    rows, gaps = held.design.setting.rows, held.gaps
    if not isinstance(held.design.model.data_model, Counts) or rows["source"].nunique() == 1:
        return  # in a lone source they cannot be told from real shocks
    followed = gaps["in_conflict"] & (gaps["error"].abs() < gaps["gap"].abs() / 2)
    for source, own in _by_source_to_blame(rows, followed, gaps["gap"]):
        if len(own) > 1:
            text = (
                f"the estimate follows {_cells(own)}, of the source {source!r}, against the other "
                "surveys, since counts are given no error but that of sampling. Correct or exclude "
                "those, or use a data model that has other errors."
            )
            yield Caution.of("followed", text, own["population"].unique())


def _by_source_to_blame(
    rows: pd.DataFrame, doubted: pd.Series, errors: pd.Series
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The doubted rows of each source in which they make over half of the squared errors.

    A source that is noisy throughout owes that to no survey in particular.
    """
    squares, source = errors**2, rows["source"]
    share = (squares * doubted).groupby(source).sum() / squares.groupby(source).sum()
    return iter(rows[doubted & (source.map(share) > 0.5)].groupby("source"))


def _cells(rows: pd.DataFrame) -> str:
    return listing((f"{row.population} {row.year}" for row in rows.itertuples()), 6)


def _surveys(rows: pd.DataFrame) -> str:
    values = (f"{row.value:.3g} in {row.year}" for row in rows.itertuples())
    return f"{listing(rows['source'].unique())} ({listing(values, 5)})"
