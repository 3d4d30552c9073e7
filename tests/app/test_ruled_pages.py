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
