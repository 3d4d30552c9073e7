"""One visitor's choices, which all of their pages share."""

import asyncio
import logging
import weakref
from collections.abc import Awaitable, Callable, Iterable
from itertools import chain, cycle
from typing import Any, TypeVar

import pandas as pd

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.app.visit.jobs import Job, Queue
from tmmp_explorer.app.visit.library import GIVEN_DATA, SHIPPED_DATA, Library
from tmmp_explorer.data import CATALOGUE, Observations, find_population
from tmmp_explorer.errors import Cancelled, FitError, InputError
from tmmp_explorer.fits.base import predating
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.suggestion import suggest
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.plots.style import PALETTE

T = TypeVar("T")
MOST_POPULATIONS = 8
_FIRST_POPULATION = "Kenya"


def in_words(error: BaseException) -> str:
    """Anything unforeseen goes to the log, and not to the visitor."""
    if isinstance(error, InputError | FitError | Cancelled):
        return str(error)
    logging.getLogger("tmmp_explorer").error("The app failed", exc_info=error)
    return f"This failed unexpectedly ({type(error).__name__}). The server's log has the details."


class Visit:
    data: Observations
    data_key: str  # empty where the data came with a fit
    model: Model

    def __init__(self, library: Library, user: str | None = None) -> None:
        self.library, self.author, self.logged_in = library, user or "", bool(user)
        self.page, self.populations, self.population = "country", list[str](), ""
        self.year: int | None = None
        self.target: float | None = None
        self.options: dict[str, str] = {}  # the pages' own, which the address keeps
        self.survey: tuple[Any, ...] = ()  # under review: its population, year, source and value
        self.notes: list[tuple[str, str]] = []  # each a kind of box and its text
        self.job: Job | None = None
        self.arriving: Fit | None = None  # the draws so far of the fit that is running
        self.unfolded: set[str] = set()
        self.pages: dict[object, Any] = {}
        self.colours = dict(zip(library.given, cycle(PALETTE)))
        self._fits: dict[str, Fit] = {}
        self._marked: dict[str, tuple[Fit, set[str], Fit]] = {}
        self._as_of: object = None
        self._listeners: list[weakref.WeakMethod] = []
        self._tasks: set[asyncio.Future[Any]] = set()
        self._awaited: weakref.WeakSet[Job] = weakref.WeakSet()
        self._begin()
        for problem in library.recorded(library.kept.problems):
            self.say(problem, "warning")

    def _begin(self) -> None:
        """With what the explorer was given, or else the latest fit: the shipped one at first."""
        library = self.library
        given = [label for label, fit in library.given.items() if isinstance(fit, Fit)]
        if library.data is not None:
            self.use_data(library.data.name if library.data.name in CATALOGUE else GIVEN_DATA)
            self.show(given or self._fits, keep_data=True)
        elif not self.show_those_that_open(given or list(library.listing())[-1:]):
            self.use_data(SHIPPED_DATA)
        if self._fits:
            self.model = list(self._fits.values())[-1].model

    # What is chosen

    @property
    def fits(self) -> dict[str, Fit]:
        """Those on show, by label. One that predates a ruling carries that as a caution."""
        if self._as_of != (now := (list(self._fits.items()), self.library.revision)):
            self._marked = {label: self._mark(label) for label in self._fits}
            self._as_of = now
        return {label: own[2] for label, own in self._marked.items()}

    def _mark(self, label: str) -> tuple[Fit, set[str], Fit]:
        """The same object while nothing changes, since tables and charts are kept by it."""
        fit, stale = self._fits[label], set(self.unseen(label)["population"])
        if self._marked.get(label, ())[:2] == (fit, stale):
            return self._marked[label]
        return fit, stale, predating(fit, stale)

    def unseen(self, label: str) -> pd.DataFrame:
        """The entries that a fit on show predates."""
        return self.library.recorded(self.library.workspace.unseen, self._fits[label])

    @property
    def entries(self) -> pd.DataFrame:
        """Those that the data get, or those of a fit on show."""
        return self.library.entries(self.data, *(fit.data for fit in self._fits.values()))

    def holding(self, population: str | None = None) -> dict[str, Fit]:
        name = population or self.population
        return {label: fit for label, fit in self.fits.items() if name in fit.populations}

    @property
    def known(self) -> list[str]:
        """Every population of the data and of the fits on show."""
        return self.library.remembered(_populations_of, self.data, list(self._fits.values()))

    @property
    def unit(self) -> Unit:
        fit = next(reversed(self._fits.values()), None)
        return Unit.of(fit.model, fit.data) if fit else Unit.of(self.model, self.data)

    @property
    def suggested(self) -> Model:
        return self.library.remembered(suggest, self.data)

    @property
    def models(self) -> dict[str, Model]:
        """The presets, those kept in the workspace, those of the fits on show, and the chosen."""
        own = [self.suggested, *(fit.model for fit in self._fits.values()), self.model]
        kept = self.library.recorded(self.library.kept.models)
        return PRESETS | kept | {model.name: model for model in own}

    # Choosing

    def use_data(self, key: str) -> None:
        """With a model that suits them, and their latest fit."""
        self.data, self.data_key = self.library.open_data(key), key
        self.model = PRESETS[CATALOGUE[key].preset] if key in CATALOGUE else self.suggested
        self.year = self.target = None
        own = [n for n, fit in self.library.listing().items() if fit.data == self.data.name]
        self._fits = {}
        self.show_those_that_open(own[-1:], keep_data=True)
        if not all(map(self._suits, self._fits.values())):  # other numbers under the same name
            self.show([])

    def show(self, labels: Iterable[str], *, keep_data: bool = False) -> None:
        """Only those of the last one's indicator are shown, and the data follow it."""
        fits = {label: self._fits.get(label) or self.library.open(label) for label in labels}
        if fits:
            last = fits[next(reversed(fits))]
            alike = {n: fit for n, fit in fits.items() if self.library.alike(fit.data, last.data)}
            if apart := [label for label in fits if label not in alike]:
                self.say(f"Set aside, as of another indicator: {', '.join(apart)}.")
            if not keep_data and not (hasattr(self, "data") and self._suits(last)):
                self._take_data_of(last)
            fits = alike
        self._fits = fits
        for label in fits:
            taken = [self.colours.get(other) for other in fits if other != label]
            if self.colours.get(label) in (None, *taken):
                self.colours[label] = min(PALETTE, key=taken.count)
        if hasattr(self, "data"):
            self.choose([name for name in self.populations if name in self.known], self.population)

    def show_those_that_open(self, labels: Iterable[str], *, keep_data: bool = False) -> bool:
        opened = {}
        for label in labels:
            try:
                if isinstance(fit := self.library.open(label), Fit):
                    opened[label] = fit
            except InputError as error:
                self.say(str(error), "warning")
        self._fits = opened
        self.show(opened, keep_data=keep_data)
        return bool(opened)

    def swap(self, old: str | None, new: str) -> None:
        """Show a fit last, in the place and the colour of an `old` one if that is given."""
        if old in self.colours:
            self.colours[new] = self.colours[old]
        others = [label for label in self._fits if label not in (old, new)]
        self._fits.pop(new, None)
        self.show([*others, new])

    def choose(self, names: Iterable[str], current: str | None = None) -> None:
        chosen = list(dict.fromkeys(find_population(name, self.known) for name in names))
        if len(chosen) > MOST_POPULATIONS:
            raise InputError(f"One chart takes {MOST_POPULATIONS} at most. Remove one first.")
        offered = [name for fit in self._fits.values() for name in fit.populations] or self.known
        self.populations = chosen or [
            _FIRST_POPULATION if _FIRST_POPULATION in offered else offered[0]
        ]
        self.population = current if current in self.populations else self.populations[0]

    def turn_to(self, name: str, page: str | None = None) -> None:
        """In the place of the present population, unless it is already among the chosen."""
        name = find_population(name, self.known)
        leaving = None if name in self.populations else self.population
        self.choose([name if own == leaving else own for own in self.populations], name)
        self.page = page or self.page

    def opened(self, page: Callable[["Visit"], T]) -> T:
        """This visitor's own copy of a page."""
        if page not in self.pages:
            self.pages[page] = page(self)
        return self.pages[page]

    def go(self, page: str) -> None:
        self.page = page

    def _take_data_of(self, fit: Fit) -> None:
        name, self.model = fit.data.name, fit.model
        self.data, self.data_key, self.year, self.target = fit.data, "", None, None
        # The fit may have only some of their populations.
        titles = self.library.recorded(self.library.kept.datasets)
        for key in [key for key, title in titles.items() if title == name]:
            if self.library.alike(data := self.library.open_data(key), fit.data):
                self.data, self.data_key = data, key
        if name in CATALOGUE and CATALOGUE[name].ready:
            data = self.library.open_data(name)
            if len(fit.populations) in (1, len(data.populations)):
                self.data, self.data_key = data, name

    def _suits(self, fit: Fit) -> bool:
        return self.library.alike(self.data, fit.data)

    # Telling the screens, and working while they wait

    def say(self, text: str, kind: str = "info") -> None:
        self.notes.append((kind, text))

    def listen(self, method: Callable[[], None]) -> None:
        self._listeners.append(weakref.WeakMethod(method))

    def changed(self) -> None:
        self._listeners = [listener for listener in self._listeners if listener()]
        for listener in self._listeners:
            if method := listener():
                method()

    def start(self, work: Awaitable[Any]) -> None:
        """It goes on between clicks, and the screens are drawn again when it ends."""

        async def reported() -> None:
            try:
                await work
            except Exception as error:
                self.say(in_words(error), "info" if isinstance(error, Cancelled) else "error")
            self.changed()

        self._tasks.add(task := asyncio.ensure_future(reported()))
        task.add_done_callback(self._tasks.discard)

    async def settled(self) -> None:
        while self._tasks:
            await asyncio.wait(self._tasks)

    def check_free(self) -> None:
        self.library.check_writable()
        if self.job:
            raise InputError("Wait for the fit that is running, or cancel it.")

    async def run(self, title: str, queue: Queue, work: Callable[..., Any]) -> Any:
        """A fit, under a progress bar with Cancel. A visitor has one at a time."""
        self.check_free()
        self.job = job = queue.submit(work, title)
        try:
            self.changed()
            return await job.followed(self.changed, also=lambda: id(self.arriving))
        finally:
            self.job = self.arriving = None

    def later(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """What a slow function gives, or None until it has. It is run once for all visitors."""
        job = self.library.in_background(function, *arguments)
        if job.result.done() or not can_wait():
            return job.result.result()
        if job not in self._awaited:
            self._awaited.add(job)
            self.start(asyncio.gather(asyncio.wrap_future(job.result), return_exceptions=True))
        return None

    def leave(self) -> None:
        """A fit that is running goes on, and will be in the workspace."""
        self._listeners, self.pages = [], {}


def can_wait() -> bool:
    """Not in a plain script, where there is no event loop."""
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


def _populations_of(data: Observations, fits: list[Fit]) -> list[str]:
    return sorted({*data.populations, *chain(*(fit.populations for fit in fits))})
