"""The fits that a visitor can ask for. Each uses the record, is kept, and is then shown."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tmmp_explorer.app.visit.library import warmed
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.data import Observations
from tmmp_explorer.fitting.fit import Fit, fit, refit
from tmmp_explorer.fitting.refitting import SHIPPED
from tmmp_explorer.model.data_models.base import Exact
from tmmp_explorer.model.model import Model
from tmmp_explorer.review.amending import amended

_REVIEWED = ", reviewed"


def seconds_for(model: Model, populations: int, *, stan: bool = False) -> float:
    """Roughly, on a laptop."""
    exact = isinstance(model.data_model, Exact)
    return 10 + populations * (0.2 if exact else 7 if stan else 0.6)


def in_time(seconds: float) -> str:
    if seconds < 50:
        return f"about {max(5, 5 * round(seconds / 5))} s"
    return "about a minute" if seconds < 90 else f"about {round(seconds / 60)} minutes"


def how_long(visit: Visit) -> str:
    """A whole fit: as the last one of these data took, or else from their size."""
    size = visit.data.name, len(visit.data.populations)
    earlier = [
        own.seconds
        for own in visit.library.listing().values()
        if own.made and (own.data, own.populations) == size
    ]
    return in_time(earlier[-1] if earlier else seconds_for(visit.model, size[1]))


def global_fit(visit: Visit) -> tuple[str, Fit | str] | None:
    """The name of one that a single population can be fitted under, and the fit.

    One of the chosen model is best, then any on show, then one that ships with the package.
    """
    wide = {label: own for label, own in visit.fits.items() if len(own.populations) > 1}
    same = {label: own for label, own in wide.items() if alike(own.model, visit.model)}
    if visit.model.name in SHIPPED and not same:
        return f"the shipped global fit {visit.model.name}", visit.model.name
    if wide:
        return next(reversed((same or wide).items()))
    shipped = next((name for name in SHIPPED if visit.model.name.startswith(name)), None)
    return (f"the shipped global fit {shipped}", shipped) if shipped else None


def alike(one: Model, other: Model) -> bool:
    return dict(one) | {"name": ""} == dict(other) | {"name": ""}


def reviewed(visit: Visit, data: Observations) -> dict[str, Any]:
    """The data and the rulings for a fit."""
    data = visit.library.workspace.corrected(data)
    return {"data": data, "rulings": visit.library.workspace.rulings(data)}


async def fit_all(visit: Visit) -> None:
    arriving = partial(setattr, visit, "arriving")
    work = partial(fit, visit.model, **reviewed(visit, visit.data), preview=arriving)
    await _made(visit, f"Fitting {visit.model.name}", visit.model.name, work, whole=True)


def one_population(
    visit: Visit, under: Fit | str | None, preview: Callable[[Fit], None] | None = None
) -> Callable[..., Fit]:
    """The work of fitting the present population under the chosen model."""
    model, name, whole = visit.model, visit.population, visit.data
    if under is not None:
        return partial(refit, under, name, model=model, **reviewed(visit, whole))
    timeline = model.timeline.settled(whole.frame["year"].to_numpy())
    inputs = reviewed(visit, whole.subset(whole.frame["population"] == name))
    return partial(fit, model.replace(timeline=timeline), **inputs, preview=preview)


async def fit_alone(visit: Visit, under: Fit | str) -> None:
    name = f"{visit.model.name}: {visit.population}"
    await _made(visit, f"Fitting {visit.population}", name, one_population(visit, under))


async def repeat_in_stan(visit: Visit, label: str) -> None:
    own = visit.fits[label]

    def work(**watchers: Any) -> Fit:
        if "world" in own.draws.children:
            return own.refit(own.populations[0], engine="stanli", **watchers)
        return fit(own.model, own.data, rulings=own.rulings, engine="stanli", **watchers)

    await _made(visit, f"Repeating {label} in Stan", f"{label}, in Stan", work, whole=True)


async def take_in_the_record(visit: Visit) -> None:
    """Each fit on show that predates a ruling gives way to one that has it."""
    library = visit.library
    for label, own in visit.fits.items():
        if visit.unseen(label).empty:
            continue

        def work(own: Fit = own, label: str = label, **watchers: Any) -> tuple[str, Fit]:
            new = warmed(amended(own, library.workspace, **watchers))
            name, earlier = label.removesuffix(_REVIEWED) + _REVIEWED, library.listing()
            kept = library.keep(new, name)
            # A review of many rulings would otherwise leave a copy of the world for each.
            if name == label != kept and name in earlier and earlier[name].key:
                key = library.listing()[kept].key
                library.writing().delete(earlier[name].key)
                library.keeping().rename(key, name)
                kept = library.label_of(key)
            return kept, new

        kept, _held = await visit.run(f"Taking the record into {label}", library.refits, work)
        visit.swap(label, kept)


async def _made(
    visit: Visit, title: str, name: str, make: Callable[..., Fit], *, whole: bool = False
) -> None:
    library = visit.library

    def work(**watchers: Any) -> tuple[str, Fit]:
        made = warmed(make(**watchers))
        return library.keep(made, name), made

    visit.check_free()
    if visit.page in ("data", "model"):
        visit.go("country")
    label, made = await visit.run(title, library.fits if whole else library.refits, work)
    visit.swap(None, label)
    if not visit.holding():
        visit.turn_to(made.populations[0])
