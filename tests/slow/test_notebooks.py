"""Every notebook runs in a kernel of its own, followed by the guide's solutions."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
GUIDE = (FOLDER / "instructor-guide.md").read_text("utf-8")
SOLUTIONS = dict(re.findall(r"^### (\d+)\..*?```python\n(.*?)```", GUIDE, re.S | re.M))
OFFLINE = """
import socket

def refuse(*_):
    raise OSError("a notebook reached for the network")

socket.socket.connect = refuse
"""


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_and_its_solutions_run_offline(path, tmp_path):
    notebook = nbformat.read(path, 4)
    own = len(notebook.cells) + 1
    notebook.cells = [
        nbformat.v4.new_code_cell(OFFLINE),
        *notebook.cells,
        nbformat.v4.new_code_cell(SOLUTIONS[path.stem.partition("-")[0]]),
    ]
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells[:own] for output in cell.get("outputs", [])]
    assert any(
        "application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in outputs
    )
    printed = "".join(output.get("text", "") for output in outputs)
    assert not re.search("Not converged|Warning|WARNING|Traceback", printed), printed
