"""Every page, by the name that addresses and `Explorer.view` use, and its place in the menu."""

from tmmp_explorer.app.pages.build.data import Data
from tmmp_explorer.app.pages.build.lab import Lab
from tmmp_explorer.app.pages.build.model.page import Builder
from tmmp_explorer.app.pages.check.choosing import Choosing
from tmmp_explorer.app.pages.check.convergence import Convergence
from tmmp_explorer.app.pages.check.surveys import Surveys
from tmmp_explorer.app.pages.explore.compare import Compare, Transitions
from tmmp_explorer.app.pages.explore.country import Country
from tmmp_explorer.app.pages.explore.outlook import Outlook
from tmmp_explorer.app.pages.explore.totals import Totals
from tmmp_explorer.app.pages.explore.world import Overview, World
from tmmp_explorer.app.pages.mortality.births import Births
from tmmp_explorer.app.pages.mortality.causes import Causes
from tmmp_explorer.app.pages.page import Page
from tmmp_explorer.app.pages.share.fits import Fits
from tmmp_explorer.app.pages.share.glossary import Glossary
from tmmp_explorer.app.pages.share.notes import Notes
from tmmp_explorer.app.pages.why.papers import Papers
from tmmp_explorer.app.pages.why.questions import Why
from tmmp_explorer.app.pages.why.searching import Search

MENU: dict[str, list[type[Page]]] = {
    "Explore": [Country, Compare, World, Outlook, Why],
    "Build": [Data, Builder, Lab],
    "Check": [Surveys, Convergence, Choosing, Search],
    "Share": [Fits, Notes],
    "Child mortality": [Causes, Births],
}
# Those that are reached from another page, which the menu marks in their stead.
UNDER: dict[type[Page], type[Page] | None] = {
    Transitions: Compare,
    Papers: Compare,
    Overview: World,
    Totals: World,
    Glossary: None,
}
PAGES = {page.name: page for pages in [*MENU.values(), UNDER] for page in pages}
