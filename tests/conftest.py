import os
import shutil
from pathlib import Path

import pytest

import tmmp_explorer as tx
from tmmp_explorer.cli import main

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def private_cache(request):
    """Not the user's, but kept between runs, so that the sampler is compiled once."""
    os.environ["TMMP_CACHE"] = str(request.config.cache.mkdir("tmmp"))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data and expected results, which the repository does not hold."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("needs the published reference data in ../shared/data")
    return REFERENCE_DATA


@pytest.fixture
def tmmp(capsys):
    """Run the command line: `status, out, err = tmmp("check", path)`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    """Not for the whole run, since Playwright holds this thread's event loop while it is open."""
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="session")
def surveys():
    """Nine invented countries, whose true values and gross errors are known."""
    return tx.dataset("mcpr-teaching")


@pytest.fixture(scope="session")
def trend_model():
    """Quick to sample, having no transition."""
    timeline = tx.Timeline(end=2030)
    return tx.Model(
        name="trend", link=tx.Logit(), data_model=tx.NormalErrors(scale="link"), timeline=timeline
    )


@pytest.fixture(scope="session")
def normal_fit(trend_model, surveys):
    return tx.fit(trend_model, surveys)


@pytest.fixture(scope="session")
def nos_fit(trend_model, surveys):
    return tx.fit(trend_model.replace(name="trend-nos", data_model=tx.NOS()), surveys)


@pytest.fixture(scope="session")
def fertility():
    return tx.read("gapminder-tfr", where={"subregion": ["Eastern Africa", "Southern Europe"]})


@pytest.fixture(scope="session")
def tfr_fit(fertility):
    return tx.fit("tfr-spline", fertility)
