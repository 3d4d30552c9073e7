import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tmmp_explorer import mortality, plots
from tmmp_explorer.errors import InputError


def layer(plot, kind):
    return plot.traverse(specs=lambda element: type(element) is kind)[0]


def test_the_bars_are_the_shares_of_the_counts(truth):
    bars = layer(plots.observed_fractions(truth, "Coast", "1-5m"), hv.Rectangles).dframe()
    deaths = truth.query("region == 'coast' and age == '1-5m' and year == 2010")["deaths"]
    assert_allclose(bars.query("year == 2010").eval("y1 - y")[::-1], 100 * deaths / deaths.sum())


def test_a_sheet_has_the_ages_at_which_the_cause_is_possible(fit, truth):
    first, _ = plots.cause_ages(fit, "coast", "prematurity")
    rows = truth.query("region == 'coast' and age == '0-6d' and cause == 'prematurity'")
    assert_allclose(layer(first, hv.Points)["y"], 1000 * rows["deaths"] / rows["exposure"])
    noisy, estimate = (np.ptp(band["y"]) for band in layer(first, hv.Polygons).data)
    assert noisy > estimate
    with pytest.raises(InputError, match="structural zero"):
        plots.cause_rates(fit, "coast", "12-23m", "prematurity")


def test_other_estimates_are_drawn_in_their_causes_panel(fit):
    theirs = pd.DataFrame({"age": "older", "cause": ["injuries"], "year": 2010, "value": 0.3})
    sheet = plots.cause_broad_ages(fit, "older", measure="fraction", beside=theirs)
    assert [len(panel) for panel in sheet] == [2, 2, 3, 2]
    assert layer(sheet, hv.Points).array(["x", "y"]).tolist() == [[2010, 30]]


def test_the_studys_coverage_is_drawn_in_percent():
    table = mortality.cause_study()
    _, coverage, _ = plots.cause_study(table)
    assert_allclose(layer(coverage, hv.Points)["x"], 100 * table["coverage"])
