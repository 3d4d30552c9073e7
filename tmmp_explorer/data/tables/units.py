"""What the values measure and in what unit, from what the file says."""

import re
from typing import NamedTuple

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.tables.roles import PROPORTION_NAMES, named
from tmmp_explorer.data.text import key

PROPORTION = "proportion"  # the unit of shares that run from 0 to 1 already
UNIT_NAMES = ("unit", "units", "unit of measure", "unit measure")
_INDICATOR_NAMES = ("indicator name", "indicator", "series name")
_PERCENT = re.compile(
    r"%|percent(?!ile)|per cent|pourcent|porcentaje|(^|[\W_])(pct|pcnt)($|[\W_])", re.IGNORECASE
)
_LEVEL = re.compile(r"(?<![\d.])\d\d?(\.\d)? ?(%|per ?cent)")  # as in 95% CI, or 10% of income
_PER = re.compile(r"\bper (1(?:[ ,]?0)+)\b([a-z ]*)", re.IGNORECASE)
_USUAL = {
    r"^tfr$|total fertility|^fertility rate|per woman": "births per woman",
    r"life expectancy|^e0$": "years",
}
_NO_NAME = ("value", "estimate", "estimates", "events", "obsvalue", "val", "numericvalue")


class Measure(NamedTuple):
    """As the file words them, and empty where it is silent."""

    label: str = ""
    unit: str = ""


def says_percent(text: str) -> bool:
    return _PERCENT.search(_LEVEL.sub("", text)) is not None


def gives_unit(text: str) -> bool:
    return says_percent(text) or _PER.search(text) is not None


def said(table: Table, *names: str) -> str:
    """What the first such column says. A label is preferred to the code that it stands beside."""
    for name in names:
        for column in reversed(table.columns):
            if key(column) == key(name) and (
                text := next(filter(None, table.distinct(column)[1]), "")
            ):
                return text
    return ""


def measure_of(table: Table) -> Measure:
    return Measure(said(table, *_INDICATOR_NAMES[:2]), said(table, *UNIT_NAMES))


def in_percent(table: Table, column: str, measure: Measure, *, chosen: bool) -> bool:
    """Whether to divide by 100. `chosen` says that the user named the column as the value."""
    values, signs = table.numbers(column), table.matches(column, "%$")
    if signs.any():
        table.refuse(~signs & values.notna(), column, "has no % sign, though other rows have one")
        return True
    if says_percent(measure.unit or measure.label or said(table, *_INDICATOR_NAMES)):
        return values.max() > 1 or not chosen
    if says_percent(column) or says_percent(table.groups.get(column, "")):
        if values.max() <= 1 and not chosen:
            raise Ambiguous(
                f"In {table.name}, {column!r} is called a percentage, but no value is above 1. "
                f"Say --percent if {values.max():g} means {values.max():g}%. If it means "
                f"{100 * values.max():g}%, as under a spreadsheet's % format, say "
                + flag("column", f"value={column}"),
                Question("percent", column, ["percent", "value"]),
            )
        return bool(values.max() > 1)
    hinted = named(column, PROPORTION_NAMES) or says_percent(table.title)
    if not (hinted and values.median() > 1):
        return False
    if values.max() > 100 >= values.median():
        table.doubt(
            f"Did not divide {column} by 100, since it reaches {values.max():g}. "
            "If these are percentages, say --percent"
        )
    return bool(values.max() <= 100)


def label_of(table: Table, measure: Measure, column: str) -> str:
    own = "" if key(column) in _NO_NAME or re.fullmatch(r"column \d+", column) else column
    group = table.groups.get(column, "")
    return measure.label or (f"{group}: {own}" if group and not says_percent(group) else own)


def name_and_unit(label: str, unit: str, *, proportion: bool) -> tuple[str, str]:
    """The label without its unit, and the unit as it is written after a number."""
    bracket = re.search(r" ?\(([^()]*)\)?$", label)
    inside = bracket[1] if bracket else ""
    is_unit = says_percent(inside) or re.search(r"\bper\b|^(in )?(years|thousands)$", inside)
    name = label[: bracket.start()] if bracket and is_unit else label
    if proportion:
        return name, "%"
    unit = unit.replace("_", " ").lower() if unit.isupper() else unit
    if per := _PER.search(unit) or _PER.search(label):
        return name, f"per {int(re.sub('[ ,]', '', per[1])):,}{per[2].lower()}".strip()
    for words, usual in _USUAL.items():
        if re.search(words, f"{label} {unit}".replace("_", " ").strip(), re.IGNORECASE):
            return name, usual
    unit = unit or (inside if is_unit else "")
    return name, "" if says_percent(unit) else unit
