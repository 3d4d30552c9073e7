import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.fits.base import predating


def test_the_overview_ranks_by_disagreement(normal_fit, nos_fit):
    table = tx.overview([normal_fit, nos_fit]).set_index("population")
    gaps = (
        normal_fit.estimates().set_index(["population", "year"])["median"]
        - nos_fit.estimates().set_index(["population", "year"])["median"]
    )
    expected = gaps.abs().groupby("population").max().sort_values(ascending=False)
    pd.testing.assert_series_equal(table["disagreement"], expected, check_names=False)
    assert (
        table["flagged"].sum()
        == (normal_fit.outliers()["flagged"] | nos_fit.outliers()["flagged"]).sum()
    )


def test_the_overview_counts_surveys_to_review_and_carries_cautions(normal_fit, nos_fit):
    table = tx.overview([normal_fit, predating(nos_fit, ["Bemara"])]).set_index("population")
    either = normal_fit.outliers()["needs_review"] | nos_fit.outliers()["needs_review"]
    assert table["needs_review"].sum() == either.sum() > 0
    assert table.index[table["caution"].str.contains("predates")].tolist() == ["Bemara"]


def test_the_overview_says_when_a_fit_is_approximate(normal_fit):
    tree = normal_fit.draws.copy(deep=False)
    tree.attrs = tree.attrs | {"approximation": "a quick fit."}
    assert tx.overview(tx.Fit(tree))["caution"].str.contains("is approximate").all()
