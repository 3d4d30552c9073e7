"""The examples of a page run in order: `python` blocks in one program, and `sh` blocks' lines."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.S | re.M)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]


def as_python(line):
    program, *arguments = shlex.split(line)
    assert program == "tmmp"
    return f"subprocess.run({[sys.executable, '-m', 'tmmp_explorer', *arguments]}, check=True)"


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    pieces = [
        text if language == "python" else "\n".join(map(as_python, text.splitlines()))
        for language, text in BLOCK.findall(page.read_text("utf-8"))
    ]
    (tmp_path / "examples.py").write_text("\n".join(["import subprocess", *pieces]), "utf-8")
    done = subprocess.run(
        [sys.executable, "examples.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
