"""A fit's own rulings, followed into new data.

No record says what became of a survey here, as it does in a workspace, so the rows must show it.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations
from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.edits import same_value
from tmmp_explorer.model.data_models.screening import Ruling, matches

SAME_ROW = ["year", "source", "value"]


def followed(
    rulings: Iterable[Ruling], before: Observations, after: Observations, population: str
) -> tuple[tuple[Ruling, ...], list[str]]:
    """The population's rulings, naming their surveys as `after` do, and a note on each one lost."""
    old, new = (_surveys(data, population) for data in (before, after))
    kept, notes = [], []
    for ruling in own_rulings(rulings, population):
        if len(found := _successor(ruling, old, new)) != 1:
            which = f"{population} in {ruling.year}" + f" ({ruling.source})" * bool(ruling.source)
            notes.append(
                f"The ruling “{ruling.verdict}” on {which} was left out: the data no longer have "
                "its survey, or it is unclear which it is."
            )
        elif new.index[matches(ruling, new)].equals(found.index):
            kept.append(ruling)
        else:
            source, value = found["source"].item(), float(found["value"].item())
            kept.append(ruling.replace(source=source, value=value))
    return tuple(kept), notes


def _surveys(data: Observations, population: str) -> pd.DataFrame:
    names = [name for name in data.populations if identity(name) == identity(population)]
    rows = data.frame.loc[data.frame["population"].isin(names), SAME_ROW]
    return rows.drop_duplicates().assign(population=population)


def _successor(ruling: Ruling, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The same row, or else the one that has taken its place with another value or source."""
    was = old[matches(ruling, old)]
    if len(same := new[_found_in(new, was)]):
        return same
    gone, come = old[~_found_in(old, new)], new[~_found_in(new, old)]
    for changed in ("value", "source"):
        found = come[_found_in(come, was, but=changed)]
        if len(found) and _found_in(gone, was, but=changed).sum() == 1:
            return found
    return come[matches(ruling, come)]


def _found_in(rows: pd.DataFrame, others: pd.DataFrame, but: str = "") -> np.ndarray:
    """Which rows equal one of the others, `but` for a column."""
    same = np.ones((len(rows), len(others)), dtype=bool)
    for column in set(SAME_ROW) - {but}:
        own, other = rows[column].to_numpy()[:, None], others[column].to_numpy()
        same &= same_value(own, other) if column == "value" else own == other
    return np.asarray(same.any(axis=1))


def own_rulings(rulings: Iterable[Ruling], population: str) -> list[Ruling]:
    own = [ruling for ruling in rulings if identity(ruling.population) == identity(population)]
    return [ruling.replace(population=population) for ruling in own]
