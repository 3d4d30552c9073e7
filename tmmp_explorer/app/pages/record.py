"""The record of a review, as several pages show it: notes, sign-offs, rulings and corrections."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import Element
from tmmp_explorer.errors import InputError


def signed_form(
    visit: Visit, key: str, action: Callable[[dict[str, str]], Any], *items: Any
) -> Any:
    """It asks for the visitor's name until that is known, and clears when the record changes."""

    def sent(values: dict[str, str]) -> Any:
        visit.author = visit.author or values.get("author", "")[:100]
        if not visit.author:
            raise InputError("Give your name: every entry has an author.")
        return action(values)

    if visit.library.read_only:
        return None
    own = of_population(visit)["id"]
    name = not visit.author and controls.entry("Your name", "author", required=True)
    return controls.form(f"{key} {visit.population} {own.sum()}", sent, name, items)


def signature(visit: Visit) -> Element | None:
    if not visit.author or visit.library.read_only:
        return None
    forget = partial(setattr, visit, "author", "")
    change = not visit.logged_in and controls.button("Not you?", forget, "link")
    return blocks.hint(f"Signed as {visit.author}. ", change)


def listed(entries: pd.DataFrame) -> pd.DataFrame:
    times = entries["time"].astype(str).str.replace("T", " ").str[:16] + " UTC"
    shown = entries[["population", "what", "text", "author"]].assign(time=times)
    return shown.rename(columns={"text": "note"})


def table(visit: Visit, entries: pd.DataFrame) -> Any:
    """Newest first, each with a button that undoes it."""

    def undo(number: int) -> Any:
        visit.library.writing().undo(number, author=visit.author or "unnamed")
        return None if visit.job else fitting.take_in_the_record(visit)

    shown = listed(entries).join(entries.filter(["reason"]))
    if not visit.library.read_only:
        buttons = [
            controls.button("Undo", partial(undo, n), "link", key=f"Undo {n}")
            for n in entries["id"]
        ]
        shown[""] = pd.Series([[own] for own in buttons], shown.index, dtype=object)
    return (
        blocks.table(shown.iloc[::-1]) if len(shown) else blocks.hint("Nothing has been entered.")
    )


def of_population(visit: Visit) -> pd.DataFrame:
    return rows_of(visit.entries, visit.population)


def notes(visit: Visit) -> list[Any]:
    """The present population's entries, and a box for another."""

    def add(values: dict[str, str]) -> None:
        text, sign_off = values.get("note", ""), values.get("pressed") == "sign-off"
        name, sets = visit.population, [visit.data, *(fit.data for fit in visit.fits.values())]
        data = next(own for own in sets if name in own.populations)
        visit.library.writing().note(name, text, author=visit.author, sign_off=sign_off, data=data)

    writing = blocks.row(
        controls.entry(f"A note on {visit.population}", "note", look="grow"),
        controls.submit("Add note"),
        controls.submit("Sign off", "sign-off"),
    )
    return [
        table(visit, of_population(visit)),
        signed_form(visit, "Note", add, writing),
        signature(visit),
    ]


def overtaken(visit: Visit, decisions: set[int], what: str) -> str:
    """A caution, if the rulings and corrections are no longer those that `what` was made under."""
    if decisions == visit.library.decisions(visit.data):
        return ""
    return f"This {what} predates a ruling or a correction. Run it again before you use it."


def cautioned(table: pd.DataFrame, caution: str) -> pd.DataFrame:
    if not caution:
        return table
    return table.assign(caution=f"{caution} " + table["caution"] if "caution" in table else caution)


def carrying_over(visit: Visit) -> Element | None:
    """The offer, where the record has entries on another edition of these data."""
    left = visit.library.recorded(visit.library.workspace.unmatched, visit.data)
    count = int(left["can_carry"].sum())

    def carry(_: object) -> Any:
        visit.library.writing().carry_over(visit.data, author=visit.author)

    if not count:
        return None
    return blocks.box(
        f"The record has {count} entr{'y' if count == 1 else 'ies'} on another edition of these "
        "data, which these do not get.",
        "warning",
        signed_form(visit, "Carry over", carry, controls.submit("Carry the record over")),
        visit.page != "notes" and controls.button("See them", partial(visit.go, "notes"), "link"),
    )
