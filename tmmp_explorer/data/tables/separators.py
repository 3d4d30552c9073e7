"""Columns that tell different series apart. Such rows must never be pooled."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.tables.roles import DISTRICT_NAMES, named
from tmmp_explorer.data.tables.units import UNIT_NAMES, says_percent
from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError

# Two values of these are two indicators, wherever they stand.
_ALWAYS = re.compile(
    r"(indicat(or|eur)|variable|measure|sex|sexe|gender|variant)(name|code|id|label)?"
)
# These are, where one population and time has two values.
_WHEN_THEY_MEET = re.compile(
    r"age(group|range|band|grp)?|.*residence|urban(rural)?|(wealth)?quintile|education"
    r"|maritalstatus|isinunion|cause|units?|unitofmeasure|seriescode|(characteristic|byvariable)label"
    r"|(sub)?group|category|subpopulation"
)
_REPEATED_MEASUREMENT = re.compile(
    r".*(survey|source|study|(?<!g)round|note|comment|imputed).*|id.*|.*ids?"
)
_TOTAL = re.compile(
    r"(.*_)?(t|total|totl|btsx)|both( ?sex(es)?)?|all ?(ages?|areas?)|median|medium( variant)?",
    re.I,
)
_OURS = {"population_differs", "possible_outlier", "time", "start_date", "flag", "projected"}
_MOST_VALUES = 200


class SeveralIndicators(Ambiguous):
    """`chosen` has a value for each separator. Together they pick one series that exists."""

    def __init__(
        self, name: str, separators: dict[str, list[str]], chosen: Mapping[str, str]
    ) -> None:
        column, values = next(iter(separators.items()))
        others = f" So does {listing(list(separators)[1:])}." if len(separators) > 1 else ""
        super().__init__(
            f"{name} holds several series, which cannot be pooled. The column {column!r} separates "
            f"them: {listing(map(repr, values), 12)}.{others} Choose one, as in "
            + " ".join(flag("where", f"{column}={value}") for column, value in chosen.items()),
            *(
                Question("where", column, sorted(values, key=chosen[column].__ne__))
                for column, values in separators.items()
            ),
        )
        self.separators = separators

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


class Known(NamedTuple):
    """What a publisher's layout tells of its columns."""

    indicators: Collection[str]
    dimensions: Collection[str]
    asked: Collection[str]  # the keys of those that the user filters on
    surveys: bool  # whether a population may have several in a year


def one_series(
    table: Table, frame: pd.DataFrame, others: list[str], seen: np.ndarray, known: Known | None
) -> np.ndarray:
    """The rows to keep: all, or a publisher's totals. Where neither will do, it asks.

    `others` are the columns with no role, and `seen` the rows with a value.
    """
    when = ["population", "year"]
    meeting = _groups(frame, when + ["survey"] * bool(known and known.surveys))
    same = _groups(frame, [*when, "time", "source", "survey"])
    keep, separators, chosen = np.ones(len(table), dtype=bool), {}, {}
    ranks = {column: _rank(table, column, known) for column in others if column not in _OURS}
    for column in sorted(ranks, key=lambda c: (ranks[c], _is_code(c))):
        (codes, texts), rows = table.distinct(column), keep & seen
        codes = _respelt(texts)[codes] if ranks[column] < 3 else codes
        if ranks[column] < 2:
            separates = len({texts[code] for code in np.unique(codes[rows])} - {""}) > 1
        elif ranks[column] == 2:
            separates = bool(_split(codes[rows], meeting[rows]).any())
        else:
            separates = not known and _splits_most(table, column, rows, same)
        if not separates:
            continue
        present = pd.unique(codes[rows])
        total = known and ranks[column] and _total(codes, texts, rows, meeting)
        own = total if total else texts[np.bincount(codes[rows]).argmax()]
        dropped = keep & (codes != texts.index(own))
        if known and total and key(column) not in known.asked:
            other = next(texts[code] for code in present if texts[code] != total)
            table.record(table.cells.index[dropped], f"{column} is not {total}")
            table.note(
                f"For another {column}, say for example {flag('where', f'{column}={other}')}"
            )
        else:
            separators[column], chosen[column] = [texts[code] for code in present], own
        keep &= ~dropped
    if separators:
        raise SeveralIndicators(table.name, separators, chosen)
    return keep


