"""What callers may pass as data and as rulings."""

from collections.abc import Iterable

from tmmp_explorer.data import Observations, find_population
from tmmp_explorer.data.sources import Source
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.screening import Ruling

DataLike = Observations | Source
Rulings = Ruling | Iterable[Ruling]


def as_rulings(rulings: Rulings, data: Observations) -> tuple[Ruling, ...]:
    """With each population spelt as the data spell it."""
    items = [rulings] if isinstance(rulings, Ruling | str) else list(rulings)
    checked = []
    for item in items:
        if not isinstance(item, Ruling):
            raise InputError(f"Expected a ruling like Ruling('Kenya', 2003, 'trust'), not {item!r}.")
        checked.append(item.replace(population=find_population(item.population, data.populations)))
    return tuple(checked)
