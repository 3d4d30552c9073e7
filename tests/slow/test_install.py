"""The package as a new user gets it: outside the checkout, and with no extras."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest
from browsing import Visitor, serving

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    return folder / ("Scripts" if sys.platform == "win32" else "bin") / "python"


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_fits_serves_and_hands_out_the_workshop(origin, python, browser, tmp_path):
    def run(*arguments, status=0):
        done = subprocess.run(
            [python, "-m", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr[-3000:]
        return done.stderr

    if origin == "wheel":
        run("pip", "wheel", "--no-deps", ROOT)
        package = next(tmp_path.glob("*.whl"))
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    run("pip", "uninstall", "--yes", "tmmp-explorer")
    run("pip", "install", package)

    tmmp = "tmmp_explorer"
    assert "Converged" in run(
        tmmp, "fit", "gapminder-tfr", "--model", "tfr-spline", "--out", "f.nc"
    )
    run(
        tmmp,
        "refit",
        "mcpr-nos",
        "--population",
        "Akoria",
        "--data",
        "mcpr-teaching",
        "--out",
        "a.nc",
    )
    run(tmmp, "workshop", "course")
    assert len(list(tmp_path.glob("course/*.ipynb"))) == 10
    (tmp_path / "t.parquet").write_bytes(b"PAR1")
    assert 'pip install ".[formats]"' in run(tmmp, "check", "t.parquet", status=2)
    with (
        serving(tmp_path, "f.nc", python=python) as server,
        Visitor(browser, server.url, page="country") as visitor,
    ):
        assert visitor.headline.startswith("Kenya") and visitor.layers("annotated")
