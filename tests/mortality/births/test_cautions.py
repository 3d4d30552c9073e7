"""Each doubt is planted in a copy of one good fit, whose own cautions are none."""

import json
from pathlib import Path

import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer import mortality


def altered(fit, *, group=None, change=None, **description):
    tree = fit.draws.copy(deep=False)
    tree.attrs = tree.attrs | {"model": json.dumps(json.loads(tree.attrs["model"]) | description)}
    if group:
        tree[group] = change(tree[group].to_dataset())
    return mortality.BirthsFit(tree)


def test_a_region_that_conflicts_is_named_in_its_rows_alone(joint):
    def doubled(rows):
        return rows.assign(
            deaths=rows["deaths"].where(rows["region"] != "Delta", 2 * rows["deaths"])
        )

    fit = altered(joint, group="child_years", change=doubled)
    assert "Delta: DHS2010 plainly disagrees" in fit.verdict
    assert set(fit.estimates().query("caution.str.contains('plainly')")["region"]) == {"Delta"}


def test_a_period_that_has_hardly_begun(joint):
    cautioned = altered(joint, last_date=2006.0).estimates().query("caution != ''")
    assert len(cautioned) == 10 and set(cautioned["period"]) == {"2005-2009"}


def test_a_census_far_from_the_survey(joint):
    def biased(posterior):
        return posterior.assign(beta_summary=posterior["beta_summary"] + 0.5)

    (caution,) = altered(joint, group="posterior", change=biased).cautions
    assert "more than a usual bias" in caution


def test_a_stored_fit_in_whole_years_says_so():
    fit = tx.load(Path(__file__).parents[2] / "promises" / "stored" / "1" / "births.nc")
    assert fit.uses_summary and fit.estimates()["caution"].str.contains("whole years").all()


@pytest.mark.slow
def test_few_deaths_and_a_region_with_none_of_the_children(small):
    edges = pd.concat([small.neighbours.frame, pd.DataFrame({"region_a": ["Far"], "region_b": ""})])
    few, unseen = mortality.fit_births(small.births[::25], neighbours=edges, draws=200).cautions
    assert "too few to show a level" in few and unseen.startswith("Far: no child of its own")
