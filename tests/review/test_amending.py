import json

import gaussian
import numpy as np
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
    assert all(verdict.count(note) == 1 for note in [*notes, "is spliced", "A was refitted alone"])


def test_a_spliced_fit_is_as_bad_as_its_worst_part(normal_fit):
    good = normal_fit.refit("Bemara")
    bad = tx.Fit(good.draws.copy())
    figures = {"max_r_hat": 1.3, "min_ess_bulk": 12, "divergent_share": 0.02}
    bad.draws.attrs["convergence"] = json.dumps(figures | {"slowest": "eta"})
    bad.draws.attrs["notes"] = json.dumps(["It fell short."])
    first = spliced(normal_fit, good)
    assert first.converged
    second = spliced(first, bad)
    assert second.diagnostics().iloc[0][list(figures)].to_dict() == figures
    assert second.verdict.startswith("Not converged") and second.verdict.count("Bemara was") == 1
    assert second.verdict.endswith("Bemara was refitted alone. It fell short.")


def test_a_spliced_fit_judges_each_survey_as_its_own_fit_did(normal_fit, tmp_path):
    refits = {name: normal_fit.refit(name) for name in ("Bemara", "Akoria")}
    spliced(spliced(normal_fit, refits["Bemara"]), refits["Akoria"]).save(tmp_path / "both.nc")
    both = tx.load(tmp_path / "both.nc")

    def scores(fit, name):
        rows = gaussian.of(fit.outliers(), name)
        densities = fit.draws["log_likelihood"]["value"].sel(row=rows.index.to_numpy())
        return rows["loo_pit"], densities.median(["chain", "draw"])

    for name, own in (refits | {"Chavela": normal_fit}).items():
        (pit, density), (own_pit, own_density) = scores(both, name), scores(own, name)
        np.testing.assert_allclose(pit, own_pit, atol=1e-6)
        np.testing.assert_allclose(density, own_density, atol=0.05)
