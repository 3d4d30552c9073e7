import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality import brass
from tmmp_explorer.mortality.births.classical import indirect

# Manual X, Tables 53 and 54: q(x) and the years before the survey.
PUBLISHED = {
    "both": (
        [0.0766, 0.0514, 0.0652, 0.0718, 0.0967, 0.1088, 0.1309],
        [1.05, 2.37, 4.32, 6.64, 9.19, 11.92, 14.86],
    ),
    "boys": (
        [0.0952, 0.0580, 0.0707, 0.0757, 0.1021, 0.1201, 0.1308],
        [0.97, 2.33, 4.39, 6.86, 9.58, 12.43, 15.36],
    ),
    "girls": (
        [0.0590, 0.0440, 0.0595, 0.0676, 0.0909, 0.0965, 0.1309],
        [1.14, 2.41, 4.24, 6.41, 8.80, 11.41, 14.33],
    ),
}


@pytest.mark.parametrize("sex", PUBLISHED)
def test_the_command_gives_back_manual_x(sex, panama, tmmp, tmp_path):
    panama[sex].to_csv(tmp_path / "panama.csv", index=False)
    status, out, _ = tmmp(
        "brass", tmp_path / "panama.csv", "--family", "west", "--survey-date", 1976.7
    )
    table, (q, years) = pd.read_csv(io.StringIO(out)), PUBLISHED[sex]
    assert status == 0
    assert table["x"].tolist() == [1, 2, 3, 5, 10, 15, 20]
    assert_allclose(table["q"], q, rtol=0, atol=0.0001)
    assert_allclose(table["years_before"], years, rtol=0, atol=0.01)
    assert_allclose(table["date"], 1976.7 - np.array(years), rtol=0, atol=0.01)


def test_u5mr_is_that_of_the_r_package_u5mr(panama):
    table = brass(panama["both"])
    expected = [0.10682, 0.05824, 0.07022, 0.07179, 0.08856, 0.09365, 0.10330]
    assert_allclose(table["u5mr"], expected, rtol=0, atol=5e-6)
    assert_allclose(table["level"], [17.18, 20.07, 19.32, 19.23, 18.22, 17.93, 17.38], atol=0.005)
    assert table["flagged"].tolist() == [True] + [False] * 6
    assert table["se_logit"].isna().all()


@pytest.mark.parametrize(
    ("family", "coefficients", "bracket"),
    [  # For mothers of 25-29: a, b, c; then q(3) and q(5) at the two levels around the result.
        ("north", (1.1884, 0.0421, -0.5156), ((0.05696, 0.07015), (0.06462, 0.08012))),
        ("south", (1.2223, 0.0851, -0.4704), ((0.06168, 0.07492), (0.06451, 0.07880))),
        ("East", (1.1593, 0.0581, -0.3479), ((0.05186, 0.06726), (0.05415, 0.07047))),
    ],
)
def test_the_other_families_by_hand(panama, family, coefficients, bracket):
    q = 312 / 4757 * np.dot(coefficients, [1, 0.164448, 0.482959])
    row = brass(panama["both"], family=family).iloc[2]
    assert row["q"] == pytest.approx(q, abs=1e-6)
    assert row["u5mr"] == pytest.approx(np.interp(q, *bracket), abs=1e-6)


def test_mortality_beyond_the_life_tables_gives_a_reason_and_no_value(panama):
    panama["both"].loc[[3, 4], "cd"] = 1, 6000
    table = brass(panama["both"])
    assert table["u5mr"].isna().tolist() == [False] * 3 + [True] * 2 + [False] * 2
    assert table["q"].notna().all()
    assert table["note"][[3, 4]].str.contains("outside levels 1 to 25").all()


@pytest.mark.parametrize("unit", ["cluster", "woman"])
def test_the_jackknife_is_that_of_leaving_each_unit_out(world, unit):
    random = np.random.default_rng(1)
    women = world.summary.sample(300, random_state=2)[["mother_age", "ceb", "cd"]]
    women = women.assign(weight=random.choice([1.0, 3.0], 300))
    units = random.integers(12, size=300) if unit == "cluster" else np.arange(300)
    given = women.assign(cluster=units) if unit == "cluster" else women

    counts = women.assign(women=1)[["women", "ceb", "cd"]].mul(women["weight"], axis=0).to_numpy()
    in_group = np.eye(7)[women["mother_age"] // 5 - 3]

    def logit_u5mr(kept):
        return logit(indirect._steps(in_group[kept].T @ counts[kept], "west")["u5mr"][3:])

    whole = logit_u5mr(units >= 0)
    squares = sum((logit_u5mr(units != left_out) - whole) ** 2 for left_out in set(units))
    expected = np.sqrt(squares * (1 - 1 / len(set(units))))
    assert np.isfinite(expected).all()
    found = brass(given)[3:]
    assert_allclose(logit(found["u5mr"]), whole)
    assert_allclose(found["se_logit"], expected, rtol=1e-8)


def test_regions_are_estimated_apart_and_together(world, summary):
    table = brass(summary).set_index("region")
    delta = world.summary.query("region == 'Delta'").drop(columns="region")
    assert_allclose(table.loc["Delta", "u5mr"], brass(delta)["u5mr"])
    assert_allclose(table.loc["All", "u5mr"], brass(world.summary.drop(columns="region"))["u5mr"])


def test_hiv_ratios_go_by_the_year_of_each_estimate(panama):
    ratios = pd.DataFrame({"year": [1972], "ratio": [0.8]})
    plain, adjusted = (brass(panama["both"], survey_date=1976.7, hiv=h) for h in (None, ratios))
    assert_allclose(plain["u5mr"] / adjusted["u5mr"], [1, 1, 0.8, 1, 1, 1, 1])


def test_the_youngest_groups_are_needed_and_the_oldest_are_not(panama):
    assert len(brass(panama["both"][:4])) == 4
    with pytest.raises(InputError, match="no births to women aged 20-24"):
        brass(panama["both"].drop(index=1))
    with pytest.raises(InputError, match="Did you mean 'west'"):
        brass(panama["both"], family="wset")
