from itertools import permutations

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from gaussian import ROWS, model, of, posterior

import tmmp_explorer as tx
from tmmp_explorer.analysis.why import shapley

YEAR = 2014
NEW = pd.DataFrame([{"population": "A", "year": 2014, "value": 8.0, "se": 0.4, "source": "DHS"}])
WITH_NEW = pd.concat([ROWS, NEW], ignore_index=True)


def check(table, before, after, causes, mean_given):
    """Against the mean over every order of what each cause adds, by the formula."""
    medians = [fit.estimates("A").set_index("year")["median"][YEAR] for fit in (before, after)]
    assert table["shift"].sum() == pytest.approx(medians[1] - medians[0])
    found, orders = table.set_index("cause"), list(permutations(causes))
    assert set(found.index) == {*causes, "Monte Carlo noise"}
    for cause in causes:
        earlier = [set(order[: order.index(cause)]) for order in orders]
        share = np.mean([mean_given(taken | {cause}) - mean_given(taken) for taken in earlier])
        assert found.loc[cause, "shift"] == pytest.approx(share, abs=4 * found.loc[cause, "mcse"])
        assert found.loc[cause, "mcse"] < 0.06


def test_a_new_a_corrected_and_an_overruled_survey(walk):
    causes = new, corrected, overruled = (
        "new survey: DHS 2014",
        "corrected survey: Survey 2008",
        "overruled survey: Survey 2012",
    )

    def rows(taken):
        own = of(WITH_NEW if new in taken else ROWS, "A")
        own = own.assign(value=own["value"].mask((own["year"] == 2008) & (corrected in taken), 7))
        return own[(own["year"] != 2012) | (overruled not in taken)]

    after = walk.refit("A", rows({new, corrected}), rulings=tx.Ruling("A", 2012, "exclude"))
    table = tx.explain(walk, after, "A", year=YEAR)
    check(table, walk, after, causes, lambda taken: posterior(rows(taken), YEAR)[0])
    assert ". The new survey DHS 2014 raised it by" in table.attrs["summary"]
    assert "; overruling the survey Survey 2012 lowered it by" in table.attrs["summary"]
    assert "A in 2014" in hv.render(tx.plots.explain(table)).title.text


def test_the_model_and_the_data_at_once(walk):
    causes = new, smoother, others = (
        "new survey: DHS 2014",
        "smoother: prior of sd",
        "other countries' data",
    )
    after = tx.fit(model(step=0.1), WITH_NEW[WITH_NEW["population"] != "B"])

    def mean_given(taken):
        own = of(WITH_NEW if new in taken else ROWS, "A")
        return posterior(own, YEAR, step=0.1 if smoother in taken else 0.5)[0]

    table = tx.explain(walk, after, "A", year=YEAR)
    check(table, walk, after, causes, mean_given)
    assert table.set_index("cause")["clear"][[new, smoother, others]].tolist() == [
        True,
        True,
        False,
    ]


def test_two_seeds_have_no_cause_though_rows_are_shuffled_and_annotated(tmmp, walk, tmp_path):
    rows = ROWS.sample(frac=1, random_state=1).assign(remark="checked")
    walk.save(tmp_path / "a.nc")
    tx.fit(model().replace(name="again"), rows, seed=2).save(tmp_path / "b.nc")
    status, out, err = tmmp("explain", tmp_path / "a.nc", tmp_path / "b.nc", "--population", "A")
    assert status == 0 and "nothing differs" in err
    assert [line.split(",")[0] for line in out.splitlines()] == ["cause", "Monte Carlo noise"]


def test_different_indicators_are_refused(walk):
    other = tx.fit(model(), ROWS.assign(value=ROWS["value"] + 50), quick=True)
    with pytest.raises(tx.InputError, match="different indicators"):
        tx.explain(walk, other, "A")


@pytest.mark.parametrize("causes", [1, 4, 9])
def test_shares_are_exact_for_causes_that_act_in_pairs(causes):
    sizes, asked = np.arange(1.0, causes + 1), shapley.subsets_of(causes)
    values = {subset: sizes[list(subset)].sum() ** 2 for subset in asked}
    shares, _ = shapley.shares(causes, values.__getitem__, lambda subset: 0)
    np.testing.assert_allclose(shares, sizes * sizes.sum())
