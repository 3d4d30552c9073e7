from dataclasses import replace

import gaussian

import tmmp_explorer as tx
from tmmp_explorer.analysis import validation
from tmmp_explorer.analysis.search import race


def test_validation_and_search_leave_out_an_excluded_survey(session, monkeypatch):
    seen = []

    def fit(model, data, **_):
        seen.append(gaussian.of(data.frame, "A")["year"].tolist())
        raise tx.FitError("stopped")

    monkeypatch.setattr(validation, "fit", fit)
    monkeypatch.setattr(race, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(race, "usual_cutoffs", lambda _: [2006])
    visitor = session(data=gaussian.ROWS)
    visitor.visit.library.writing().rule(tx.Ruling("A", 2004, "exclude"), author="ana")
    visitor.open("?page=validation").do("Validate", {"cutoffs": "2006"})
    visitor.open("?page=search").do("Start")
    assert seen == [[2000], [2000]]


def test_a_later_ruling_marks_a_validation_until_it_is_undone(session):
    visitor = session(data=gaussian.ROWS)
    visitor.visit.model, record = gaussian.model(), visitor.visit.library.writing
    visitor.open("?page=validation").do("Validate", {"cutoffs": "2006"})
    record().note("A", "A note changes no number", author="ana")
    assert "held-out values" in visitor.open("?page=validation").text
    assert "predates" not in visitor.text and b"predates" not in visitor.do("Scores")

    ruling = record().rule(tx.Ruling("A", 2004, "exclude"), author="ana")
    assert "This validation predates a ruling" in visitor.open("?page=validation").text
    assert b"predates" in visitor.do("Scores") and b"predates" in visitor.do("Predictions")
    record().undo(ruling, author="ana")
    assert "predates" not in visitor.open("?page=validation").text


def test_a_country_lists_no_ruling_on_another_indicator(session):
    visitor, other = (
        session(data=gaussian.ROWS),
        tx.read(gaussian.ROWS.assign(value=50.0), percent=True),
    )
    other = replace(other, name="other")
    for data, note in ((visitor.visit.data, "Our ruling"), (other, "Their ruling")):
        ruling = tx.Ruling("A", 2004, "exclude", note=note)
        visitor.visit.library.writing().rule(ruling, author="ana", data=data)
    elsewhere, _, own = visitor.open("?page=notes").text.partition("made for other data")
    assert "Their ruling" in elsewhere and "Our ruling" in own and "Their ruling" not in own


def test_a_sign_off_stays_with_its_indicator(session):
    session(data=gaussian.ROWS).open("?page=notes").do(
        "Note A 0", {"author": "Ana", "note": "Sound", "pressed": "sign-off"}
    )
    other = replace(tx.read(gaussian.ROWS.assign(value=50.0)), name="other")
    assert session(data=gaussian.ROWS).visit.entries["text"].tolist() == ["Sound"]
    assert session(data=other).visit.entries.empty
