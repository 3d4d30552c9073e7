"""What must go with estimates that leave the product: model, source of data, and cautions."""

from collections.abc import Iterable, Sequence

from tmmp_explorer.data import CATALOGUE, Observations, find_population
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import PHASE_THREE, contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named
from tmmp_explorer.model.model import parts_of

_SLOTS = {"smoother": " smoother", "data_model": " data model"}


def of_one_indicator(fits: Fits) -> dict[str, Fit]:
    """The fits by name, if they can stand on one axis."""
    chosen = named(fits)
    (first, reference), *others = chosen.items()
    for label, fit in others:
        if not _same_indicator(reference, fit):
            raise InputError(
                f"{first} and {label} are fits of different indicators "
                f"({_indicator(reference)}; {_indicator(fit)}), so they cannot be set side by side."
            )
    return chosen


def _indicator(fit: Fit) -> str:
    return fit.data.label or fit.data.name


def _same_indicator(one: Fit, other: Fit) -> bool:
    """Files seldom say what they measure, so the rows that both have are asked first."""
    keys, columns = ["population", "year"], ["population", "year", "value"]
    first, second = (
        fit.data.frame[columns].groupby(keys)["value"].median() for fit in (one, other)
    )
    first, second = first.align(second, join="inner")
    if len(first):
        size = (first.abs() + second.abs()) / 2
        return bool(((first - second).abs() <= 0.2 * size).mean() >= 0.5)
    if one.data.label and other.data.label:
        return one.data.label == other.data.label
    low, high = zip(*(f.data.frame["value"].agg(["min", "max"]) for f in (one, other)), strict=True)
    proportions = all(fit.model.link.range == (0, 1) for fit in (one, other))
    return proportions or max(low) <= 2 * min(high)


def populations_in(fits: dict[str, Fit], populations: str | Iterable[str]) -> list[str]:
    """As the fits spell them, once each."""
    known = {name: None for fit in fits.values() for name in fit.populations}
    wanted = [populations] if isinstance(populations, str) else list(populations)
    if not wanted:
        raise InputError("Give at least one population.")
    return list(dict.fromkeys(find_population(name, known) for name in wanted))


def model_of(fit: Fit) -> str:
    model = fit.model
    parts = [part.title + _SLOTS.get(slot, "") for slot, part in parts_of(model).items()]
    return f"{fit.name} ({', '.join([f'{model.link.kind} link', *parts])})"


def data_of(fits: dict[str, Fit]) -> str:
    return "; ".join(dict.fromkeys(_credit(fit.data) for fit in fits.values()))


def _credit(data: Observations) -> str:
    if data.name in CATALOGUE:
        return CATALOGUE[data.name].credit
    return f"{data.indicator.credit} ({data.name})" if data.indicator.credit else data.name


def cautions_of(fits: dict[str, Fit], populations: Sequence[str]) -> list[str]:
    """Whatever a reader of these populations' estimates must be told."""
    texts = []
    for label, fit in fits.items():
        own = [] if fit.converged else [fit.verdict]
        own += [
            f"{name} has {PHASE_THREE}: do not use its projection."
            for name in populations
            if name in contents(fit).past_the_decline
        ]
        texts += [f"({label}) {text}" if len(fits) > 1 else text for text in own]
    return texts
