"""Files and frames in, checked observations out."""

from tmmp_explorer.data.catalogue import CATALOGUE
from tmmp_explorer.data.countries import find_population
from tmmp_explorer.data.files.sources import Upload, read_table
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.observations import Indicator, Observations, quote_cell
from tmmp_explorer.data.output import to_csv
from tmmp_explorer.data.preview import Preview, preview
from tmmp_explorer.data.questions import Ambiguous, Question
from tmmp_explorer.data.reader import dataset, read
from tmmp_explorer.data.tables.roles import ROLES

__all__ = [
    "CATALOGUE",
    "ROLES",
    "Ambiguous",
    "Indicator",
    "Observations",
    "Preview",
    "Question",
    "Table",
    "Upload",
    "dataset",
    "find_population",
    "preview",
    "quote_cell",
    "read",
    "read_table",
    "to_csv",
]
