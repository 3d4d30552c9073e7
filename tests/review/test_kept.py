import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import tmmp_explorer as tx
from tmmp_explorer.data.observations import uncut
from tmmp_explorer.errors import RecordWarning
from tmmp_explorer.fits.folder import FitFolder
from tmmp_explorer.review.kept import Kept

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


@pytest.fixture(scope="module")
def fit():
    return tx.load(STORED / "exact.nc")


def test_fits_are_listed_without_their_draws_renamed_and_deleted(fit, tmp_path, monkeypatch):
    workspace = tx.Workspace(shutil.copytree(STORED / "workspace", tmp_path / "w"))
    (old,) = workspace.catalogue()["key"]
    key, causes = workspace.keep(fit, name="Mine"), workspace.keep(tx.load(STORED / "causes.nc"))
    assert (workspace.keep(fit), workspace.keep(workspace.open(old))) == (key, old)
    assert len(workspace.fits()) == 2
    monkeypatch.delattr(xr, "open_datatree")
    Kept(workspace.folder).rename(old, " First\ttry ")
    listed = tx.Workspace(workspace.folder).catalogue().set_index("key")
    assert listed["name"].to_dict() == {old: "First try", key: "Mine", causes: "causes"}
    assert listed.loc[key, ["data", "populations", "seconds", "converged"]].tolist() == [
        fit.data.name,
        len(fit.populations),
        fit.diagnostics()["seconds"].item(),
        fit.converged,
    ]
    workspace.delete(key)
    assert set(workspace.catalogue()["key"]) == {old, causes}
    for unknown in (key, "../review"):
        for use in (workspace.open, workspace.delete):
            with pytest.raises(tx.InputError, match="has no fit"):
                use(unknown)


def test_a_damaged_fit_is_set_aside_and_the_rest_open(fit, tmp_path):
    workspace = tx.Workspace(tmp_path)
    sound = (tmp_path / "fits" / f"{workspace.keep(fit)}.nc").read_bytes()
    damaged = {"empty": b"", "short": sound[:9000], "zeroed": sound[:-999] + bytes(999)}
    for name, content in damaged.items():
        (tmp_path / "fits" / f"{name}.nc").write_bytes(content)
    with pytest.warns(RecordWarning, match="set aside"):
        assert len(workspace.fits()) == 1
    notes = Kept(tmp_path).problems()
    assert all(f"{name}.nc" in note for name, note in zip(damaged, notes, strict=True))
    assert {p.read_bytes() for p in tmp_path.glob("fits/damaged/*.nc")} == set(damaged.values())


def test_a_damaged_fit_is_made_again_when_it_is_asked_for(fit, tmp_path):
    (folder := FitFolder(tmp_path)).create()
    folder.path("key").write_bytes(b"damaged")
    made = folder.once("key", fit.draws.copy, waiting=lambda _: None)
    assert folder.read("key")["posterior"].equals(made["posterior"]) and folder.problems()


def test_data_and_models_are_there_after_a_restart(fertility, tmp_path):
    workspace, model = tx.Workspace(tmp_path), tx.preset("tfr-spline").replace(name="a/b: τ")
    (kept := Kept(tmp_path)).keep_model(model)
    key = kept.keep_data(fertility)
    workspace.survey(fertility, "Kenya", 2030, "DHS", value=2.5, author="ana")
    assert kept.keep_data(replace(workspace.corrected(fertility), name="new.csv")) == key
    again = Kept(tmp_path)
    assert again.datasets() == {key: "new.csv"} and again.models() == {model.name: model}
    data = again.open_data(key)
    pd.testing.assert_frame_equal(uncut(data).frame, uncut(fertility).frame, check_dtype=False)
    assert (data.indicator, data.notes) == (fertility.indicator, fertility.notes)
    assert again.keep_data(data) == key and len(workspace.corrected(data)) == len(data) + 1
    again.delete_data(key)
    assert not again.datasets()
