"""What all visitors share: the fits, the data, the workspace and the queues."""

import threading
import warnings
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from tmmp_explorer.analysis.provenance import same_indicator
from tmmp_explorer.app.visit.jobs import Job, Queue
from tmmp_explorer.app.widgets.signature import signature
from tmmp_explorer.data import CATALOGUE, Observations, dataset
from tmmp_explorer.errors import InputError, RecordWarning, unknown
from tmmp_explorer.fits.assembly import KIND
from tmmp_explorer.fits.base import BaseFit, kind_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.fitting.shipped import DATA as SHIPPED_DATA
from tmmp_explorer.fitting.shipped import PRESET as SHIPPED_FIT
from tmmp_explorer.fitting.shipped import shipped_fit
from tmmp_explorer.loading import load
from tmmp_explorer.review.kept import Kept
from tmmp_explorer.review.record.entries import CARRY_OVER
from tmmp_explorer.review.workspace import Workspace, kept_in

T = TypeVar("T")
GIVEN_DATA = "given"
_shipped = cache(shipped_fit)
_MOST_REMEMBERED = 200


class Listed(NamedTuple):
    """A fit that can be opened. Only those of the workspace have a `key`."""

    kind: str
    data: str
    populations: int
    seconds: float
    made: str = ""
    key: str = ""
    path: str = ""


def warmed(fit: Fit) -> Fit:
    """With the tables that the pages need already made, so that no click waits for them."""
    _ = contents(fit).estimates, contents(fit).outliers, fit.cautions
    return fit


def entries_on(workspace: Workspace, sets: Iterable[Observations]) -> pd.DataFrame:
    """The entries that any of these data get. One workspace may serve several indicators."""
    if (entries := workspace.entries()).empty:
        return entries
    got = [
        ~entries["id"].isin(workspace.unmatched(data)["id"])
        & ((entries["kind"] != CARRY_OVER) | (entries["data"] == data.name))
        for data in sets
    ]
    return entries[pd.concat(got, axis=1).any(axis=1)]


