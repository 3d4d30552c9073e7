"""What all visitors share: the fits, the workspace and the queues. Nobody changes a fit."""

import threading
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from tmmp_explorer.app.jobs import Queue
from tmmp_explorer.data import Observations
from tmmp_explorer.fits.base import BaseFit
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.folder import FitFolder
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, unique
from tmmp_explorer.review.workspace import Workspace

_MOST_TABLES = 30


def warmed(fit: Fit) -> Fit:
    """With the tables that the views need already made, so that no click waits for them."""
    _ = contents(fit).estimates, contents(fit).outliers, contents(fit).drawn_transitions
    return fit


@dataclass(eq=False)
class Library:
    workspace: Workspace
    data: Observations
    given: Mapping[str, BaseFit] = field(default_factory=dict)
    read_only: bool = False
    fits: Queue = field(default_factory=Queue)
    refits: Queue = field(default_factory=Queue)  # so that a country does not wait for a world

    def __post_init__(self) -> None:
        self._kept = FitFolder(self.workspace.folder)
        self._keys: dict[str, str] = {}  # of the workspace's fits, by label
        # A fit from the workspace stays in memory only while a visitor shows it.
        self._open: weakref.WeakValueDictionary[str, Fit] = weakref.WeakValueDictionary()
        self._tables: dict[object, pd.DataFrame] = {}
        self._lock = threading.RLock()

    def labels(self) -> list[str]:
        with self._lock:
            for key, name in self._kept.names(but=self._keys.values()).items():
                self._keys[unique(name, [*self.given, *self._keys])] = key
            return [label for label, fit in self.given.items() if isinstance(fit, Fit)] + list(
                self._keys
            )

    def open(self, label: str) -> Fit:
        if isinstance(fit := self.given.get(label), Fit):
            return fit
        with self._lock:
            return self._open.get(label) or self._open.setdefault(
                label, Fit(self._kept.read(self._keys[label]))
            )

    def remembered(
        self, function: Callable[[Fits], pd.DataFrame], fits: Mapping[str, Fit]
    ) -> pd.DataFrame:
        """A table of several fits, made once for all visitors. A label never changes its fit."""
        key = (function, *fits)
        if key not in self._tables:
            if len(self._tables) >= _MOST_TABLES:
                del self._tables[next(iter(self._tables))]
            self._tables[key] = function(fits)
        return self._tables[key]

    def label_of(self, fit: Fit) -> str:
        """Of a fit that has just been made in the workspace."""
        with self._lock:
            self.labels()
            label = next(
                name for name, key in self._keys.items() if key == fit.draws.attrs["fingerprint"]
            )
            self._open.setdefault(label, fit)
            return label
