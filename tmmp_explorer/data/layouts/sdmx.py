"""SDMX-CSV, as UNICEF and others publish it: with codes, labels, or both."""

import re
from dataclasses import replace

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request, column, columns
from tmmp_explorer.data.tables.units import UNIT_NAMES, Measure, said
from tmmp_explorer.data.text import key

_CODED = re.compile(r"([A-Za-z0-9_]+): ?(.*)")
_TIME, _VALUE = "time period", "obs value, observation value"
_PLACES = "geographic area, reference area, country, ref area"
_INDICATORS = "indicator, series, measure"
_SURVEYS = {
    "DHS": r"\bDHS\b|Demographic and Health",
    "MICS": r"MICS|Multiple Indicator",
    "Census": "census",
}


def codes_apart(table: Table) -> Table:
    """`REF_AREA:Geographic area`, with cells like `KEN: Kenya`, becomes two columns."""
    headed = {c: found for c in table.columns if (found := _CODED.fullmatch(c))}
    if not any(key(found[1]) == "obsvalue" for found in headed.values()):
        return table
    cells, aliases = {}, {}
    for own in table.columns:
        code, label = headed[own].groups() if own in headed else (own, own)
        texts = [text for text in table.distinct(own)[1] if text]
        if code != label and texts and all(map(_CODED.fullmatch, texts)):
            cells[code] = table.each(own, lambda text: text.partition(":")[0]).to_numpy()
            cells[label] = table.each(own, lambda text: text.partition(":")[2].strip()).to_numpy()
            aliases[own] = label
        else:
            cells[code], aliases[own] = table.cells[own].to_numpy(), code
    return replace(table.holding(table.cells.iloc[:, :0]).adding(cells), aliases=aliases)


def dimensions(table: Table) -> list[str]:
    """The standard puts them before the time, and the attributes after the value."""
    end = min((table.columns.index(own) for own in columns(table, _VALUE)), default=0)
    named = "age, current age, wealth quintile, residence"
    places = columns(table, f"{_PLACES}, {_TIME}, last update")
    return [own for own in table.columns[:end] if own not in places] + columns(table, named)


def with_source_types(table: Table, names: str) -> Table:
    """A source that is cited in full names the survey. Errors are estimated by its type."""
    if not (cited := column(table, names)) or not any(table.distinct(cited)[1]):
        return table

    def kind(text: str) -> str:
        kinds = (own for own, words in _SURVEYS.items() if re.search(words, text, re.IGNORECASE))
        return next(kinds, text and "Other")

    return table.adding({"source type": table.each(cited, kind)})


def _is_igme(table: Table) -> bool | None:
    return any(table.matches(c, "^CME_").mean() > 0.5 for c in columns(table, "indicator")) or None


def _prepare(table: Table, request: Request) -> Table:
    if _is_igme(table):  # whose limits are 90%
        table = table.renamed({c: f"{c} 90" for c in columns(table, "lower bound, upper bound")})
    if status := column(table, "obs status, observation status"):
        table = table.adding({PROJECTED: table.matches(status, "^F$|forecast|project")})
    return with_source_types(table, "data source")


def _measure(table: Table, value: str) -> Measure:
    unit = said(table, *UNIT_NAMES[2:], "unit")
    times = said(table, "unit multiplier", "unit mult")
    if key(times) not in ("", "0", "units"):
        unit = f"× 10^{times} {unit}" if times.isdigit() else f"{times.lower()} {unit}"
    return Measure(said(table, *_INDICATORS.split(",")), "%" if unit == "PT" else unit.strip())


ANY = Layout(
    "an SDMX file",
    known_by=("ref area, geographic area, reference area", _TIME, _VALUE),
    roles={
        "population": _PLACES,
        "code": "ref area",
        "year": _TIME,
        "value": _VALUE,
        "source": "source type",
        "survey": "data source",
    },
    prepare=_prepare,
    countries_only=True,
    indicators=_INDICATORS,
    dimensions=dimensions,
    measure=_measure,
    modelled=_is_igme,
)
UNICEF = replace(
    ANY,
    title="an SDMX file of UNICEF's",
    credit="UNICEF",
    known_by=lambda table: (
        ANY.fits(table) and (_is_igme(table) or "UNICEF" in said(table, "dataflow", "structure id"))
    ),
)