def doubt_subgroups(kept: Table, blank: Table, others: list[str], known: Known) -> None:
    """Where the totals are `blank`, a lone subgroup has nothing to be told apart from."""
    dividing = [c for c in others if c in blank.cells and _rank(kept, c, known) in (1, 2)]
    for column in sorted(dividing, key=_is_code):
        totals = [text for text in blank.text(column).unique() if _TOTAL.fullmatch(text)]
        parts = [text for text in kept.text(column).unique() if text and not _TOTAL.fullmatch(text)]
        if totals and parts and key(column) not in known.asked:
            kept.doubt(
                f"Rows whose {column} is {totals[0]} have no value, and those of {listing(parts)} "
                f"were kept. If you mean that, say {flag('where', f'{column}={parts[0]}')}"
            )
            return


def refuse_districts(
    table: Table, frame: pd.DataFrame, columns: list[str], seen: np.ndarray
) -> None:
    """Where districts divide the populations, picking one would pass it off as the whole."""
    for column in (c for c in columns if named(c, f"{DISTRICT_NAMES}, region, area name")):
        codes, texts = table.distinct(column)
        if _split(codes[seen], _groups(frame, ["population", "year"])[seen]).any():
            raise Ambiguous(
                f"In {table.name}, the column {column!r} separates the rows of one population and "
                f"year: {listing(map(repr, texts), 6)}. To take those as the populations, say "
                + flag("column", f"population={column}"),
                Question("columns", "population", [column]),
            )


def _rank(table: Table, column: str, known: Known | None) -> int:
    """0: names the indicator. 1: always separates. 2: does where rows meet. 3: may do."""
    label = key(column)
    if known and column in known.indicators:
        return 0
    if _ALWAYS.fullmatch(label):
        return 0 if label.startswith("indicat") else 1
    if label in map(key, UNIT_NAMES):
        kinds = {says_percent(text) for text in table.distinct(column)[1] if text}
        return 1 if known or len(kinds) > 1 else 2
    return 2 if _WHEN_THEY_MEET.fullmatch(label) or (known and column in known.dimensions) else 3


def _respelt(texts: list[str]) -> np.ndarray:
    """The first of each text's spellings: TOTAL is Total, though <5 is not 5+."""
    first: dict[str, int] = {}
    plain = (unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts)
    return np.array([first.setdefault(text, code) for code, text in enumerate(plain)])


def _is_code(column: str) -> tuple[bool, bool]:
    """A label is easier to choose by than the code beside it."""
    return key(column).endswith(("id", "code")), column.isupper()


def _groups(frame: pd.DataFrame, columns: list[str]) -> np.ndarray:
    present = [column for column in columns if column in frame]
    return frame.groupby(present, dropna=False, sort=False).ngroup().to_numpy()


def _split(codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Whether each row's group has several codes."""
    one = np.zeros(groups.max(initial=0) + 1, dtype=codes.dtype)
    one[groups] = codes
    return np.bincount(groups, codes != one[groups])[groups] > 0


def _splits_most(table: Table, column: str, rows: np.ndarray, same: np.ndarray) -> bool:
    codes = table.distinct(column)[0][rows]
    return bool(
        not _REPEATED_MEASUREMENT.fullmatch(key(column))
        and 1 < len(np.unique(codes)) <= min(_MOST_VALUES, max(2, len(codes) / 2))
        and _split(codes, same[rows]).mean() > 0.5
        and table.typed(column).dtype.kind != "f"
    )


def _total(codes: np.ndarray, texts: list[str], rows: np.ndarray, meeting: np.ndarray) -> str:
    """The value that stands for everyone, if most places and times have it."""
    for code in np.unique(codes[rows]):
        if _TOTAL.fullmatch(texts[code]):
            covered = len(np.unique(meeting[rows & (codes == code)]))
            if covered > 0.5 * len(np.unique(meeting[rows])):
                return texts[code]
    return ""
