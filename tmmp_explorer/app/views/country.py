"""One population under every fit on show."""

from typing import Any

import pandas as pd

from tmmp_explorer import plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.notes import Notes
from tmmp_explorer.app.view import View
from tmmp_explorer.fits.contents import PHASE_THREE, contents
from tmmp_explorer.fitting.naming import named

_PARTS = ("systematic", "smoother", "change")


class Country(View):
    title = "Country"
    explanation = (
        "Bands are 95% intervals; one fit also shows 80 and 50%. Thick bars are sampling error and "
        "thin ones total error. Hover over a survey for its verdict."
    )
    follows = ("population", "shown")
    needs_fits = True

    def build(self) -> list[Any]:
        self._caveat, self._estimates, self._transition = (
            parts.html(visible=False),
            Plot(),
            Plot(),
        )
        self._parts, self._notes = {which: Plot() for which in _PARTS}, Notes(self.state)
        return [
            self._caveat,
            parts.row(
                parts.share(self._estimates, weight=3),
                parts.share(self._transition, weight=2),
            ),
            parts.row(*self._parts.values()),
            parts.row(parts.download("Estimates", "estimates.csv", self._table)),
            self._notes,
        ]

    def why_empty(self) -> str:
        missing = f"No fit on show has {self.state.population}."
        return super().why_empty() or ("" if self.state.holding else missing)

    def refresh(self) -> None:
        state = self.state
        fits, name, key = state.holding, state.population, list(state.holding)
        finished = any(name in contents(fit).past_the_decline for fit in fits.values())
        caveat = markup.box(f"{name} has {PHASE_THREE}. Do not use its projection.", "warning")
        self._caveat.param.update(object=caveat * finished, visible=finished)
        self._estimates.draw(plots.country(fits, name, colours=state.colours), key)
        self._transition.draw(plots.transition(fits, name, colours=state.colours), key)
        for which, place in self._parts.items():
            place.draw(plots.part(fits, name, which, colours=state.colours), key)
        self._notes.refresh()

    def _table(self) -> pd.DataFrame:
        tables = {
            label: fit.estimates(self.state.population)
            for label, fit in named(self.state.holding).items()
        }
        return pd.concat(tables, names=["fit"]).reset_index("fit")
