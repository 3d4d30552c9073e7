"""The Population Division's workbook World Contraceptive Use, which has a row for each survey."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.contraception import MODERN_USE
from tmmp_explorer.data.layouts.layout import Layout, Request, column, never
from tmmp_explorer.data.tables.units import Measure
from tmmp_explorer.data.text import key

_WOMEN = "Women asked"


def _prepare(table: Table, request: Request) -> Table:
    """Its column Population is MW for married women, and would be taken for the country's."""
    women = column(table, "population")
    return table.renamed({women: _WOMEN}) if women else table


def _measure(table: Table, value: str) -> Measure:
    usual = key(value) == "anymodernmethod"
    married = not (women := table.find(_WOMEN)) or table.matches(women, "^MW$").all()
    return Measure(MODERN_USE if usual and married else value, "%")


WORKBOOK = Layout(
    "the UN's workbook World Contraceptive Use",
    "UN DESA Population Division, World Contraceptive Use",
    known_by=("country or area", "survey start year", "survey end year", "any modern method"),
    roles={
        "population": "country or area",
        "value": "any modern method",
        "source": "source, data series type, data source",
        "survey": "data catalog long name, data catalog id",
    },
    prepare=_prepare,
    keep={_WOMEN: "MW"},
    dimensions=_WOMEN,
    measure=_measure,
    modelled=never,
)
