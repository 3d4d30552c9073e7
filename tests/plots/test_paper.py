import io
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import Div
from PIL import Image

import tmmp_explorer as tx
from tmmp_explorer.fitting.shipped import shipped_fit
from tmmp_explorer.plots.paper import countries
from tmmp_explorer.plots.paper.printing import printed

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


@pytest.fixture(scope="module")
def rough():
    return tx.load(STORED / "tmmp.nc")


def words(svg):
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return " ".join(text.text for text in texts)


def test_a_figure_says_all_that_its_reader_needs(tmmp, rough, tmp_path):
    first, second, *others = rough.populations
    out = tmp_path / "figure.svg"
    arguments = ("--population", first.upper(), "--population", second, "--out", out)
    assert tmmp("plot", STORED / "tmmp.nc", *arguments)[0] == 0
    text = words(out.read_bytes())
    for needed in (
        first,
        second,
        "(%)",
        "AR(1) smoother",
        "95%",
        "not real data",
        "is approximate",
    ):
        assert needed in text
    assert not any(name in text for name in others)


def test_the_curves_are_the_estimates_in_percent(rough):
    name = rough.populations[1]
    (panel,) = tx.plots.countries(rough, name)
    band, solid, dashed = list(panel)[:3]
    table = rough.estimates(name)
    np.testing.assert_allclose(band["high"], 100 * table["upper_95"])
    np.testing.assert_allclose(np.r_[solid["y"], dashed["y"][1:]], 100 * table["median"])
    assert dashed["x"][0] == rough.data.frame.query("population == @name")["year"].max()


def test_text_stays_text(rough):
    labels = ["$1 or $\\frac{2}", "_<b>{x}</b>"]
    fit = tx.Fit(rough.draws)
    fit.data = replace(rough.data, indicator=replace(rough.data.indicator, name="US$ per $ {n}"))
    figure = tx.plots.countries(dict.fromkeys(labels, fit), fit.populations[0], apart=True)
    text = words(printed(figure, "svg"))
    assert all(text.count(label) >= 2 for label in [*labels, "US$ per $ {n}"])

    assert not any("<b>{x}" in div.text for div in hv.render(figure).select({"type": Div}))


def test_a_png_has_300_dpi_and_a_pdf_has_its_font(rough):
    figure = tx.plots.countries(rough, rough.populations[0])
    image = Image.open(io.BytesIO(printed(figure, "png")))
    assert round(image.info["dpi"][0]) == 300 and image.width > 2000
    assert b"/FontFile2" in printed(figure, "pdf")


def test_an_atlas_has_pages_enough(rough, tmp_path, monkeypatch):
    monkeypatch.setattr(countries, "_ON_A_PAGE", len(rough.populations) - 1)
    tx.plots.atlas(rough, tmp_path / "all.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())) == 2


@pytest.mark.parametrize(
    ("arguments", "name", "message"),
    [
        (["--population", "Atlantis"], "a.svg", "Atlantis"),
        ([], "a.svg", "Give a --population"),
        ([], "a.jpg", ".svg, .pdf or .png"),
        ([STORED / "exact.nc"], "a.pdf", "different indicators"),
    ],
)
def test_what_cannot_be_drawn_is_refused(tmmp, tmp_path, arguments, name, message):
    status, _, error = tmmp("plot", STORED / "tmmp.nc", *arguments, "--out", tmp_path / name)
    assert status == 2 and message in error and not list(tmp_path.iterdir())


def test_a_title_says_when_the_decline_ended():
    fit = shipped_fit()
    past = tx.phases(fit).query("phase == 3").iloc[0]
    figure = tx.plots.countries(fit, ["Kenya", past["population"]])
    titles = [panel.opts.get().kwargs["title"].replace("\n", " ") for panel in figure]
    assert titles == ["Kenya", f"{past['population']} (decline ended {past['decline_to']})"]
