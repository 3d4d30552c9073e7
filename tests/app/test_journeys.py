"""The eight journeys, in a browser. Each keeps within its clicks, and ends on Python's numbers."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from browsing import Visitor, serving
from playwright.sync_api import expect

import tmmp_explorer as tx
from tmmp_explorer.fitting.shipped import shipped_fit

THREE = ["Kenya", "Ghana", "Bangladesh"]
PERIOD = 2033  # the middle of the one that holds 2030


@pytest.fixture(scope="module")
def shipped():
    return shipped_fit()


def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with serving(folder) as own:
        own.workspace = tx.Workspace(folder / "tmmp-workspace")
        yield own
    assert "Traceback" not in (folder / "server.log").read_text()


server = pytest.fixture(started, scope="module", name="server")
# For a journey that leaves other data behind, on which the next visitor would open.
own_server = pytest.fixture(started, name="own_server")


@pytest.fixture(scope="module")
def kept(server, normal_fit, nos_fit):
    """The server, with two fits of the teaching set."""
    server.workspace.keep(normal_fit)
    server.workspace.keep(nos_fit)
    return server


def row_of(fit, population, year):
    return fit.estimates(population).set_index("year").loc[year]


def lines_of(layers):
    """The medians that a chart has drawn, by their labels."""
    own = next(layer for layer in layers if layer.get("ys") and np.ndim(layer["ys"][0]) == 1)
    return dict(zip(own["color"], own["ys"], strict=True))


def test_1_it_opens_on_kenyas_figure(browser, server, shipped):
    row = row_of(shipped, "Kenya", PERIOD)
    interval = f"(95%: {row['lower_95']:.2f} to {row['upper_95']:.2f})"
    with Visitor(browser, server.url) as visitor:
        expect(
            visitor.page.get_by_text("temporal model for multiple populations")
        ).to_be_in_viewport()
        assert visitor.headline == f"Kenya: {row['median']:.2f} births per woman in 2030 {interval}"
        visitor.point_at("annotated", PERIOD, 5)
        visitor.sees(f"tfr-2100: {row['median']:.2f} {interval}")
        assert visitor.clicks == 0


def test_2_three_countries_side_by_side(browser, server, shipped):
    with Visitor(browser, server.url, fits='["tfr-2100"]', population="Kenya") as visitor:
        for name in THREE[1:]:
            visitor.pick_population(name, "Add a")
        assert visitor.clicks <= 5
        estimates, paces = visitor.layers("estimates"), visitor.layers("transitions")
        curves = shipped.transitions(scale="natural")
        for name in THREE:
            np.testing.assert_allclose(lines_of(estimates)[name], shipped.estimates(name)["median"])
            own, drawn = curves[curves["name"] == name], paces[1]
            place = drawn["color"].index(name)
            expected = np.interp(drawn["xs"][place], own["eta"], own["median"])
            assert np.median(np.abs(drawn["ys"][place] - expected)) < 0.01
        assert not any(len(layer["y"]) for layer in estimates if "flag" in layer)
        visitor.sees("Surveys: 30, of which none needs review")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["Level", "Uncertainty", "Disagreement"])
def test_3_where_it_is_highest_least_certain_or_most_disputed(
    browser, kept, normal_fit, nos_fit, measure
):
    one, other = (
        fit.estimates().query("year == 2030").set_index("population")
        for fit in (normal_fit, nos_fit)
    )
    expected = 100 * {
        "Level": other["median"],
        "Uncertainty": other["upper_95"] - other["lower_95"],
        "Disagreement": (one["median"] - other["median"]).abs(),
    }[measure].sort_values(ascending=False)
    with Visitor(browser, kept.url, fits='["trend","trend-nos"]') as visitor:
        visitor.go("World")
        visitor.press(measure)
        assert visitor.clicks <= 2
        names, values = zip(*visitor.rows("Ranking"), strict=True)
        assert [name.removesuffix(" ⚠") for name in names] == expected.index.tolist()
        shown = [float(value.split()[0].strip("%")) for value in values]
        assert shown == pytest.approx(expected.tolist(), rel=0.05)
        visitor.click(visitor.page.locator(f'.map [data-value="{expected.index[0]}"]'))
        assert visitor.headline.startswith(expected.index[0])


@pytest.mark.slow
def test_4_the_posterior_follows_the_smoother(browser, kept, normal_fit):
    with Visitor(browser, kept.url, fits='["trend"]') as visitor:
        visitor.go("Model")
        visitor.choose("Smoother", "RW2")
        visitor.fitted()
        assert visitor.clicks <= 3 and visitor.headline == "trend with RW2"
        visitor.sees("borrows")
        drawn = lines_of(visitor.layers("over_data"))
    expected = normal_fit.refit("Akoria", model=normal_fit.model.replace(smoother=tx.RW2()))
    np.testing.assert_allclose(drawn["This model"], expected.estimates()["median"], atol=1e-6)
    np.testing.assert_allclose(drawn["trend"], normal_fit.estimates("Akoria")["median"], atol=1e-6)


@pytest.mark.slow
def test_5_a_survey_is_overruled_and_the_new_numbers_taken_away(browser, own_server, tmp_path):
    rows = {
        "year": [1987, 2000, 2005, 2010, 2012, 2016],
        "value": [0.012, 0.06, 0.08, 0.18, 0.33, 0.225],
        "source": ["DHS", "MICS", "MICS", "DHS", "National survey", "DHS"],
    }
    path = tmp_path / "burundi.csv"  # the figures are invented
    pd.DataFrame(rows).assign(country="Burundi", se=0.008).to_csv(path, index=False)
    with Visitor(browser, own_server.url) as visitor:
        visitor.upload("Use my own data", path)
        visitor.clicks = 0
        visitor.press("Fit Burundi under")
        visitor.fitted()
        before = visitor.headline
        visitor.go("Surveys")
        visitor.click(visitor.page.get_by_role("row", name="2012"))
        visitor.sees("The chance that it is one")
        visitor.click(visitor.field("Your name"))
        visitor.page.keyboard.type("Ana\tThe fieldwork was sound")
        visitor.press("Trust it")
        visitor.fitted()
        table = pd.read_csv(io.BytesIO(visitor.export("Table as CSV"))).set_index("year")
        assert visitor.clicks <= 7
        visitor.go("Country")
        assert before != visitor.headline
        assert f"{100 * table['median'][2030]:.1f}% in 2030" in visitor.headline
        assert b"The fieldwork was sound" in visitor.export("One-page brief")
    ruled, unruled = (
        row_of(tx.refit("mcpr-nos", "Burundi", path, rulings=own), "Burundi", 2012)["median"]
        for own in ([tx.Ruling("Burundi", 2012, "trust")], [])
    )
    assert table["median"][2012] == pytest.approx(ruled, abs=0.004) and ruled > unruled + 0.015


@pytest.mark.slow
def test_6_a_spreadsheet_gives_estimates_and_8_is_there_tomorrow(browser, surveys, tmp_path):
    path, frame = tmp_path / "clinics.xlsx", surveys.frame
    columns = {"District": frame["population"], "Year": frame["year"]}
    pd.DataFrame(columns | {"Coverage (%)": (30 + 90 * frame["value"]).clip(upper=99)}).to_excel(
        path, index=False
    )
    with serving(tmp_path) as first, Visitor(browser, first.url) as visitor:
        visitor.upload("Use my own data", path)
        if visitor.page.locator(".asking").count():
            visitor.press("Coverage")
        visitor.press("Fit all 9")
        visitor.fitted()
        assert visitor.clicks <= 3
        (drawn,) = lines_of(visitor.layers("annotated")).values()
        headline, link = visitor.headline, visitor.page.url.partition("?")[2]
    expected = tx.fit(None, tx.read(path, columns={"percent": "Coverage (%)"})).estimates()
    np.testing.assert_allclose(drawn, expected.query("population == 'Akoria'")["median"], atol=1e-6)
    assert expected["upper_95"].max() < 1

    with serving(tmp_path, "--read-only") as second:
        for url in (second.url, f"{second.url}?{link}"):
            with Visitor(browser, url) as visitor:
                assert visitor.headline == headline and visitor.clicks == 0
                visitor.sees("clinics.xlsx")


def test_7_a_figure_for_a_paper_and_every_countrys_table(browser, server, shipped):
    with Visitor(browser, server.url, fits='["tfr-2100"]', population="Kenya") as visitor:
        figure = visitor.export("Figure as SVG").decode()
        assert visitor.clicks <= 2
        table = pd.read_csv(io.BytesIO(visitor.export("All estimates as CSV")))
        assert visitor.clicks <= 4
    for text in ("Kenya", "births per woman", "95%", "Gapminder"):
        assert text in figure
    expected = shipped.estimates()
    assert table["population"].tolist() == expected["population"].tolist()
    np.testing.assert_allclose(table["median"], expected["median"], rtol=1e-3)


def test_8_a_link_a_reload_and_back(browser, server, shipped):
    expected = [[n, f"{row_of(shipped, n, 2053)['median']:.2f}"] for n in THREE]
    link = {"page": "compare", "populations": json.dumps(THREE), "fits": '["tfr-2100"]'}
    with Visitor(browser, server.url, year=2050, **link) as visitor:

        def shown():
            return [[name.lstrip("●"), median] for name, median, *_ in visitor.rows("Compared")]

        assert shown() == expected and visitor.clicks == 0
        visitor.click(visitor.page.get_by_role("row", name="Ghana"))
        visitor.page.reload()
        assert visitor.headline.startswith(f"Ghana: {expected[1][1]} births per woman in 2050")
        visitor.page.go_back()
        visitor.sees("Pace of change at each level")
        assert shown() == expected
