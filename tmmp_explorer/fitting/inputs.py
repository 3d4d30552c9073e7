"""What callers may pass as data and as rulings."""

from collections.abc import Iterable

import numpy as np

from tmmp_explorer.data import Observations, find_population, read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.data_models.screening import VERDICTS, Ruling

DataLike = Observations | Source
Rulings = Ruling | Iterable[Ruling]


def as_rulings(rulings: Rulings, data: Observations) -> tuple[Ruling, ...]:
    """With each population spelt as the data spell it."""
    items = [rulings] if isinstance(rulings, Ruling | str) else list(rulings)
    checked = []
    for item in items:
        if not isinstance(item, Ruling):
            raise InputError(
                f"Expected a ruling like Ruling('Kenya', 2003, 'trust'), not {item!r}."
            )
        checked.append(item.replace(population=find_population(item.population, data.populations)))
    return tuple(checked)


def read_rulings(source: Source) -> list[Ruling]:
    table = read_table(source)
    verdicts = table.text(table.require("verdict", "ruling")).str.lower()
    known = verdicts.isin(VERDICTS)
    table.refuse(~known, table.require("verdict", "ruling"), "is not trust, outlier or exclude")
    columns = {
        "population": table.text(table.require("population", "country"), required=True),
        "year": table.numbers(table.require("year"), required=True, whole=True).astype(int),
        "verdict": verdicts,
    }
    columns |= {name: table.text(c) for name in ("source", "note") if (c := table.find(name))}
    if column := table.find("value"):
        columns["value"] = table.numbers(column).astype(object).replace(np.nan, "")
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [Ruling(**{k: v for k, v in zip(columns, row, strict=True) if v != ""}) for row in rows]
