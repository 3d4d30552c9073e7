import threading
from concurrent.futures import ThreadPoolExecutor

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.analysis.search import race
from tmmp_explorer.analysis.search.candidates import neighbours

FLAT = tx.Model(
    name="flat",
    systematic=tx.Level(),
    smoother=tx.WhiteNoise(),
    data_model=tx.NormalErrors(source_sd=tx.Fixed(0)),
)


@pytest.fixture(scope="module")
def lines():
    rng, years = np.random.default_rng(1), np.arange(2000, 2010)
    values = (
        rng.normal(0, 3, (10, 1))
        + rng.normal(0, 1, (10, 1)) * (years - 2005)
        + rng.normal(0, 0.5, (10, 10))
    )
    return pd.DataFrame(
        {
            "population": np.repeat([f"Area {k}" for k in range(10)], 10),
            "year": np.tile(years, 10),
            "value": values.ravel(),
            "se": 0.3,
        }
    )


@pytest.fixture
def trends_only(monkeypatch):
    monkeypatch.setattr(
        race,
        "neighbours",
        lambda *given: [c for c in neighbours(*given) if set(c.changes) == {"trend"}],
    )


def test_with_too_little_data_the_start_stays(tmmp, lines, tmp_path):
    lines[:30].to_csv(tmp_path / "few.csv", index=False)
    status, out, err = tmmp("search", tmp_path / "few.csv", "--out", tmp_path / "best.toml")
    assert status == 0 and "too little data" in err and len(out.splitlines()) == 2
    assert tx.Model.from_toml(tmp_path / "best.toml") == tx.suggest(tmp_path / "few.csv").model


@pytest.mark.parametrize("options", [{"minutes": 0}, {"minutes": "5"}, {"cutoffs": [1900]}])
def test_bad_options_are_refused(lines, options):
    with pytest.raises(tx.InputError):
        tx.search(lines, **options)


def test_a_search_keeps_to_its_time(lines):
    found = tx.search(lines, minutes=1e-9, start=FLAT)
    assert found.attrs["best"] == FLAT and "more minutes" in found.attrs["summary"]


@pytest.mark.slow
@pytest.mark.usefixtures("trends_only")
def test_a_stopped_search_is_taken_up_again_and_finds_the_trend(lines, tmp_path):
    stop = threading.Event()
    options = {"start": FLAT, "cutoffs": [2006, 2008], "workspace": tmp_path, "minutes": 60}
    first = tx.search(
        lines, **options, cancel=stop, progress=lambda stage, _: "trend" in stage and stop.set()
    )
    assert first.attrs["best"] == FLAT and "cut short" in first.attrs["summary"]
    kept = {path: path.stat().st_ino for path in tmp_path.rglob("*.nc")}
    with ThreadPoolExecutor(1) as pool:
        found = tx.search(lines, **options, executor=pool)
    assert len(kept) == 3 and all(path.stat().st_ino == was for path, was in kept.items())
    assert isinstance(found.attrs["best"].systematic, tx.LinearTrend) and found["gain"][0] > 0.5
    assert "cut short" not in found.attrs["summary"]
    hv.render(tx.plots.search(found))
