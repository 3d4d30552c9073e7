"""Text and tables as HTML, for the app and the report. Every argument is escaped."""

from collections.abc import Mapping
from html import escape

import numpy as np
import pandas as pd

from tmmp_explorer.fits.base import BaseFit

STYLE = """
:host, body { font: 14px/1.45 Roboto, system-ui, sans-serif; color: #263238; }
h2 { font-size: 20px; font-weight: 500; margin: 6px 0 2px; }
h3 { font-size: 15px; font-weight: 700; margin: 12px 0 2px; }
p { margin: 3px 0; }
.hint { color: #546E7A; }
.box { padding: 8px 12px; margin: 4px 0; border-radius: 4px; border-left: 4px solid;
    overflow-wrap: anywhere; }
.error { background: #FDECEA; border-color: #C62828; }
.warning { background: #FFF4E0; border-color: #E69F00; }
.info { background: #E8F2F9; border-color: #0072B2; }
.good { background: #E6F5F0; border-color: #009E73; }
.empty { padding: 56px 24px; text-align: center; background: #F5F7F8;
    border-radius: 6px; color: #546E7A; }
.scroll { overflow: auto; max-height: 460px; }
table { border-collapse: collapse; font-size: 13px; }
th, td { padding: 4px 10px; text-align: left; vertical-align: top;
    border-bottom: 1px solid #ECEFF1; }
th { position: sticky; top: 0; background: white; border-bottom: 2px solid #CFD8DC; }
td.number, th.number { text-align: right; font-variant-numeric: tabular-nums; }
pre { background: #F5F7F8; padding: 12px; margin: 0; border-radius: 4px; font-size: 12.5px; }
.equation { font: 16px/1.6 "Cambria Math", "STIX Two Math", Georgia, serif; white-space: pre-wrap; }
.swatch { display: inline-block; width: 11px; height: 11px; border-radius: 2px; margin-right: 6px; }
"""
GRID_STYLE = """
.tabulator { font: 13px Roboto, system-ui, sans-serif !important; }
.tabulator-row { cursor: pointer; }
.tabulator-row.tabulator-selected { background: #D6E7F8 !important; color: #263238 !important; }
"""


def hint(text: str) -> str:
    return f'<p class="hint">{escape(text)}</p>' if text else ""


def subheading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def box(text: str, kind: str = "info") -> str:
    return f'<div class="box {kind}" role="status">{escape(text)}</div>' if text else ""


def empty(text: str) -> str:
    return f'<div class="empty">{escape(text)}</div>'


def code(text: str) -> str:
    return f'<div class="scroll"><pre>{escape(text)}</pre></div>'


def equations(by_part: Mapping[str, str]) -> str:
    rows = (
        f'<tr><td class="hint">{escape(part.replace("_", " ").capitalize())}</td>'
        f'<td class="equation">{escape(text)}</td></tr>'
        for part, text in by_part.items()
    )
    return f"<table>{''.join(rows)}</table>"


def verdict(label: str, fit: BaseFit, colour: str = "") -> str:
    swatch = f'<span class="swatch" style="background:{escape(colour)}"></span>' if colour else ""
    kind = "good" if fit.converged else "warning"
    return f'<div class="box {kind}">{swatch}<b>{escape(label)}</b> · {escape(fit.verdict)}</div>'


def table(frame: pd.DataFrame, *, most: int | None = 200) -> str:
    classes = [' class="number"' * (dtype.kind in "fiu") for dtype in frame.dtypes]
    head = "".join(
        f"<th{c}>{escape(str(n).replace('_', ' '))}</th>"
        for c, n in zip(classes, frame, strict=True)
    )
    body = "".join(
        "<tr>"
        + "".join(f"<td{c}>{_cell(value)}</td>" for c, value in zip(classes, row, strict=True))
        + "</tr>"
        for row in frame.iloc[:most].itertuples(index=False)
    )
    rest = hint(f"The first {most} of {len(frame):,} rows.") if most and len(frame) > most else ""
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>{rest}'


def entries(rows: pd.DataFrame, *, most: int | None = 200) -> str:
    """Those of a workspace."""

    def what(entry: pd.Series) -> str:
        if pd.isna(entry["year"]):
            return entry["kind"]
        survey = f"{entry['year']} {entry['source'] or ''}".strip()
        if entry["kind"] != "survey":
            return f"{entry['kind']}: {survey}"
        return (
            f"{'added' if pd.isna(entry['value']) else 'corrected'}: "
            f"{survey}, {entry['new_value']:g}"
        )

    shown = rows[["id", "time", "author", "population"]].assign(
        time=rows["time"].str.replace("T", " ").str[:16] + " UTC",
        what=[what(entry) for _, entry in rows.iterrows()],
    )
    return table(shown.assign(note=rows["text"]), most=most)


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 or value % 1 == 0 else f"{value:.3g}"
    return escape(str(value))
