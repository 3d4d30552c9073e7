import io
from pathlib import Path

import gaussian
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.analysis.search import race
from tmmp_explorer.analysis.search.candidates import Candidate, neighbours

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


def drawn(visitor):
    charts = visitor.charts()
    assert not visitor.errors and all("item" in chart for chart in charts.values()), charts
    return list(charts)


def table(visitor, key):
    return pd.read_csv(io.BytesIO(visitor.unfold().do(key)))


def test_the_three_questions(session):
    rows = gaussian.of(gaussian.ROWS, "A")
    fits = [tx.fit(gaussian.model(), own) for own in (rows[:-1], rows)]
    visitor = session(*fits).open("?page=why&year=2013")
    visitor.do("Ask")
    assert "Survey 2012 does most to A's estimate for 2013" in visitor.text
    assert drawn(visitor) == ["influence"] and len(table(visitor, "Table")) == len(rows)

    visitor.do("Question", "explain")
    visitor.do("Ask")
    means = [gaussian.posterior(own, 2013)[0] for own in (rows[:-1], rows)]
    first = table(visitor, "Table").iloc[0]
    assert first["cause"] == "new survey: Survey 2012" and drawn(visitor) == ["explain"]
    assert first["shift"] == pytest.approx(means[1] - means[0], abs=4 * first["mcse"])

    visitor.do("Question", "sensitivity")
    assert "No prior matters" in visitor.text and drawn(visitor) == ["sensitivity"]


def test_a_read_only_server_fits_nothing(session):
    visitor = session(tx.load(STORED / "tmmp.nc"), read_only=True)
    for page in ("why", "search"):
        assert "read-only" in visitor.open(f"?page={page}").text
        assert not {"Ask", "Start"} & set(visitor.keys)


def test_the_pictures_of_the_papers(session):
    visitor = session(*(tx.load(STORED / "tmmp.nc") for _ in range(2))).open("?page=papers")
    visitor.do("a1", 0.3)
    assert drawn(visitor) == ["transition_over_basis", "implied_path"]
    assert table(visitor, "Function")["rate"][0] == pytest.approx(0.3)
    visitor.do("Picture", "fits")
    assert drawn(visitor) == ["differences", "smoother_sd"]
    visitor.do("Picture", "errors")
    assert len(drawn(visitor)) == 3 and "Outlier" in set(table(visitor, "Table")["error"])


@pytest.mark.slow
def test_a_search_ends_in_a_model_file_and_a_fit(session, monkeypatch):
    start = Candidate(gaussian.model(), "walk")
    monkeypatch.setattr(race, "neighbours", lambda _, data: neighbours(start, data)[:1])
    monkeypatch.setattr(race, "usual_cutoffs", lambda _: [2005])
    twice = pd.concat(
        [gaussian.ROWS, gaussian.ROWS.assign(population=lambda own: own["population"] + "2")]
    )
    visitor = session(data=twice)
    visitor.visit.model = start.model
    visitor.open("?page=search").do("Start")
    ranking = table(visitor, "Ranking")
    best = tx.Model.from_toml(visitor.do("Model file"))
    assert len(ranking) == 2 and best.name == ranking["model"][ranking["chosen"]].item()
    assert drawn(visitor) == ["search"]
    visitor.do("Fit")
    assert [fit.model for fit in visitor.visit.fits.values()] == [best]
