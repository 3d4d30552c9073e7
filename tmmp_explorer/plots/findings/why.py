"""Pictures of `influence`, `explain`, `sensitivity` and `search`."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.analysis.why.answers import CLEAR
from tmmp_explorer.errors import InputError
from tmmp_explorer.plots import style
from tmmp_explorer.plots.findings import rows

_UP, _DOWN, _NOISE = "Raises it", "Lowers it", "Within noise"
_WAYS = {_UP: style.PALETTE[0], _DOWN: style.PALETTE[1], _NOISE: style.GREY}
_MOST_ROWS = 15


def _unit(table: pd.DataFrame, made_by: str) -> Unit:
    if "unit" not in table.attrs:
        raise InputError(f"Give the table that `{made_by}` returned.")
    return Unit(*table.attrs["unit"])


def _shifts(
    table: pd.DataFrame, names: list[str], start: np.ndarray, unit: Unit, **options: Any
) -> hv.Overlay:
    """Bars from `start`, with whiskers of twice the Monte Carlo error."""
    shift, reach = table["shift"].to_numpy(), CLEAR * table["mcse"].to_numpy() * unit.scale
    clear = table["clear"] if "clear" in table else np.abs(shift) * unit.scale > reach
    ways = np.where(clear, np.where(shift > 0, _UP, _DOWN), _NOISE)
    start, end = start * unit.scale, (start + np.nan_to_num(shift)) * unit.scale
    layers = [
        rows.upright(start[0]),
        rows.bars(start, end, ways, _WAYS),
        rows.whiskers(-np.arange(len(end)), end - reach, end + reach),
    ]
    return rows.figure(layers, names, xlim=style.span(start, end - reach, end + reach), **options)


def _in(words: str, symbol: str) -> str:
    return f"{words} ({symbol})" if symbol else words


def influence(table: pd.DataFrame) -> hv.Overlay:
    """Each survey's shift of the estimate, with twice its Monte Carlo error."""
    unit, facts = _unit(table, "influence"), table.attrs
    names = [f"{row.source} {row.year}: {unit.number(row.value)}" for row in table.itertuples()]
    title = f"{facts['population']} in {facts['year']}: what each survey does to the estimate"
    x = _in("With the survey, less without", unit.of_a_change)
    return _shifts(
        table, names, np.zeros(len(table)), unit, x=x, title=rows.cautioned(title, table)
    )


def explain(table: pd.DataFrame) -> hv.Overlay:
    """A waterfall from the first fit's estimate to the second's."""
    unit, facts = _unit(table, "explain"), table.attrs
    start = facts["before"] + (table["shift"].cumsum() - table["shift"]).to_numpy()
    was, now = unit.text(facts["before"]), unit.text(facts["after"])
    title = rows.cautioned(f"{facts['population']} in {facts['year']}: from {was} to {now}", table)
    return _shifts(table, table["cause"].tolist(), start, unit, x=unit.axis, title=title)


def sensitivity(table: pd.DataFrame) -> hv.Overlay:
    """For each prior, the estimate that it moves most."""
    unit = _unit(table, "sensitivity")
    ordered = table.sort_values("shift", key=abs, ascending=False)
    most = ordered.drop_duplicates("prior").head(_MOST_ROWS)
    return _shifts(
        most,
        [f"{row.prior}, on {row.population}" for row in most.itertuples()],
        np.zeros(len(most)),
        unit,
        x=_in("Shift at twice the prior's weight", unit.of_a_change),
        title=rows.cautioned(
            f"What each prior does to an estimate for {table.attrs['year']}", most
        ),
    )


def search(table: pd.DataFrame) -> hv.Overlay:
    """Each candidate's gain over the starting model, with twice its standard error."""
    scored = table.dropna(subset="gain").head(2 * _MOST_ROWS)
    if scored.empty:
        raise InputError(f"No model was scored. {table.attrs.get('summary', '')}")
    y, gain, reach = -np.arange(len(scored)), 100 * scored["gain"], 200 * scored["gain_se"]
    groups = np.select(
        [
            scored["chosen"],
            scored["status"].isin(["not converged", "covers badly"]),
            scored["score"].isna(),
        ],
        ["Chosen", "Cannot win", "Not on every cutoff"],
        "On every cutoff",
    )
    colours = {
        "Chosen": style.PALETTE[2],
        "On every cutoff": style.PALETTE[0],
        "Cannot win": style.ALERT,
        "Not on every cutoff": style.GREY,
    }
    layers = [
        rows.upright(),
        rows.whiskers(y, gain - reach, gain + reach),
        rows.dots(gain, y, groups, colours, legend=True),
    ]
    start = table.attrs.get("start", "the starting model")
    low, high = style.span(gain - reach, gain + reach)
    return rows.figure(
        layers,
        [name.removeprefix(f"{start} ") for name in scored["model"]],
        x="Gain in held-out score (%), with twice its standard error",
        title=f"Candidates, against {start}",
        xlim=(max(low, -100), high),
    )
