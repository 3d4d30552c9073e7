import numpy as np
import pandas as pd
import pytest

from tmmp_explorer import mortality
from tmmp_explorer.mortality.births.model import fertility
from tmmp_explorer.mortality.births.model.study import align
from tmmp_explorer.mortality.births.read.periods import Periods
from tmmp_explorer.mortality.births.simulate import truth as simulation


def test_woman_years_include_the_childless_and_twins():
    women = pd.DataFrame({"caseid": ["a", "b"], "v011": [1321 - 12 * 17 - 6, 1321 - 12 * 16]})
    women = women.assign(v008=1321, v001=1)
    # Twins at 16, and a birth in the year of age that the interview cut short.
    births = women.iloc[[0, 0, 0]].assign(b3=[1305, 1305, 1320], b7=None)
    full = mortality.read_full_histories(births, women=women)
    cells = fertility.woman_years(align(full, None, None, Periods(), urban=True))
    assert cells[["age", "trials", "births"]].to_numpy().tolist() == [[15, 2, 0], [16, 2, 2]]


@pytest.fixture(scope="module")
def large(build, summary):
    """A survey so large that sampling error cannot hide a bias."""
    world = mortality.simulate_births(survey_women=8000, census_women=100)
    full = mortality.read_full_histories(world.births, women=world.women)
    return build(full, summary, world.neighbours)


@pytest.mark.parametrize(("name", "tolerance"), [("bands", 0.005), ("smooth", 0.02)])
def test_estimated_fertility_dates_births_as_the_true_one_does(large, name, tolerance):
    model, timing = large
    rates = fertility.fertility_rates(model.study, name, model.periods)
    estimated = fertility.birth_timing(model.study, model.children, rates, model.periods[0])
    # A smooth curve rounds the true steps off, so compare the mean years since birth.
    assert np.abs((estimated - timing) @ fertility.YEARS_AGO).mean() < 10 * tolerance
    assert np.abs(rates[:, :, -1].mean(axis=0) - simulation.FERTILITY[:-1]).mean() < tolerance


def test_the_smooth_fertility_model_finds_an_urban_difference(world):
    thinned = world.births[(world.births["v025"] == 2) | (np.arange(len(world.births)) % 2 == 0)]
    full = mortality.read_full_histories(thinned, women=world.women)
    study = align(full, None, world.neighbours, Periods(), urban=True)
    rural, urban = fertility.fertility_rates(study, "smooth", np.array([2000])).reshape(2, -1)
    assert urban.mean() / rural.mean() == pytest.approx(0.5, abs=0.04)


def test_the_intervals_of_fertility_hold_the_truth(fertility_table):
    # Ages in the middle of the true steps, which a smooth curve does not round off.
    rows = fertility_table.query("mother_age in (22, 27, 42)")
    truth = simulation.FERTILITY[rows["mother_age"] - 15]
    assert ((rows["lower_95"] < truth) & (truth < rows["upper_95"])).mean() > 0.85
    assert np.median(rows["upper_95"] / rows["lower_95"]) < 1.25
    # Women of 49 in 2010 were at most 24 in the first half of the 1980s.
    assert fertility_table.query("period == '1980-1984'")["mother_age"].max() == 24
