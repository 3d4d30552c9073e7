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


def remark(table: Table, frame: pd.DataFrame, numbers: np.ndarray) -> None:
    """`numbers` are the rows' own, as a spreadsheet shows them."""
    if (future := (frame["year"] > datetime.date.today().year).to_numpy()).any():
        years = runs(frame["year"][future], 4)
        table.note(
            f"The date of {count(int(future.sum()))} lies in the future, and is taken as data: "
            f"{years} (row {runs(numbers[future], 6)}). Is it a slip, or a projection?"
        )
    same = ["population", "year", "time", "value", "source", "survey"]
    if (twice := frame.duplicated([column for column in same if column in frame])).any():
        table.note(
            f"{count(int(twice.sum()))} repeat an earlier row's population, date, source and "
            f"value, and count twice (row {runs(numbers[twice], 8)})."
        )
    spellings = defaultdict(list)
    for name in frame["population"].unique():
        spellings[key(name)].append(name)
    if twins := [" and ".join(names) for own, names in spellings.items() if own and len(names) > 1]:
        table.note(
            f"Near twins, which are kept apart: {listing(twins)}. Spell them alike if they are one."
        )


def looks_modelled(frame: pd.DataFrame, *, published: bool) -> bool:
    """One value for every year, which outside a publisher's file must also be smooth."""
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
