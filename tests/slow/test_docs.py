"""The examples of each page run, by scripts/run_examples.py."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if re.search(r"^```(python|sh)$", page.read_text("utf-8"), re.M)
]


def run(page):
    command = [sys.executable, ROOT / "scripts" / "run_examples.py", page]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_run(page):
    done = run(page)
    assert done.returncode == 0, done.stderr[-3000:]
    if page.parent.name == "guides":
        assert "Not converged" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    "block", ["```python\n1 / 0\n```", "```sh\ntmmp no-such-command\n```", "```sh\nls\n```"]
)
def test_a_broken_example_fails(block, tmp_path):
    (tmp_path / "page.md").write_text(f"```sh\ntmmp --help\n```\n\n{block}\n")
    done = run(tmp_path / "page.md")
    assert done.returncode == 1 and "Usage: tmmp" in done.stdout
