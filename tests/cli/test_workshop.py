import json
import sys

import nbformat
import pytest

from tmmp_explorer.cli import laptop


@pytest.fixture
def only(monkeypatch):
    """Leave out the other checks, which take most of a minute."""
    return lambda *names: monkeypatch.setattr(
        laptop, "_CHECKS", {name: laptop._CHECKS[name] for name in names}
    )


def test_the_workshop_is_copied_clean_and_never_overwrites(tmmp, tmp_path):
    assert tmmp("workshop", tmp_path / "course")[0] == 0
    copies = sorted((tmp_path / "course").glob("*.ipynb"))
    assert len(copies) == 10 and (tmp_path / "course" / "instructor-guide.md").exists()
    assert not any(cell.get("outputs") for copy in copies for cell in nbformat.read(copy, 4).cells)
    copies[0].write_text("my work")
    copies[1].unlink()
    status, _, err = tmmp("workshop", tmp_path / "course")
    assert status == 0 and f"Kept your {copies[0]}" in err
    assert copies[0].read_text() == "my work" and copies[1].exists()
    assert tmmp("workshop", copies[0])[0] == 2


@pytest.mark.slow
def test_a_whole_installation_is_ready(tmmp, tmp_path):
    status, _, err = tmmp("workshop", tmp_path, "--check")
    assert status == 0 and "Ready." in err, err


def test_every_fault_is_named_with_its_remedy(tmmp, tmp_path, monkeypatch, only):
    only("Cache", "JupyterLab", "File formats")
    (tmp_path / "a file").touch()
    monkeypatch.setenv("TMMP_CACHE", str(tmp_path / "a file"))
    for name in ("jupyterlab", "pyreadstat"):
        monkeypatch.setitem(sys.modules, name, None)
    status, _, err = tmmp("workshop", tmp_path, "--check")
    assert status == 1 and "Not ready: Cache, JupyterLab." in err
    assert "Set TMMP_CACHE" in err and '".[notebook]"' in err and '".[formats]"' in err


def test_a_kernel_of_another_python_is_found(tmmp, tmp_path, monkeypatch, only):
    only("JupyterLab")
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "another environment"))
    monkeypatch.setenv("JUPYTER_PATH", str(kernel_in(tmp_path, sys.executable)))
    status, _, err = tmmp("workshop", tmp_path, "--check")
    assert status == 1 and "another Python" in err and "-m ipykernel install" in err


def test_a_kernel_whose_python_is_gone_is_found(tmmp, tmp_path, monkeypatch, only):
    only("JupyterLab")
    monkeypatch.setenv("JUPYTER_PATH", str(kernel_in(tmp_path, tmp_path / "removed")))
    status, _, err = tmmp("workshop", tmp_path, "--check")
    assert status == 1 and "FileNotFoundError" in err and "-m ipykernel install" in err


def kernel_in(folder, python):
    argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    file = folder / "kernels" / "python3" / "kernel.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps({"argv": argv, "display_name": "Python 3", "language": "python"}))
    return folder


def test_a_jupyter_that_is_not_on_the_path_is_named_in_full(tmmp, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f'"{sys.executable}" -m jupyterlab' in tmmp("workshop", tmp_path)[2]
