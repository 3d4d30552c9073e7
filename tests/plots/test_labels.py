"""What the titles and axes of plots say."""

import holoviews as hv
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.fits.base import predating
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.plots import comparing, style


def options(plot):
    return plot.opts.get("plot").kwargs


def legend(plot):
    """What it reads once drawn."""
    return {
        text
        for item in hv.render(plot).legend[0].items
        for text in item.renderers[0].data_source.data[item.label.field]
    }


def test_small_multiples_count_in_the_unit_of_their_axis(normal_fit):
    own = options(tx.plots.small_multiples(normal_fit, ["Akoria", "Bemara"]))
    assert own["ylabel"].endswith("(%)")
    assert 1 < max(float(text) for _, text in own["yticks"]) <= 100


def test_a_country_is_titled_for_the_caution_of_any_fit(normal_fit, nos_fit):
    fits = {"stale": predating(normal_fit, ["Akoria"]), "last": nos_fit}
    assert "cautions" in options(tx.plots.country(fits, "Akoria"))["title"]


def test_all_transitions_carry_the_mark_of_their_fit(tfr_fit):
    stale = predating(tfr_fit, ["Kenya"])
    assert options(tx.plots.transitions(stale))["title"].endswith("[caution]")


def test_shares_and_totals_carry_the_mark_of_their_rows(nos_fit):
    table = tx.shares(nos_fit, nos_fit).assign(converged=True, caution="")
    marks = {
        "Akoria": table,
        "Akoria [caution]": table.assign(caution="Few data."),
        "Akoria [approximate or not converged]": table.assign(converged=False),
    }
    assert [options(tx.plots.shares(own, "Akoria"))["title"] for own in marks.values()] == [*marks]


def test_small_multiples_carry_the_mark_of_their_fit(nos_fit):
    stale = predating(nos_fit, ["Akoria"])
    assert "trend-nos [caution]" in legend(tx.plots.small_multiples(stale, ["Akoria", "Bemara"]))


def test_every_figure_rings_the_surveys_that_need_review(nos_fit, monkeypatch):
    rows = contents(nos_fit).outliers
    monkeypatch.setitem(rows, "needs_review", ~rows["flagged"])  # so that the two differ
    wanted = rows.query("needs_review and population == 'Akoria'")
    paper = tx.plots.countries(nos_fit, "Akoria").traverse(specs=[hv.Scatter])
    (rings,) = [layer for layer in paper if layer.label == "Needs review"]
    assert rings.dimension_values(0).tolist() == wanted["year"].tolist()
    small = tx.plots.small_multiples(nos_fit, ["Akoria"])
    assert [len(layer) for layer in small if "flag" in layer.vdims] == [len(wanted)]
    assert "needs review" in legend(small)


def test_a_title_is_marked_only_for_the_populations_on_show(tfr_fit):
    other = next(name for name in tfr_fit.populations if name != "Kenya")
    for doubted in ("Kenya", other):
        stale = predating(tfr_fit, [doubted])
        for plot in (
            tx.plots.transition(stale, "Kenya"),
            tx.plots.part(stale, "Kenya"),
            comparing.estimates({"Kenya": stale}),
            comparing.transitions({"Kenya": stale}),
        ):
            assert options(plot)["title"].endswith("[caution]") == (doubted == "Kenya")


def test_a_legend_names_the_curves_of_a_transition(tfr_fit):
    assert legend(tx.plots.transition({"a": tfr_fit, "b": tfr_fit}, "Kenya")) == {"a", "b"}


def test_a_legend_takes_the_corner_that_is_empty():
    falling = pd.DataFrame({"year": [0, 5, 10], "value": [1, 0.5, 0]})
    fan = pd.DataFrame({"year": [10], "lower_95": [0], "upper_95": [1]})
    assert style.clear_corner([falling], (0, 10), (0, 1)) == "top_right"
    assert style.clear_corner([falling, fan], (0, 10), (0, 1)) == "bottom_left"


def test_one_fits_link_does_not_cut_off_anothers_estimates(normal_fit, monkeypatch):
    line = tx.Fit(normal_fit.draws)
    line.model = normal_fit.model.replace(link="identity")
    monkeypatch.setitem(contents(line).estimates, "lower_95", -1.0)
    for fits in ([line, normal_fit], [normal_fit, line]):
        assert options(tx.plots.country(fits, "Akoria"))["ylim"][0] < -1
        assert options(next(iter(tx.plots.countries(fits, "Akoria"))))["ylim"][0] < -100
