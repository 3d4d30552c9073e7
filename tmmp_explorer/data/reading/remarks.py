"""Notes on what was read as it stands, but may not be what the user means."""

import datetime
from collections import defaultdict

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import count, key, listing, runs

ESTIMATES = (
    "published estimates, not surveys. They have been smoothed once, so a model's intervals for "
    "those years mean little."
)
_MISSING_CODES = (-9999, -999, -99, 999, 9999, 99999)
_SLIP_OF_UNIT = 30  # times the value before or after it


def remark(table: Table, frame: pd.DataFrame, numbers: np.ndarray, *, published: bool) -> None:
    """`numbers` are the rows' own, as a spreadsheet shows them."""
    if (future := (frame["year"] > datetime.date.today().year).to_numpy()).any():
        years = runs(frame["year"][future], 4)
        table.doubt(
            f"The date of {count(int(future.sum()))} lies in the future, and is taken as data: "
            f"{years} (row {runs(numbers[future], 6)}). Is it a slip, or a projection?"
        )
    same = ["population", "year", "time", "value", "source", "survey"]
    if (twice := frame.duplicated([column for column in same if column in frame])).any():
        table.doubt(
            "Rows that repeat an earlier row's population, date, source and value "
            f"count twice (row {runs(numbers[twice], 8)})."
        )
    if not published:  # a publisher keeps to one unit, and has its own marks for what is missing
        _remark_on_values(table, frame, numbers)
    spellings = defaultdict(list)
    for name in frame["population"].unique():
        spellings[key(name)].append(name)
    if twins := [" and ".join(names) for own, names in spellings.items() if own and len(names) > 1]:
        table.doubt(
            f"Near twins, which are kept apart: {listing(twins)}. Spell them alike if they are one."
        )


def _remark_on_values(table: Table, frame: pd.DataFrame, numbers: np.ndarray) -> None:
    value = frame["value"].to_numpy()
    coded = np.isin(value, _MISSING_CODES) | np.isin((100 * value).round(8), _MISSING_CODES)
    if coded.any() and not coded.all():
        low, high = value[~coded].min(), value[~coded].max()
        if (far := coded & ((value > 2 * high) | (value < min(0, 2 * low)))).any():
            table.doubt(
                f"The likes of 999 and -99 are taken as data (row {runs(numbers[far], 6)}). "
                "If they mean that a value is missing, empty those cells."
            )
    place = pd.factorize(frame["population"])[0]
    order = np.lexsort((frame["year"], place))
    order = order[(value[order] > 0) & ~coded[order]]
    near = (np.diff(place[order]) == 0) & (np.diff(frame["year"].to_numpy()[order]) <= 10)
    jumps = order[1:][near & (np.abs(np.diff(np.log(value[order]))) > np.log(_SLIP_OF_UNIT))]
    if len(jumps) and value.min() >= 0:
        table.doubt(
            f"A population's value changes over {_SLIP_OF_UNIT}-fold at row "
            f"{runs(numbers[jumps], 6)}. Are all its rows in one unit?"
        )


def looks_modelled(frame: pd.DataFrame, *, published: bool) -> bool:
    """One value for every year, which outside a publisher's file must also be smooth."""
    if frame.groupby("population")["source"].nunique().max() > 1:
        return False  # a model's series has one source
    ordered = frame[["population", "year", "value"]].sort_values(["population", "year"])
    names, years, values = (ordered[column].to_numpy() for column in ordered)
    own = names[1:] == names[:-1]
    yearly = own & (np.diff(years) == 1)
    triples = yearly[1:] & yearly[:-1]
    if triples.sum() < 8 or yearly.sum() < 0.95 * own.sum():
        return False
    # Independent errors bend a series by 1.7 times its steps, and a random walk by 1.4.
    steps, bends = np.abs(np.diff(values)[1:][triples]), np.abs(np.diff(values, 2)[triples])
    return published or bool(np.median(bends) < 0.5 * np.median(steps))
