"""One visitor's choices, which all of their views share."""

from itertools import chain, cycle
from typing import cast

import param

from tmmp_explorer.app.library import Library
from tmmp_explorer.data import CATALOGUE, Observations
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.plots.style import PALETTE


def usual_model(data: Observations) -> Model:
    """The preset that suits the data best, to start from."""
    frame = data.frame
    if data.name in CATALOGUE:
        return PRESETS[CATALOGUE[data.name].preset]
    if "in_phase3" in frame:
        return PRESETS["tfr-spline"]
    if "se_imputed" in frame and frame["value"].between(0, 1).all():
        return PRESETS["mcpr-nos" if "possible_outlier" in frame else "mcpr-spline"]
    return PRESETS["general"]


class State(param.Parameterized):
    data = cast(Observations, param.Parameter())
    model = cast(Model, param.Parameter())
    own_models = param.Dict({}, doc="By name: those built, copied or uploaded here.")
    refusal = param.String("", doc="Why the model in the builder cannot be fitted, if it cannot.")
    shown = param.List([], doc="The labels of the fits on show.")
    population = param.String("")
    page = param.String("data")
    author = param.String("")
    revision = param.Integer(0, doc="Rises when this visitor writes to the workspace.")
    message = param.Parameter(("", ""), doc="Its kind and its text.")

    def __init__(
        self, library: Library, model: Model | None = None, user: str | None = None
    ) -> None:
        given = [fit for fit in library.given.values() if isinstance(fit, Fit)]
        model = model or (given[0].model if given else usual_model(library.data))
        super().__init__(data=library.data, model=model, author=user or "")
        self.logged_in = bool(user)
        self.library, self.workspace = library, library.workspace
        self.fits: dict[str, Fit] = {}
        self.colours = dict(zip(library.given, cycle(PALETTE)))
        self.use(model)
        self.param.watch(self._settle, ["shown", "data"])
        self.shown = [label for label, fit in library.given.items() if isinstance(fit, Fit)]
        self.page = "overview" if given else "data"
        self._settle()

    @property
    def models(self) -> dict[str, Model]:
        return self.own_models | {
            name: m for name, m in PRESETS.items() if name not in self.own_models
        }

    @property
    def populations(self) -> list[str]:
        return sorted(
            {*self.data.populations, *chain(*(fit.populations for fit in self.fits.values()))}
        )

    @property
    def holding(self) -> dict[str, Fit]:
        """The fits on show that have the chosen population."""
        return {
            label: fit for label, fit in self.fits.items() if self.population in fit.populations
        }

    def use(self, model: Model) -> None:
        own = {} if PRESETS.get(model.name) == model else {model.name: model}
        self.param.update(model=model, own_models=self.own_models | own, refusal="")

    def say(self, text: str, kind: str = "error") -> None:
        self.message = kind, text

    def check_writable(self) -> None:
        if self.library.read_only:
            raise InputError("This server is read-only.")

    def _settle(self, *_: object) -> None:
        self.fits = {
            label: self.fits.get(label) or self.library.open(label) for label in self.shown
        }
        for label in self.fits:
            taken = [self.colours.get(other) for other in self.fits]
            self.colours.setdefault(label, min(PALETTE, key=taken.count))
        offered = [
            p for fit in self.fits.values() for p in fit.populations
        ] or self.data.populations
        if self.population not in offered:
            self.population = "Kenya" if "Kenya" in offered else offered[0]
