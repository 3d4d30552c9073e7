"""Each doubt is planted in a copy of one good fit, whose own cautions are none."""

import pytest

from tmmp_explorer import mortality


def altered(fit, group, name, factor, **cell):
    tree = fit.draws.copy(deep=False)
    part = tree[group].to_dataset()
    values = part[name].copy()
    values.loc[cell] *= factor
    tree[group] = part.assign({name: values})
    return mortality.CauseFit(tree)


@pytest.mark.parametrize(
    ("factor", "cell", "words"),
    [
        (3, {"region": "coast", "year": 2012}, "coast: the counts of 2012 stand apart"),
        (2, {"region": "coast", "age": "1-5m", "cause": "diarrhea"}, "diarrhea at 1-5m in coast"),
        (0, {"age": "0-6d", "cause": "injuries"}, "injuries at 0-6d: not one death"),
    ],
)
def test_a_doubt_about_the_counts_marks_just_its_rows(fit, factor, cell, words):
    doubted = altered(fit, "counts", "deaths", factor, **cell)
    table = doubted.estimates()
    own = (table[list(cell)] == list(cell.values())).all(axis=1)
    assert words in doubted.verdict and table["caution"].astype(bool).equals(own)
    assert doubted.broad_ages().query("region == 'All'")["caution"].str.contains(words).any()


def test_swollen_overdispersion(fit):
    (caution,) = altered(fit, "posterior", "sigma_epsilon", 5).cautions
    assert "below the mean rates" in caution
