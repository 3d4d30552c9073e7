"""A save that fails, or a file that is damaged, gives the right numbers or a refusal."""

import errno
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import tmmp_explorer as tx

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


@pytest.fixture(scope="module")
def fit():
    return tx.load(STORED / "exact.nc")


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    return path


@pytest.fixture
def workspace(surveys, tmp_path):
    workspace = tx.Workspace(tmp_path / "w")
    for year in range(2021, 2027):
        workspace.survey(surveys, "Akoria", year, "Phone", value=year / 5000, author="ana")
    workspace.undo(2, author="ben")
    return workspace


@contextmanager
def files_of_at_most(size):
    """As `ulimit -f` does."""
    resource = pytest.importorskip("resource", reason="needs a limit on the size of files")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def damaged_copies(sound, count):
    """With a bit flipped, a stretch zeroed or scrambled, or the end lost. Many hit an end."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        content, size = bytearray(sound), int(len(sound) ** rng.uniform(0, 0.9))
        at = rng.choice([rng.integers(len(sound) - size), rng.integers(128), len(sound) - size])
        match rng.integers(4):
            case 0:
                content[at] ^= 1 << rng.integers(8)
            case 1:
                content[at : at + size] = bytes(size)
            case 2:
                content[at : at + size] = rng.bytes(size)
            case _:
                del content[at:]
        yield bytes(content)


def test_a_damaged_fit_is_refused_by_name(fit, saved):
    sound, refused = saved.read_bytes(), 0
    for content in damaged_copies(sound, 400):
        saved.write_bytes(content)
        try:
            assert tx.load(saved).draws["posterior"].identical(fit.draws["posterior"])
            assert sound.startswith(content)
        except tx.InputError as error:
            assert "fit.nc" in str(error) and "damaged" in str(error)
            refused += 1
    assert refused > 350


@pytest.mark.parametrize(
    ("has_seal", "error"),
    [
        (False, PermissionError(errno.EACCES, "in use")),
        (False, OSError(errno.ENOMEM, "no memory")),
        (True, RuntimeError("allocation failed")),
    ],
)
def test_a_passing_fault_leaves_a_sound_fit_in_place(fit, tmp_path, monkeypatch, has_seal, error):
    def failing(*_, **__):
        raise error

    workspace = tx.Workspace(tmp_path)
    key = workspace.keep(fit)
    if not has_seal:
        shutil.copy(STORED / "exact.nc", tmp_path / "fits" / f"{key}.nc")
    with monkeypatch.context() as patch:
        patch.setattr(xr, "open_datatree", failing)
        with pytest.raises(tx.InputError, match=f"Cannot read .*{error.args[-1]}"):
            workspace.open(key)
    assert workspace.open(key).name == fit.name and not list(workspace.folder.glob("fits/damaged"))


def test_a_fit_that_another_program_has_rewritten_opens_unless_it_changed(fit, saved, tmp_path):
    with xr.open_datatree(saved) as tree:
        tree.load().to_netcdf(copy := tmp_path / "copy.nc")
    (loaded := tx.load(copy)).draws.isel(draw=slice(50)).to_netcdf(tmp_path / "thin.nc")
    assert loaded.estimates().equals(fit.estimates()) and tx.load(tmp_path / "thin.nc")
    with h5py.File(copy, "r+") as file:
        file["posterior/eta"][0, 0, 0, -1] += 1
    with pytest.raises(tx.InputError, match="has changed since it was saved"):
        tx.load(copy)
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(tx.InputError, match="format version 99"):
        tx.load(saved)


def test_a_save_that_fails_at_any_point_leaves_the_old_file(fit, saved, monkeypatch):
    monkeypatch.setenv("TMMP_CACHE", str(saved.parent))
    monkeypatch.setattr(tempfile, "tempdir", str(saved.parent))
    old = saved.read_bytes()
    for size in (0, len(old) - 1, *np.random.default_rng(2).integers(len(old), size=5).tolist()):
        with pytest.raises(tx.InputError) as refusal, files_of_at_most(size):
            fit.save(saved)
        assert "fit.nc: File too large. The fit could not be kept" in str(refusal.value)
        assert [p.read_bytes() for p in saved.parent.rglob("*") if p.is_file()] == [old]


@pytest.mark.slow
def test_on_a_full_disk_the_command_fits_and_then_gives_one_message(tmp_path):
    """The sampler cannot be unpacked or cached either, so it is compiled."""
    (out := tmp_path / "fit.nc").write_bytes(b"older")
    options = "--where", "region=Oceania", "--model", "tfr-spline", "--quick", "--out", out
    with files_of_at_most(100_000):
        done = subprocess.run(
            [sys.executable, "-B", "-m", "tmmp_explorer", "fit", "gapminder-tfr", *options],
            capture_output=True,
            encoding="utf-8",
        )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith("File too large. The fit could not be kept anywhere else.\n")
    assert out.read_bytes() == b"older"


def test_the_command_writes_utf_8_whatever_the_code_page():
    done = subprocess.run(
        [sys.executable, "-m", "tmmp_explorer", "check", "τρ.csv"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},  # as Windows gives a pipe
    )
    assert done.returncode == 2 and "τρ.csv" in done.stderr.decode("utf-8")


def test_a_fit_that_cannot_be_saved_is_kept_elsewhere(fit, tmp_path):
    with pytest.raises(tx.InputError, match="does not exist") as refusal:
        fit.save(tmp_path / "unplugged" / "fit.nc")
    place = re.search(r"kept in (.*\.nc):", str(refusal.value))[1]
    assert tx.load(place).estimates().equals(fit.estimates())


def test_a_save_waits_for_a_reader_as_windows_demands(fit, saved, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def busy(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", busy)
    saved.write_bytes(b"old")
    fit.save(saved)
    assert not refusals and tx.load(saved).name == fit.name


def test_a_damaged_record_is_refused_and_its_spare_restores_it(workspace):
    path, entries, refused = workspace.folder / "review.sqlite", workspace.entries(undone=True), 0
    sound = path.read_bytes()
    for content in [sound.replace(b"Phone", b"Phony"), b"", *damaged_copies(sound, 200)]:
        path.write_bytes(content)
        try:
            assert tx.Workspace(workspace.folder).entries(undone=True).equals(entries)
        except tx.InputError as error:
            assert str(workspace.folder) in str(error)
            refused += 1
    path.unlink()
    with pytest.raises(tx.InputError, match=r"review-spare\.sqlite"):
        workspace.note("Akoria", "This must not start a new record", author="ana")
    shutil.copy(workspace.folder / "review-spare.sqlite", path)
    assert refused > 100 and workspace.entries(undone=True).equals(entries)


def test_an_entry_that_fails_at_any_point_is_refused_whole(workspace):
    kept, refused = workspace.entries()["id"].tolist(), 0
    for size in np.random.default_rng(3).integers(90_000, size=30).tolist():
        try:
            with files_of_at_most(size):
                kept.append(workspace.note("Akoria", "x" * 3000, author="ana"))
        except tx.InputError as error:
            assert "damaged" not in str(error)
            refused += 1
        assert workspace.entries()["id"].tolist() == kept
    assert 0 < refused < 30
