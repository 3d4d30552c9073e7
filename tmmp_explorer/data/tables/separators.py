"""Columns that tell different indicators apart. Such rows must never be pooled."""

import re

import pandas as pd

from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError

# Two values of these are two indicators, wherever they stand.
_ALWAYS = re.compile(
    r"(indicat(or|eur)|variable|measure|sex|sexe|gender|variant)(name|code|id|label)?"
)
# These are, where one population and time has two values.
_WHEN_THEY_MEET = re.compile(
    r"age(group|range|band|grp)?|(type of )?residence|urban(rural)?|(wealth)?quintile|education"
    r"|maritalstatus|isinunion|cause|units?|unitofmeasure|seriescode|(characteristic|byvariable)label"
    r"|(sub)?group|category|subpopulation"
)
_REPEATED_MEASUREMENT = re.compile(r".*(survey|source|study|round|note|comment|id|imputed).*")
_OURS = {"population_differs", "possible_outlier", "time", "start_date"}
_MOST_VALUES = 200


class SeveralIndicators(Ambiguous):
    def __init__(self, name: str, separators: dict[str, list[str]]) -> None:
        column, values = next(iter(separators.items()))
        others = f" So does {listing(list(separators)[1:])}." if len(separators) > 1 else ""
        super().__init__(
            f"{name} holds several series, which cannot be pooled. The column {column!r} separates "
            f"them: {listing(map(repr, values), 12)}.{others} Choose one, as in "
            f"{flag('where', f'{column}={values[0]}')}",
            *(Question("where", *pair) for pair in separators.items()),
        )
        self.separators = separators

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def refuse_several(
    name: str, frame: pd.DataFrame, others: list[str], *, by_name_only: bool
) -> None:
    """`others` have no role. One of any name is a separator if it splits most rows."""
    when = ["population", "year"]
    same = frame.groupby(
        [c for c in (*when, "time", "source", "survey") if c in frame], dropna=False, sort=False
    ).ngroup()
    meeting = frame.groupby(when, sort=False).ngroup()
    found = {}
    for column in others:
        codes, values = pd.factorize(frame[column], use_na_sentinel=False)
        if len(values) < 2 or column in _OURS:
            continue
        codes, label = pd.Series(codes, frame.index), key(column)
        if _ALWAYS.fullmatch(label):
            separates = frame[column].nunique() > 1
        elif _WHEN_THEY_MEET.fullmatch(label):
            separates = codes.groupby(meeting).nunique().max() > 1
        elif (
            by_name_only
            or _REPEATED_MEASUREMENT.fullmatch(label)
            or frame[column].dtype.kind == "f"
        ):
            separates = False
        else:
            split = codes.groupby(same).transform("nunique") > 1
            separates = (
                len(values) <= min(_MOST_VALUES, max(2, len(frame) / 2)) and split.mean() > 0.5
            )
        if separates:
            found[column] = ["" if pd.isna(value) else str(value) for value in values]
    if found:
        known = sorted(
            found,
            key=lambda c: not (_ALWAYS.fullmatch(key(c)) or _WHEN_THEY_MEET.fullmatch(key(c))),
        )
        raise SeveralIndicators(name, {column: found[column] for column in known})
