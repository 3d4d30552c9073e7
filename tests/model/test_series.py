"""Series of values that err together, against a simulator that is written out here."""

import numpy as np
import pandas as pd
import pytest
from examples import Program
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.model.component import Setting
from tmmp_explorer.program.writer import write_program

# Each type's source and method, its mean bias in level and in slope, and its surveys' years.
TYPES = [
    ("DHS", "Direct", 0, 0.004, [1992, 2003, 2015]),
    ("Census", "Indirect", -0.25, 0.015, [1999, 2009, 2019]),
]


def simulated(countries):
    rng, rows = np.random.default_rng(1), []
    for country in range(countries):
        level, pace = rng.normal(4.5, 0.4), rng.normal(-0.03, 0.01)
        series = [("VR", "VR", 2020, 0, 0, range(0, 15, 3))] * (country == 0)
        for source, method, a, b, dates in TYPES:
            series += [
                (source, method, date, rng.normal(a, 0.07), rng.normal(b, 0.004), range(2, 20, 3))
                for date in dates
            ]
        for source, method, date, a, b, lags in series:
            for lag in lags:
                year, bias = date - lag, a + b * (lag - 10)
                truth = np.exp(level + pace * (year - 2000) + 0.05 * np.sin(year / 6 + country))
                value = truth * np.exp(bias + rng.normal(0, np.hypot(0.04, 0.02)))
                survey = f"{source} {date}"
                rows.append((f"C{country}", year, value, source, method, survey, date, bias, truth))
    names = ["population", "year", "value", "source", "method", "survey", "survey_date"]
    frame = pd.DataFrame(rows, columns=[*names, "planted", "truth"])
    return tx.read(frame.assign(se=0.04 * frame["value"]))


@pytest.mark.parametrize("nu", [None, 4])
def test_stan_and_the_twin_follow_the_formula(nu):
    errors = tx.SeriesErrors(degrees_of_freedom=nu)
    data = simulated(1)
    design = lay_out(tx.preset("b3-series").replace(data_model=errors), data)
    program, rows = Program(write_program(design, None)), data.frame
    types = rows["source"].map({"Census": 0, "DHS": 1, "VR": 2}).to_numpy()
    first = rows.reset_index().groupby("survey")["index"].transform("first").astype(str)
    series = pd.Index(design.parameters["series_level"].labels).get_indexer(first)
    assert design.parameters["level_bias"].labels == ("Census, indirect",)
    assert len(set(series)) == 7 and (series[types == 2] == -1).all()

    rests, moved = [], np.char.startswith(program.names, "series_")
    for seed in (1, 2):
        point = np.where(moved, program.point(seed), program.point())
        draws = program.at(point)
        own = {name: np.append(draws[name][0], [0, 0]) for name in design.parameters}
        a = own["level_bias"][types] + own["level_bias_sd"][types] * own["series_level"][series]
        b = own["slope_bias"][types] + own["slope_bias_sd"][types] * own["series_slope"][series]
        bias = a + b * (rows["survey_date"] - rows["year"] - 10).to_numpy()
        np.testing.assert_allclose(draws["shift"][0], bias, atol=1e-12)

        sd, x = np.hypot(0.04, own["source_sd"][types]), draws["fitted"] - bias
        law = stats.t(nu, x + bias, sd) if nu else stats.norm(x + bias, sd)
        y = np.log(rows["value"].to_numpy())
        score = errors.score(values_of(design, draws, 1), x, design.setting)
        np.testing.assert_allclose(score.log_density, law.logpdf(y) - y)
        np.testing.assert_allclose(score.cdf, law.cdf(y))
        rests.append(program.density(point) + point[moved] @ point[moved] / 2 - law.logpdf(y).sum())
    assert rests[0] == pytest.approx(rests[1])


def test_what_the_columns_leave_unsaid():
    frame = pd.DataFrame(
        {
            "population": "A",
            "year": [1990, 1995, 2000, 2005],
            "value": 100.0,
            "se": [10, np.nan, np.nan, np.nan],
            "source": ["MICS", "MICS", "Census", "Census"],
            "survey": ["First", "First", None, None],
        }
    )
    errors, setting = tx.SeriesErrors(), Setting(tx.Log(), rows=tx.read(frame).frame)
    parameters = errors.parameters(setting)
    assert parameters["series_level"].labels == ("0", "2", "3")
    values = {
        name: np.ones((1, own.size)) * (name == "slope_bias") for name, own in parameters.items()
    }
    # An undated series ends at its survey, and a missing se is its type's usual one.
    np.testing.assert_allclose(errors.bias(values, setting), [[-5, -10, -10, -10]])
    sampling = errors.error_parts(values, np.zeros((1, 4)), setting)["sampling"]
    np.testing.assert_allclose(sampling, np.square([[0.1, 0.1, 0.025, 0.025]]))
    with pytest.raises(tx.InputError, match="row 2: survey_date '1995-96' is not a year"):
        tx.stan_code("b3-series", frame.assign(survey_date="1995-96"))


@pytest.mark.slow
def test_planted_biases_are_recovered():
    data = simulated(4)
    fit, rows = tx.fit("b3-series", data, quick=True), data.frame
    design, draws = contents(fit).design, contents(fit).draws
    values = values_of(design, draws, len(draws["eta"]))
    bias = fit.model.data_model.bias(values, design.setting)[:, rows["source"] != "VR"]
    planted = rows["planted"][rows["source"] != "VR"].to_numpy()
    low, middle, high = np.quantile(bias, [0.025, 0.5, 0.975], axis=0)
    assert np.mean((low < planted) & (planted < high)) > 0.85
    assert np.sqrt(np.mean((middle - planted) ** 2)) < planted.std() / 2
    shown = fit.outliers()["series_bias"]
    assert np.corrcoef(shown, rows["planted"])[0, 1] > 0.9
    assert abs(np.median(values["level_bias"]) + 0.25) < 0.07
    # Taken at their word, the censuses would pull the estimates down by an eighth.
    estimate = np.median(draws["eta"][:, *design.place(rows)], axis=0)
    assert abs(np.mean(np.log(estimate / rows["truth"]))) < 0.06
