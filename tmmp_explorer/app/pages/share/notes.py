"""The whole record of the review, and the report that carries it."""

from typing import Any

from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.share import exports
from tmmp_explorer.app.widgets import blocks, controls


class Notes(Page):
    name, title = "notes", "Notes and report"

    def draw(self) -> Any:
        visit, workspace = self.visit, self.library.workspace
        left = self.library.recorded(workspace.unmatched, visit.data)
        entries = visit.entries
        save = controls.download(
            "With what was undone", "record.csv", lambda: workspace.entries(undone=True)
        )
        return [
            heading(
                self.title,
                "Every ruling, correction, note and sign-off, with its author. What is undone "
                "stays on record.",
                blocks.row(exports.reports(visit)),
            ),
            record.carrying_over(visit),
            len(left) > 0
            and blocks.card(
                f"Entries that {visit.data.name} does not get", record.table(visit, left)
            ),
            blocks.card(visit.population, record.notes(visit)),
            blocks.card(
                "All the others",
                record.table(visit, entries[entries["population"] != visit.population]),
                tools=save,
            ),
        ]
