import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from tmmp_explorer import mortality
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.classical import child_months, direct


@pytest.fixture
def dhs_rates(reference_data):
    return mortality.read_full_histories(reference_data / "mortality/dhs_rates_example_births.csv")


def test_cohort_rates_are_those_published_with_dhs_rates(dhs_rates):
    recent, decade = (mortality.cohort_rates(dhs_rates, months=m) for m in (60, 120))
    assert recent["rate"].tolist() == ["neonatal", "infant", "child", "under_five"]
    assert_allclose(1000 * recent["value"], [29.72, 53.76, 18.79, 71.53], rtol=0, atol=0.005)
    assert_allclose(1000 * recent["se"], [6.91, 7.63, 4.75, 10.22], rtol=0, atol=0.005)
    assert_allclose(1000 * decade["value"], [32.18, 56.97, 24.25, 79.83], rtol=0, atol=0.005)


@pytest.mark.parametrize(("months", "expected"), [(60, 68.75), (120, 78.47)])
def test_child_months_before_the_interview(dhs_rates, months, expected):
    births = dhs_rates.births
    cells = child_months.months_between(births, births["interview"] - months, births["interview"])
    found = direct.estimate(cells, births.groupby("stratum")["cluster"].nunique())
    assert 1000 * found["u5mr"] == pytest.approx(expected, abs=0.005)


def test_the_summer_demo(reference_data):
    table = mortality.direct_estimates(
        reference_data / "mortality/summer_demo_1999_person_months.csv.gz"
    )
    total = table.query("region == 'All'")
    assert table["u5mr"].count() == 30
    u5mr = [0.23730, 0.32508, 0.14840, 0.14106, 0.23198, 0.16391]
    variance = [0.17901, 0.33909, 0.08899, 0.05792, 0.03231, 0.03902]
    assert_allclose(total["u5mr"], u5mr, rtol=0, atol=5e-6)
    assert_allclose(total["se_logit"] ** 2, variance, rtol=0, atol=5e-6)


def test_a_recode_gives_what_its_months_listed_one_by_one_give(world):
    births = world.births[world.births["v024"].isin(["Delta", "Midlands"])].iloc[::3]
    rows = []
    for child in births.itertuples():
        died = None if child.b5 else child.b7 + 5 * (child.b7 >= 24)
        for age in range(min(60, child.v008 - child.b3, 60 if died is None else died + 1)):
            first = (1900 + (child.b3 + age - 1) // 12) // 5 * 5
            band = child_months.BANDS[0 if age == 0 else age // 12 + 1]
            design = child.v021, child.v022, child.v024, child.v005
            rows.append((*design, f"{first}-{first + 4}", band, int(age == died)))
    names = ["clustid", "strata", "region", "weights", "time", "age", "died"]
    listed = mortality.direct_estimates(pd.DataFrame(rows, columns=names))
    same = ["region", "period", "u5mr", "se_logit", "deaths"]
    pd.testing.assert_frame_equal(mortality.direct_estimates(births)[same], listed[same])


def test_intervals_cover_the_simulated_truth(world, full):
    found = mortality.direct_estimates(full).merge(world.truth, on=["region", "period"])
    found = found.query("region != 'All' and date_x > 1985")
    z = (logit(found["u5mr_x"]) - logit(found["u5mr_y"])) / found["se_logit"]
    assert abs(z.mean()) < 3 / np.sqrt(len(z))
    assert 0.7 < z.std() < 1.3


def test_earlier_windows_of_the_cohort_method_find_the_truth(world, full):
    rates = mortality.cohort_rates(full, windows=3).query(
        "region == 'All' and rate == 'under_five'"
    )
    truth = world.truth.query("region == 'All'").set_index("date")["u5mr"][rates["date"]]
    assert (abs(rates["value"] - truth.to_numpy()) < 3 * rates["se"]).all()


def months(**bands):
    """Two clusters of child-months in one period: `b0=(lived, died)` is for the first band."""
    rows = [
        (month % 2, "00-04", child_months.BANDS[int(name[1])], int(month < died))
        for name, (lived, died) in bands.items()
        for month in range(lived)
    ]
    return mortality.direct_estimates(
        pd.DataFrame(rows, columns=["cluster", "time", "age", "died"])
    )


def test_empty_age_bands():
    some = {"b0": (10, 1), "b1": (100, 1), "b2": (100, 0)}
    assert months(**some, b3=(200, 1))["u5mr"].item() == pytest.approx(
        1 - 0.9 * 0.99**11 * 0.995**36
    )
    assert "half the age bands" in months(**some)["note"].item()
    none = months(**{f"b{band}": (10, 0) for band in range(6)})
    assert none["u5mr"].isna().item() and "no deaths" in none["note"].item()


def test_the_hiv_ratio_is_that_of_the_survey_and_period(full):
    ratios = pd.DataFrame(
        [("DHS2010", 2000, 2004, 0.8), ("DHS2010", 2001, 2005, 0.7), ("Other", 2005, 2009, 0.5)],
        columns=["survey", "first_year", "last_year", "ratio"],
    )
    births = full.births.query("region == 'Delta'")
    delta = type(full)(births)
    plain, adjusted = (mortality.direct_estimates(delta, hiv=h)[4:7] for h in (None, ratios))
    assert_allclose(plain["u5mr"] / adjusted["u5mr"], [1, 0.8, 1])
    u5mr, step = plain["u5mr"][5], 1e-6
    slope = (logit(expit(logit(u5mr) + step) / 0.8) - logit(u5mr / 0.8)) / step
    assert adjusted["se_logit"][5] == pytest.approx(plain["se_logit"][5] * slope, rel=1e-5)
    with pytest.raises(InputError, match="ratios for Other, but none for DHS2010"):
        mortality.direct_estimates(delta, hiv=ratios[2:])


@pytest.fixture
def estimates():
    return pd.DataFrame(
        {
            "source": ["DHS", "Census", "Census", "Census", "DHS"],
            "method": ["direct", "Brass", "Brass", "Brass", "direct"],
            "region": ["North", "north", "North", "North", "All"],
            "date": [2002.5, 2004.9, 2003.0, 2005.0, 2002.5],
            "u5mr": expit([-2, -1, 0, -3, -2]),
            "se_logit": [0.1, 0.2, 0.1, 0.3, 0.05],
            "flagged": [False, False, True, False, False],
        }
    )


def test_pooling_weighs_logits_by_inverse_variance(estimates):
    pooled = mortality.pool_estimates(estimates).query("region == 'North'")
    assert pooled["period"].tolist() == ["2000-2004", "2005-2009"]
    assert_allclose(logit(pooled["u5mr"]), [(-2 * 100 - 25) / 125, -3])
    assert_allclose(pooled["se_logit"], [125**-0.5, 0.3])


def test_observations_leave_out_the_total_and_young_mothers(estimates):
    frame = mortality.as_observations(estimates).frame.sort_values("year")
    assert frame["population"].tolist() == ["North"] * 3
    assert frame["year"].tolist() == [2002, 2004, 2005]
    value = expit([-2, -1, -3])
    assert_allclose(frame["value"], value)
    assert_allclose(frame["se"], value * (1 - value) * [0.1, 0.2, 0.3])
    with pytest.raises(InputError, match="Census have no date"):
        mortality.as_observations(estimates.assign(date=[2000, np.nan, 2000, 2000, 2000]))
