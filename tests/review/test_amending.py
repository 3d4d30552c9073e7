import json

import gaussian
import pytest

import tmmp_explorer as tx
from tmmp_explorer.review.amending import amended, spliced


@pytest.fixture(scope="module")
def fit():
    ruling = tx.Ruling("A", 2012, "exclude", value=5.0)
    return tx.fit(gaussian.model(), gaussian.ROWS, rulings=ruling, quick=True)


def verdicts(fit):
    rows = gaussian.of(fit.outliers(), "A").query("ruling != ''")
    return dict(zip(rows["year"], rows["ruling"], strict=True))


def test_a_ruling_given_to_the_fit_outlives_the_records(fit, tmp_path):
    workspace = tx.Workspace(tmp_path)
    workspace.survey(fit.data, "A", 2012, "Survey", value=6, se=0.3, replaces=5, author="ana")
    entries = [workspace.rule(tx.Ruling("A", year, "trust"), author="ana") for year in (2004, 2012)]
    first = amended(fit, workspace)
    assert verdicts(first) == {2004: "trust", 2012: "trust"}
    for entry in entries:
        workspace.undo(entry, author="ana")
    second = amended(first, workspace)
    assert verdicts(second) == {2012: "exclude"} and workspace.unseen(second).empty


def test_a_spliced_fit_keeps_its_notes(fit):
    notes = ["The first 100 iterations fell short.", *json.loads(fit.draws.attrs["notes"])]
    whole = tx.Fit(fit.draws.copy())
    whole.draws.attrs["notes"] = json.dumps(notes)
    verdict = spliced(whole, fit.refit("A")).verdict
    assert all(verdict.count(note) == 1 for note in [*notes, "Refitted alone"])
