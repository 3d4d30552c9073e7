"""Cautions on estimates that cannot be true, or that the model does not describe."""

from collections.abc import Iterator
from math import inf

import numpy as np
import pandas as pd
from scipy.stats import iqr

from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.cautions.caution import ALWAYS, Caution, Span
from tmmp_explorer.fits.contents import PHASE_THREE, Contents
from tmmp_explorer.fits.posterior import on_link_scale
from tmmp_explorer.model.systematic.logistic import Approach, DoubleLogistic
from tmmp_explorer.model.systematic.splines import FallingSpline

# Values that rise this near to 100, and never pass it, may well be percentages.
_NEAR_100 = 85
_POPULATIONS_THAT_SHOW_A_RANGE = 8


def out_of_range(held: Contents) -> Iterator[Caution]:
    """Where the 95% limits leave a range that all the data keep to, and the link does not."""
    design, table = held.design, held.estimates
    value, (low, high) = design.setting.rows["value"], design.setting.link.range
    if value.min() < 0:
        return
    below = (table["lower_95"] < 0) & (low == -inf)
    if value.max() <= 1:
        outside = below | ((table["upper_95"] > 1) & (high == inf))
        text = "the 95% limits leave the range 0 to 1. If this is a share, use the logit link."
        yield from _on_rows("range", text, table[outside], design)
        return
    remedy = "end the timeline sooner" if _describes_a_fall(design) else "use the log link"
    text = f"the 95% limits fall below 0. If that cannot be, {remedy}."
    yield from _on_rows("range", text, table[below], design)
    if _NEAR_100 <= value.max() <= 100:
        later = table["year"] >= table["population"].map(_last_years(design))
        text = (
            "the 95% limits rise above 100. If these are percentages, read them with percent=True "
            "(--percent), and use the logit link."
        )
        yield from _on_rows("range", text, table[later & (table["upper_95"] > 100)], design)


def boundless(held: Contents) -> Iterator[Caution]:
    """Where the link sets no ceiling, and the limits reach far beyond anything in the data."""
    design, table, link = held.design, held.estimates, held.design.setting.link
    if link.range[1] < inf or len(design.populations) < _POPULATIONS_THAT_SHOW_A_RANGE:
        return
    value = design.setting.column("value")
    seen = link.forward(value[value > link.range[0]])
    if not (len(seen) and iqr(seen) > 0):
        return
    lower, median, upper = (
        on_link_scale(design, table[k].to_numpy()) for k in ("lower_95", "median", "upper_95")
    )
    far = (upper - lower > np.ptp(seen)) | (upper - np.maximum(median, seen.max()) > iqr(seen))
    text = (
        "the 95% limits reach far beyond any value in the data, and may be impossible. "
        "Do not quote these years: end the timeline sooner, or review any shock in the series."
    )
    yield from _on_rows("boundless", text, table[far], design)


def past_the_decline(held: Contents) -> Iterator[Caution]:
    last = _last_years(held.design)
    spans = {name: [(int(last[name]) + 1, ALWAYS[1])] for name in held.past_the_decline}
    if spans:
        text = f"{PHASE_THREE}. Do not use the projections: fit tfr-2100 for those."
        yield Caution("past the decline", text, spans)


def against_the_transition(held: Contents) -> Iterator[Caution]:
    """A model of a rise, given data that mostly fall, or the reverse, projects a turn."""
    design = held.design
    falls = _describes_a_fall(design)
    if not (falls or isinstance(design.model.systematic, Approach)):
        return
    own = design.setting.rows.sort_values("year", kind="stable").groupby("population")
    change = own["value"].last() - own["value"].first()
    moved = change[(own["year"].nunique() > 2) & (change.abs() > 0.1 * own["value"].first().abs())]
    contrary = moved.index[(moved > 0) == falls]
    if len(contrary) > len(change) / 2:
        way, other = ("fall", "rise") if falls else ("rise", "fall")
        last = _last_years(design)
        text = (
            f"the data {other}, but this model describes a {way}, and projects one. "
            "Fit with no model named, to get one that suits the data."
        )
        spans = {name: [(int(last[name]) + 1, ALWAYS[1])] for name in contrary}
        yield Caution("direction", text, spans)


def _describes_a_fall(design: Design) -> bool:
    return isinstance(design.model.systematic, FallingSpline | DoubleLogistic)


def _last_years(design: Design) -> pd.Series:
    return design.setting.rows.groupby("population")["year"].max()


def _on_rows(kind: str, text: str, rows: pd.DataFrame, design: Design) -> Iterator[Caution]:
    spans: dict[str, list[Span]] = {}
    for name, own in rows.groupby("population")["year"]:
        years = own.to_numpy()
        runs = np.split(years, np.flatnonzero(np.diff(years) > design.setting.step) + 1)
        spans[str(name)] = [(int(run[0]), int(run[-1])) for run in runs]
    if spans:
        yield Caution(kind, text, spans)
