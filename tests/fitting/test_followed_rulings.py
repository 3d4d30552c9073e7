import gaussian
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.fitting.following import followed


def surveys(*rows):
    frame = pd.DataFrame([("DHS", 9.0), *rows], columns=["source", "value"])
    return tx.read(frame.assign(population="A", se=0.1, year=[1990] + [2000] * len(rows)))


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([("DHS", 1.0), ("DHS", 2.0), ("DHS", 3.0)], [("DHS", 1.0)]),
        ([("DHS", 1.5), ("DHS", 2.0)], [("DHS", 1.5)]),
        ([("MICS", 1.0), ("DHS", 2.0)], [("MICS", 1.0)]),
        ([("DHS", 2.0)], []),
        ([("DHS", 2.5)], []),
        ([("DHS", 1.5), ("DHS", 1.6), ("DHS", 2.0)], []),
        ([], []),
    ],
)
def test_a_ruling_follows_its_survey_or_is_named(after, expected):
    ruling = tx.Ruling("A", 2000, "exclude", source="DHS", value=1.0)
    kept, notes = followed([ruling], surveys(("DHS", 1.0), ("DHS", 2.0)), surveys(*after), "A")
    assert [(own.source, own.value) for own in kept] == expected
    assert len(notes) == (not expected)


def test_a_refit_follows_one_ruling_and_names_another():
    rulings = [tx.Ruling("A", 2012, "exclude", value=5.0), tx.Ruling("A", 2004, "trust")]
    fit = tx.fit(gaussian.model(), gaussian.ROWS, rulings=rulings, quick=True)
    again = fit.refit("A", gaussian.ROWS.replace({"value": {5.0: 6.0}}).query("year != 2004"))
    assert [(own.verdict, own.value) for own in again.rulings] == [("exclude", 6.0)]
    assert "“trust” on A in 2004 was left out" in again.verdict