@dataclass(eq=False)
class Library:
    workspace: Workspace
    data: Observations | None = None
    given: Mapping[str, BaseFit] = field(default_factory=dict)
    read_only: bool = False
    fits: Queue = field(default_factory=Queue)
    refits: Queue = field(default_factory=lambda: Queue(32))  # a country does not wait for a world
    tables: Queue = field(default_factory=lambda: Queue(64))

    def __post_init__(self) -> None:
        # The pages say what the record leaves out, so the app's own calls need not warn of it.
        warnings.filterwarnings("ignore", category=RecordWarning, module=r"tmmp_explorer\.")
        # A fit from the workspace stays in memory only while a visitor shows it.
        self._open: weakref.WeakValueDictionary[str, BaseFit] = weakref.WeakValueDictionary()
        self._remembered: OrderedDict[str, Any] = OrderedDict()
        self._lock, self._writes = threading.RLock(), 0

    def writing(self) -> Workspace:
        """The only way by which a visitor may change the workspace."""
        self.check_writable()
        self._writes += 1
        return self.workspace

    def keeping(self) -> Kept:
        """The same, for its data sets, its models and the names of its fits."""
        return kept_in(self.writing())

    @property
    def kept(self) -> Kept:
        return kept_in(self.workspace)

    def check_writable(self) -> None:
        if self.read_only:
            raise InputError("This server is read-only.")

    @property
    def revision(self) -> object:
        """It changes when anyone writes to the workspace, from here or from elsewhere."""
        paths = (self.workspace.folder / name for name in ("review.sqlite", "fits", "datasets"))
        return self._writes, [path.stat().st_mtime_ns for path in paths if path.exists()]

    def remembered(self, function: Callable[..., T], *arguments: Any, key: object = None) -> T:
        """Made once for all visitors, who must not change it."""
        name = signature(function, arguments, key)
        with self._lock:
            if name in self._remembered:
                self._remembered.move_to_end(name)
                return self._remembered[name]
        made = function(*arguments)
        with self._lock:
            self._remembered[name] = made
            if len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.popitem(last=False)
        return made

    def recorded(self, function: Callable[..., T], *arguments: Any) -> T:
        """The same, for what is read from the workspace."""
        return self.remembered(function, *arguments, key=self.revision)

    def in_background(self, function: Callable[..., Any], *arguments: Any) -> Job:
        return self.remembered(self._submitted, function, arguments)

    def _submitted(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Job:
        return self.tables.submit(lambda **_: function(*arguments))

    def alike(self, one: Observations, other: Observations) -> bool:
        """Whether they are of one indicator."""
        return one is other or self.remembered(same_indicator, one, other)

    def entries(self, *sets: Observations) -> pd.DataFrame:
        return self.recorded(entries_on, self.workspace, sets)

    def decisions(self, data: Observations) -> set[int]:
        """The ids of the rulings and corrections that a fit to these data would now get."""
        return set(self.entries(data).dropna(subset="year")["id"])

    def listing(self, kind: str | None = KIND) -> dict[str, Listed]:
        """By label, oldest first."""
        every = self.recorded(self._listing)
        return {label: own for label, own in every.items() if kind in (own.kind, None)}

    def _listing(self) -> dict[str, Listed]:
        found = {SHIPPED_FIT: Listed(KIND, SHIPPED_DATA, 0, 0)}
        found |= {label: _listed(fit) for label, fit in self.given.items()}
        for row in self.workspace.catalogue().itertuples():
            facts = row.kind, row.data, row.populations, row.seconds, row.made, row.key, row.path
            found[unique(row.name, found)] = Listed(*facts)
        return found

    def open(self, label: str) -> Any:
        fit: Any
        if fit := self.given.get(label) or (label == SHIPPED_FIT and _shipped()):
            return warmed(fit) if isinstance(fit, Fit) else fit
        if label not in (listing := self.listing(None)):
            raise unknown("fit", label, listing)
        key, kind = listing[label].key, listing[label].kind
        if (fit := self._open.get(key)) is None:
            fit = warmed(self.workspace.open(key)) if kind == KIND else load(listing[label].path)
        return self._open.setdefault(key, fit)

    def of_kind(self, kind: str) -> dict[str, Any]:
        """Those that were given, or else the latest two."""
        labels = list(self.listing(kind))
        return {
            own: self.open(own) for own in [n for n in labels if n in self.given] or labels[-2:]
        }

    def keep(self, fit: BaseFit, name: str) -> str:
        """Its label: `name`, unless another fit has that, or this one was kept before."""
        before = {own.key: label for label, own in self.listing(None).items()}
        key = self.writing().keep(fit)
        self._open[key] = fit
        if key not in before:
            self.keeping().rename(
                key, unique(name[:190], [*self.given, SHIPPED_FIT, *before.values()])
            )
        return self.label_of(key)

    def label_of(self, key: str) -> str:
        return next(label for label, own in self.listing(None).items() if own.key == key)

    def datasets(self) -> dict[str, str]:
        """Titles, by the keys that an address uses. The visitors' own come first."""
        given = (
            {} if self.data is None or self.data.name in CATALOGUE else {GIVEN_DATA: self.data.name}
        )
        kept = dict(reversed(self.recorded(self.kept.datasets).items()))
        return given | kept | {name: entry.title for name, entry in CATALOGUE.items()}

    def open_data(self, key: str) -> Observations:
        if self.data is not None and key in (GIVEN_DATA, self.data.name):
            return self.data
        if key not in self.datasets():
            raise unknown("data set", key, CATALOGUE)
        return self.remembered(partial(dataset if key in CATALOGUE else self.kept.open_data, key))


def _listed(fit: BaseFit) -> Listed:
    data, count = (fit.data.name, len(fit.populations)) if isinstance(fit, Fit) else ("", 0)
    return Listed(kind_of(fit), data, count, float(fit.draws.attrs["seconds"]))
