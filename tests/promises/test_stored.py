"""What users stored with a release opens, whole, in every later one. Never remake stored/."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tmmp_explorer as tx

FORMATS = sorted(Path(__file__).with_name("stored").iterdir())
pytestmark = pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", ["tmmp", "exact", "refit", "causes", "births"])
def test_a_fit_gives_what_it_gave_when_it_was_saved(folder, name, tmp_path):
    fit, then = (
        tx.load(folder / f"{name}.nc"),
        json.loads((folder / "tables.json").read_text("utf-8"))[name],
    )
    fit.save(tmp_path / "again.nc")
    for own in (fit, tx.load(tmp_path / "again.nc")):
        for table, (rows, means) in then.items():
            now = getattr(own, table)()
            assert len(now) == rows
            assert now[list(means)].mean().to_dict() == pytest.approx(means, rel=1e-4, abs=1e-7)


def test_a_stored_fit_keeps_its_rulings_and_can_be_refitted(folder):
    fit = tx.load(folder / "tmmp.nc")
    again = fit.refit("Chavela")
    assert [ruling.note for ruling in again.rulings] == ["Sound fieldwork"]
    pd.testing.assert_series_equal(
        again.estimates()["median"], fit.estimates("Chavela")["median"], atol=0.1
    )


def test_a_model_file(folder):
    model = tx.Model.from_toml(folder / "model.toml")
    assert model.systematic.knots == 5 and model.systematic.level.spread == (tx.HalfNormal(3),)
    assert (model.link, model.smoother, model.data_model) == (
        tx.Logit(),
        tx.Matern(nu=2.5),
        tx.NOS(biased=["MICS"]),
    )


def test_a_workspace(folder, tmp_path):
    workspace = tx.Workspace(shutil.copytree(folder / "workspace", tmp_path / "copy"))
    (fit,) = workspace.fits()
    assert workspace.entries()["kind"].tolist() == ["note", "sign-off", "trust", "survey"]
    assert workspace.entries(undone=True)["undone_by"].dropna().tolist() == ["Second reviewer"]
    assert [(ruling.population, ruling.year) for ruling in workspace.rulings(fit.data)] == [
        ("Chavela", 2007)
    ]
    assert len(workspace.corrected(fit.data)) == len(fit.data) + 1
