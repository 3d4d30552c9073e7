import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.design.layout import lay_out

FALL = [6.8, 7.0, 6.4, 5.0, 3.6, 2.4, 1.8, 1.5, 1.6, 1.7, 1.9, 2.2]


def laid_out(values, years, preset="tfr-2100"):
    frame = pd.DataFrame({"population": "A", "year": years, "value": values})
    return lay_out(tx.preset(preset), tx.read(frame))


def test_the_phases_are_those_of_bayestfr(reference_data):
    design = lay_out(tx.preset("tfr-2100"), tx.read(reference_data / "raw" / "tfr.txt"))
    codes = design.data.frame.groupby("population")["code"].first()[design.populations]
    wanted = pd.read_csv(reference_data / "expected" / "tfr_phases.csv", index_col="code")
    assert sorted(codes) == sorted(wanted.index)
    wanted, found = wanted.loc[codes], design.phases
    np.testing.assert_array_equal(design.years[found.start], wanted["first_phase2_year"])
    np.testing.assert_array_equal(design.years[found.end], wanted["last_phase2_year"])
    np.testing.assert_array_equal(found.ended, wanted["in_phase3"])
    assert (design.setting.rows["phase"] == 3).sum() == 137


def test_the_decline_runs_from_the_peak_to_the_middle_of_two_rises():
    design = laid_out(FALL, np.arange(1953, 2013, 5))
    assert design.setting.rows["phase"].tolist() == [2] * 8 + [3] * 3
    assert design.setting.rows["year"].iloc[0] == 1958
    assert design.years[-1] == 2098


@pytest.mark.parametrize("preset", ["tfr-2100", "tfr-2100-spline"])
def test_single_years_get_the_annual_version(preset):
    years = np.arange(1951, 2011)
    design = laid_out(np.interp(years, np.arange(1953, 2013, 5), FALL), years, preset)
    assert design.years[design.phases.end[0]] == 1993
    assert design.years[-1] == 2100 and "rho" in design.shared
    pace = design.hierarchies.get("pace") or design.hierarchies["coefficient"]
    assert pace.parameter.bounds[1] == pytest.approx(0.5)


@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_table_that_is_not_fertility_is_named(scale):
    with pytest.raises(tx.InputError, match="is not a table of total fertility"):
        laid_out(np.multiply(FALL, scale), np.arange(1953, 2013, 5))
