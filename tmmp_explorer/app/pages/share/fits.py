"""Every fit that can be opened: to show, rename, save or delete."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit.library import Listed
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import BaseFit

_WITH_A_PAGE = ("causes", "births")


def saved(fit: BaseFit) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.nc"))
        return path.read_bytes()


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


class Fits(Page):
    name, title = "fits", "Fits"

    def draw(self) -> Any:
        rows = [
            self._row(label, own) for label, own in reversed(self.library.listing(None).items())
        ]
        problems = self.library.recorded(self.library.kept.problems)
        return [
            heading(
                self.title,
                "Fits made here are kept in the workspace. Those of one indicator can be shown "
                "together.",
                blocks.row(self.fit_buttons(urge=False)[:1]),
            ),
            [blocks.box(text, "warning") for text in problems],
            blocks.card(None, blocks.table(pd.DataFrame(rows), most=None), look="roomy")
            if rows
            else self.unfitted("There is no fit yet."),
        ]

    def _row(self, label: str, own: Listed) -> dict[str, Any]:
        visit, editable = self.visit, own.key and not self.library.read_only
        show = self.link(own.kind.capitalize(), own.kind)
        if own.kind not in _WITH_A_PAGE:
            show = controls.switch(
                "Show", label in visit.fits, partial(self._shown, label), key=f"Show {label}"
            )
        name = editable and controls.text(
            f"Name of {label}",
            label,
            partial(self._renamed, label, own.key),
            "bare",
            key=f"Name {own.key}",
        )
        actions = [
            controls.button("File", partial(self._file, label), "save", key=f"Save {label}"),
            editable
            and controls.confirmed(
                "Delete",
                f"Delete {label} for good",
                partial(self._delete, label, own.key),
                key=own.key,
            ),
        ]
        return {
            " ": show,
            "name": name or label,
            "data": own.data,
            "populations": own.populations or "",
            "Made (UTC)": own.made.replace("T", " ")[:16]
            or ("given" if label in self.library.given else "shipped"),
            "took": _duration(own.seconds) if own.seconds else "",
            "": blocks.row(actions),
        }

    def _file(self, label: str) -> controls.File:
        return controls.File(
            f"{label}.nc", saved(self.visit.fits.get(label) or self.library.open(label))
        )

    def _shown(self, label: str, on: bool) -> None:
        self.visit.show([own for own in self.visit.fits if own != label] + [label] * on)

    def _renamed(self, label: str, key: str, name: str) -> None:
        if name != label and name in self.library.listing(None):
            raise InputError(f"Another fit is named {name}.")
        self.library.keeping().rename(key, name)
        if label in self.visit.fits:
            self.visit.swap(label, self.library.label_of(key))

    def _delete(self, label: str, key: str) -> None:
        self.library.writing().delete(key)
        self._shown(label, on=False)
