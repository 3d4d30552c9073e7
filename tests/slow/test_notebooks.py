"""Every notebook runs in a kernel of its own, followed by the guide's solutions."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
SOLUTIONS = re.findall(
    r"```python\n(.*?)```", (FOLDER / "instructor-guide.md").read_text("utf-8"), re.S
)
OFFLINE = """
import socket

def refuse(*_):
    raise OSError("a notebook reached for the network")

socket.socket.connect = refuse
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "solution"),
    list(zip(NOTEBOOKS, SOLUTIONS, strict=True)),
    ids=[p.stem for p in NOTEBOOKS],
)
def test_a_notebook_and_its_solutions_run_offline(path, solution, tmp_path):
    notebook = nbformat.read(path, 4)
    own = len(notebook.cells) + 1
    notebook.cells = [
        nbformat.v4.new_code_cell(OFFLINE),
        *notebook.cells,
        nbformat.v4.new_code_cell(solution),
    ]
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells[:own] for output in cell.get("outputs", [])]
    assert any(
        "application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in outputs
    )
    printed = "".join(output.get("text", "") for output in outputs)
    assert (
        "Not converged" not in printed and "Warning" not in printed and "Traceback" not in printed
    )


def test_the_workshop_is_copied_clean_and_never_overwrites(tmmp, tmp_path):
    assert tmmp("workshop", tmp_path / "course")[0] == 0
    copies = sorted((tmp_path / "course").glob("*.ipynb"))
    assert len(copies) == 8 and (tmp_path / "course" / "instructor-guide.md").exists()
    assert not any(cell.get("outputs") for copy in copies for cell in nbformat.read(copy, 4).cells)
    copies[0].write_text("my work")
    copies[1].unlink()
    status, _, err = tmmp("workshop", tmp_path / "course")
    assert status == 0 and f"Kept your {copies[0]}" in err
    assert copies[0].read_text() == "my work" and copies[1].exists()
    assert tmmp("workshop", copies[0])[0] == 2
