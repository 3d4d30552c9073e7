"""The joint model on histories simulated by the month, which share none of its shortcuts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_expit

from tmmp_explorer import mortality
from tmmp_explorer.mortality.births.simulate import months, truth

ONE_REGION = pd.DataFrame({"region_a": ["A"], "region_b": [""]})


@pytest.fixture(scope="module")
def census():
    """Children born and dead by mother's age, with no trend, so that only exposure can be wrong."""
    ages = np.repeat(np.arange(15, 25), 40_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(months, "PHI", 0 * truth.PHI)
        _, children = months.lives(ages, 0, np.random.default_rng(1))
    rows = children["died"].groupby(ages[children["mother"]]).agg(ceb="size", cd="count")
    return rows.rename_axis("mother_age").reset_index().assign(women=rows["ceb"].max(), year=2010)


@pytest.mark.parametrize(("whole_years", "low", "high"), [(None, -0.02, 0.02), (True, 0.04, 0.15)])
def test_whole_years_overstate_the_deaths_of_young_mothers_children(
    build, world, census, whole_years, low, high
):
    full = mortality.read_full_histories(world.births.drop(columns=["v024", "v025"]))
    model, timing = build(full, mortality.read_summary_histories(census), whole_years=whole_years)
    likelihood = model.summary_likelihood(timing)
    log_alive = likelihood.years_lived[0] @ log_expit(-truth.BETA).repeat(len(model.periods))
    expected = likelihood.births[0] @ -np.expm1(log_alive)
    assert low < expected.sum() / likelihood.deaths.sum() - 1 < high


def test_a_census_later_in_the_year_moves_exposure_to_later_periods_and_adds_none(
    build, full, world
):
    def years_lived(date):
        summary = mortality.read_summary_histories(world.summary[::50], survey_date=date)
        model, timing = build(full, summary)
        return model.summary_likelihood(timing).years_lived[0].reshape(35, 3, -1)

    early, late = years_lived(2008.0), years_lived(2008.6)
    assert_allclose(early.sum(axis=2), late.sum(axis=2))
    # Born 9 to 10 years before, a child is 5 to 9 in years whose middles are spread evenly.
    assert_allclose([early[9, 2, -1], late[9, 2, -1]], [3.0, 3.6])


def test_histories_in_whole_years_are_recognised(build, summary):
    world = mortality.simulate_births(survey_women=100, census_women=100, whole_years=True)
    study = build(mortality.read_full_histories(world.births), summary)[0].study
    assert study.whole_years and "whole number of years" in study.notes[0]


@pytest.mark.slow
def test_a_large_unbiased_census_leaves_the_latest_period_unbiased():
    world = mortality.simulate_births(
        ONE_REGION, survey_women=60_000, census_women=400_000, urban_share=0
    )
    full = mortality.read_full_histories(world.births, women=world.women)
    options = {"summary": mortality.read_summary_histories(world.summary), "bias": False}

    def bias(**form):
        fit = mortality.fit_births(full, chains=2, draws=300, **options, **form)
        return fit.estimates()["median"].iloc[-1] / world.truth["u5mr"].iloc[-1] - 1

    assert abs(bias()) < 0.02 and bias(whole_years=True) < -0.04
