"""Cells that hold more than one thing: `45 [42 – 48]`, `1.33 b` and `2008-09 DHS`."""

import re
from collections.abc import Mapping

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import key

_NUMBER = r"[-−]?\d{1,20}(?:[ ,.']\d{1,20}){0,6}(?: ?%)?"
_SPAN = rf"(?P<lower>{_NUMBER}) ?(?:[-–—;]|to|, ) ?(?P<upper>{_NUMBER})"
_WITH_LIMITS = re.compile(
    rf"(?P<value>{_NUMBER}) ?[\[(] ?(?:(?P<level>80|90|95|99) ?% ?)?(?:(?:CI|UI|CrI)[:,]? ?)?"
    rf"{_SPAN} ?[\])]"
)
_INTERVAL = re.compile(rf"[\[(]? ?{_SPAN} ?[\])]?")
_INTERVAL_NAME = re.compile(
    r"(?<![a-z])(ci|ui|ic|cri)(?![a-z])|(confidence|uncertainty|credible).interval", re.IGNORECASE
)
# Eurostat's letters. Without k, m and bn, which would be multiples.
_FLAGGED = re.compile(rf"(?P<value>{_NUMBER}|:) (?!bn)(?P<flag>[bcdefinprsuz]{{1,5}})")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_SURVEY = rf"(?!(?i:{_MONTHS}))[A-Z][A-Za-z]{{1,9}}[A-Z]"
_YEARS = r"\d{4}(?:[-–/]\d{2,4})?"
_DATED = re.compile(rf"(?P<year>{_YEARS}) \(?(?P<source>{_SURVEY})\)?")
_NAMED = re.compile(rf"(?P<source>{_SURVEY}) (?P<year>{_YEARS})")


def unpacked(table: Table, roles: Mapping[str, str]) -> tuple[Table, dict[str, str]]:
    """With one thing in each cell of the value and the year, and the rest in new columns."""
    roles = dict(roles)
    if column := roles.get("value") or roles.get("percent"):
        table = without_flags(table, column)
        if parts := _parts(table, column, _WITH_LIMITS, "value"):
            table = table.adding({column: parts["value"]})
            if not {"lower", "upper"} <= roles.keys():
                level = max(parts["level"])
                for side in ("lower", "upper"):
                    roles[side] = f"{side} {level}".strip() + " in brackets"
                    table = table.adding({roles[side]: parts[side]})
    if not roles.keys() & {"lower", "upper"}:
        table, roles = _with_interval_split(table, roles)
    for pattern in (_DATED, _NAMED) if "year" in roles else ():
        if parts := _parts(table, roles["year"], pattern, "year"):
            made = {"year of the survey": parts["year"]}
            if "source" not in roles:
                made["type of the survey"], roles["source"] = parts["source"], "type of the survey"
            if key(roles["year"]) == "survey":
                roles.setdefault("survey", roles["year"])
            table, roles["year"] = table.adding(made), "year of the survey"
    return table, roles


def _with_interval_split(table: Table, roles: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """A lone column such as `95% CI`, with cells like `42–48`."""
    found = [c for c in table.columns if _INTERVAL_NAME.search(c)]
    if len(found) != 1 or found[0] in roles.values():
        return table, roles
    spans = table.each(found[0], _INTERVAL.fullmatch)
    if spans.isna().all() or not (spans.notna() | table.missing(found[0])).all():
        return table, roles
    sides = {side: f"{side} of {found[0]}" for side in ("lower", "upper")}
    limits = {name: [span[side] if span else "" for span in spans] for side, name in sides.items()}
    return table.holding(table.cells.drop(columns=found)).adding(limits), roles | sides


def without_flags(table: Table, column: str) -> Table:
    if not (parts := _parts(table, column, _FLAGGED, "value")):
        return table
    table.note(f"Took the letters after numbers in {column} for flags, and kept them in flag.")
    return table.adding({column: parts["value"], "flag": parts["flag"]})


def _parts(table: Table, column: str, pattern: re.Pattern[str], main: str) -> dict[str, list[str]]:
    """Each group of the pattern, by row. A cell that does not match is the `main` one whole."""
    codes, texts = table.distinct(column)
    if not any(pattern.fullmatch(text) for text in texts if " " in text or text[-1:] in "])"):
        return {}
    found = [match.groupdict("") if (match := pattern.fullmatch(t)) else {main: t} for t in texts]
    return {name: [found[code].get(name, "") for code in codes] for name in pattern.groupindex}
