"""How long the workshop's cells take, with the sampler compiled.

python benchmarks/notebooks.py [NUMBER ...]
"""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

import nbclient
import nbformat

FOLDER = Path(__file__).parents[1] / "notebooks"


def seconds_of_cells(notebook: nbformat.NotebookNode, **options: object) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, **options)
    times = [cell.metadata.execution for cell in notebook.cells if "execution" in cell.metadata]
    moments = [
        [datetime.fromisoformat(own[f"iopub.status.{state}"]) for state in ("busy", "idle")]
        for own in times
    ]
    return [(end - start).total_seconds() for start, end in moments]


if __name__ == "__main__":
    print("| notebook | longest cell | all cells |\n|---|---|---|")
    paths = {int(path.stem.partition("-")[0]): path for path in FOLDER.glob("*.ipynb")}
    for number in map(int, sys.argv[1:] or sorted(paths)):
        seconds = seconds_of_cells(nbformat.read(paths[number], 4))
        print(f"| {number} | {max(seconds):.0f} s | {sum(seconds):.0f} s |", flush=True)
