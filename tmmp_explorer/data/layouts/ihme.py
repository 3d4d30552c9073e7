"""IHME's GBD results."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, always
from tmmp_explorer.data.tables.units import PROPORTION, Measure, said

# What it calls a percentage runs from 0 to 1.
_UNITS = {"percent": PROPORTION, "rate": "per 100,000"}


def _measure(table: Table, value: str) -> Measure:
    measure, cause, risk, metric = (
        said(table, f"{part} name", part) for part in ("measure", "cause", "rei", "metric")
    )
    label = ", ".join(filter(None, [measure, cause, risk]))
    return Measure(label, "" if "fertility" in label.lower() else _UNITS.get(metric.lower(), ""))


RESULTS = Layout(
    "IHME's results",
    "Institute for Health Metrics and Evaluation, Global Burden of Disease",
    known_by=("location name, location", "val", "upper", "measure name, measure, metric name"),
    roles={"population": "location name, location", "year": "year, year id", "value": "val"},
    indicators="measure name, measure, metric name, metric, cause name, cause, rei name, rei",
    # The state of Georgia has the country's name, and another id.
    dimensions="sex name, age name, age group name, location id, population group name",
    measure=_measure,
    modelled=always,
)
