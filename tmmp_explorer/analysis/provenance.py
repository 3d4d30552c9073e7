"""What must go with estimates that leave the product: model, source of data, and cautions."""

from collections.abc import Iterable, Sequence

from tmmp_explorer.data import CATALOGUE, Observations, find_population
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named
from tmmp_explorer.model.model import parts_of

_ROWS_THAT_TELL = 3
_SLOTS = {"smoother": " smoother", "data_model": " data model"}


def of_one_indicator(fits: Fits) -> dict[str, Fit]:
    """The fits by name, if they can stand on one axis."""
    chosen = named(fits)
    (first, reference), *others = chosen.items()
    for label, fit in others:
        if not same_indicator(reference.data, fit.data):
            raise InputError(
                f"{first} and {label} are fits of different indicators "
                f"({_indicator(reference)}; {_indicator(fit)}), so they cannot be set side by side."
            )
    return chosen


def _indicator(fit: Fit) -> str:
    return fit.data.label or fit.data.name


def same_indicator(one: Observations, other: Observations) -> bool:
    """Files seldom say what they measure, so the rows that both have are asked first."""
    first, second = (
        data.frame.groupby(["population", "year"])["value"].median() for data in (one, other)
    )
    named = all(data.label for data in (one, other))
    if len(both := first.index.intersection(second.index)) >= _ROWS_THAT_TELL:
        size = (first[both].abs() + second[both].abs()) / 2
        if ((first[both] - second[both]).abs() <= 0.2 * size).mean() >= 0.5:
            return True
        return named and one.label == other.label
    if named:
        return one.label == other.label
    shares = [values.between(0, 1).all() for values in (first, second)]
    if any(shares):
        return all(shares)
    return bool(max(first.min(), second.min()) <= 2 * min(first.max(), second.max()))


def populations_in(fits: dict[str, Fit], populations: str | Iterable[str]) -> list[str]:
    """As the fits spell them, once each."""
    known = {name: None for fit in fits.values() for name in fit.populations}
    wanted = [populations] if isinstance(populations, str) else list(populations)
    if not wanted:
        raise InputError("Give at least one population.")
    return list(dict.fromkeys(find_population(name, known) for name in wanted))


def model_of(fit: Fit) -> str:
    if members := fit.draws.attrs.get("members"):
        return f"a stack of {members}"
    model = fit.model
    parts = [part.title + _SLOTS.get(slot, "") for slot, part in parts_of(model).items()]
    return f"{fit.name} ({', '.join([f'{model.link.kind} link', *parts])})"


def data_of(fits: dict[str, Fit]) -> str:
    return "; ".join(dict.fromkeys(_credit(fit.data) for fit in fits.values()))


def _credit(data: Observations) -> str:
    if data.name in CATALOGUE:
        return CATALOGUE[data.name].credit
    return f"{data.indicator.credit} ({data.name})" if data.indicator.credit else data.name


def caveats(fits: dict[str, Fit], populations: Sequence[str]) -> list[str]:
    """Whatever a reader of these populations' estimates must be told, each thing once."""
    whose: dict[str, list[str]] = {}
    for label, fit in fits.items():
        cautions = cautions_of(fit).on(populations)
        for text in filter(None, [cautions.doubt, *cautions.sentences()]):
            whose.setdefault(text, []).append(label)
    return [
        text if len(labels) == len(fits) else f"({', '.join(labels)}) {text}"
        for text, labels in whose.items()
    ]
