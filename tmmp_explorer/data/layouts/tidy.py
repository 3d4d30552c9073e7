"""Our own layout, as `tmmp check` prints it. Other columns may be a publisher's, carried along."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout
from tmmp_explorer.data.observations import FIRST_COLUMNS
from tmmp_explorer.data.tables.units import PROPORTION, Measure, measure_of, says_percent


def _measure(table: Table, value: str) -> Measure:
    """A label that speaks of percentages was written before they were divided."""
    measure = measure_of(table)
    divided = says_percent(measure.unit or measure.label) and table.numbers(value).max() <= 1
    return measure._replace(unit=PROPORTION) if divided else measure


TABLE = Layout(
    known_by=lambda table: table.columns[:5] == FIRST_COLUMNS,
    roles={role: role for role in (*FIRST_COLUMNS, "code", "survey", "region", "subregion")},
    measure=_measure,
)
