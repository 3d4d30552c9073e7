"""What the pictures of both models share: choosing rows, titles, and sheets of panels."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.data.text import as_text
from tmmp_explorer.fits.base import BaseFit
from tmmp_explorer.fits.summaries import QUANTILES
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.births import ALL
from tmmp_explorer.mortality.causes import match_label
from tmmp_explorer.plots import style

PANEL_HEIGHT = 250


def where(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """The rows with these labels, in any case. None is the first label."""
    for column, label in labels.items():
        known = table[column].map({own: as_text(own) for own in table[column].unique()})
        chosen = known.iloc[0] if label is None else match_label(column, label, known.unique())
        table = table[known == chosen]
    return table


def per_thousand(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{c: 1000 * table[c] for c in (*QUANTILES, "u5mr") if c in table})


def log_ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round numbers for a log axis: the sparsest kind that gives at least four."""
    powers = 10 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    for steps in ([1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], np.arange(2, 20) / 2):
        ticks = [float(tick) for tick in np.outer(powers, steps).flat if low <= tick <= high]
        if len(ticks) >= 4:
            break
    return [(tick, f"{tick:g}") for tick in ticks or (low, high)]


def place(rows: pd.DataFrame) -> str:
    region = rows["region"].iloc[0]
    return "All regions" if region == ALL else region


def titled(title: str, fit: BaseFit, rows: pd.DataFrame) -> str:
    """Marked only if the fit's doubts bear on the rows that are drawn."""
    return marked(title, fit) if rows["caution"].astype(bool).any() else title


def by(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    return {str(label): rows for label, rows in table.groupby(column, sort=False)}


def fans(table: pd.DataFrame, column: str, x: str, *, legend: bool = True) -> list[hv.Element]:
    """A line with its band for each label in the column."""
    tables = by(table, column)
    return style.fans(tables, x, style.colours_of(tables), show_legend=legend)


def sheet(panels: Sequence[hv.Overlay], *, one_measure: bool = False) -> hv.Layout:
    """Panels of one measure name it only at the left."""
    columns = 2 if len(panels) == 4 else 3
    shown = [
        panel.opts(ylabel="") if one_measure and number % columns else panel
        for number, panel in enumerate(panels)
    ]
    return style.side_by_side(shown, columns)
