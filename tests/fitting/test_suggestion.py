import pickle

import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.design.layout import lay_out

GENERAL = tx.preset("general")


def panel(values):
    """From an array (population, year)."""
    cells = pd.MultiIndex.from_product(
        [[f"p{k}" for k in range(len(values))], 2000 + np.arange(len(values[0]))],
        names=["population", "year"],
    )
    return pd.DataFrame({"value": np.ravel(values)}, cells).reset_index()


SHARES, RATES = panel([[0.2, 0.3, 0.5], [0.1, 0.4, 0.6]]), panel([[90, 40, 20], [9, 7, 4]])
SHOCKS = np.random.default_rng(1).normal(size=(30, 24))


@pytest.mark.parametrize(
    ("rows", "link", "scale"),
    [
        (SHARES, "logit", "link"),
        (panel([[0, 0.3, 1]]), "logit", "natural"),
        (RATES, "log", "link"),
        (panel([[0, 3, 12]]), "log", "natural"),
        (panel([[-1, 0.3, 2]]), "identity", None),
    ],
)
def test_the_link_follows_the_range(rows, link, scale):
    for model in lay_out(GENERAL, tx.read(rows)).model, tx.suggest(rows):
        assert model.link.kind == link and scale in (None, model.data_model.scale)


@pytest.mark.parametrize(
    ("change", "link"),
    [
        ({"smoother": tx.RW2()}, "log"),
        ({"systematic": tx.Level(level=tx.Pooled(levels=()))}, "log"),
        ({"link": "identity"}, "identity"),
        ({"smoother": tx.AR1(sd=tx.HalfNormal(5))}, "identity"),
        ({"systematic": tx.LinearTrend(slope=tx.Fixed(-2))}, "identity"),
        ({"systematic": tx.LinearTrend(level=tx.Pooled(spread=[tx.HalfNormal(30)]))}, "identity"),
        ({"data_model": tx.NormalErrors(source_sd=tx.Fixed(3))}, "identity"),
        ({"systematic": tx.DoubleLogistic()}, "identity"),
        ({"offset": "offset*"}, "identity"),
    ],
)
def test_numbers_in_the_units_of_the_data_keep_the_identity(change, link):
    model = GENERAL.replace(**change)
    for own in model, tx.Model.from_toml(model.to_toml()):
        assert lay_out(own, tx.read(RATES)).model.link.kind == link


def test_a_model_file_named_general_keeps_its_link():
    model = tx.Model.from_toml('name = "general"\nsmoother = "matern"')
    assert lay_out(model, tx.read(SHARES)).model.link == tx.Identity()


@pytest.mark.parametrize(
    ("values", "trend", "smoother"),
    [
        (SHOCKS, "level", "ar1"),
        ((SHOCKS + 1).cumsum(axis=1) - 9, "linear-trend", "ar1"),
        ((SHOCKS.cumsum(axis=1) + 20).cumsum(axis=1) - 99, "linear-trend", "matern"),
    ],
)
def test_the_trend_and_smoother_follow_the_shape(values, trend, smoother):
    model = tx.suggest(panel(values))
    assert (model.systematic.kind, model.smoother.kind) == (trend, smoother)


@pytest.mark.parametrize(("places", "digit"), [(0, 1), (2, 0.01), (12, None)])
def test_rounding_is_noticed_where_there_is_no_standard_error(places, digit):
    rows = panel(np.exp(3 + SHOCKS).round(places))
    assert tx.suggest(rows).data_model.rounded_to == digit
    assert tx.suggest(rows.assign(se=0.5)).data_model.rounded_to is None


@pytest.mark.parametrize("engine", ["blocked", "stanli"])
def test_a_rounded_value_is_known_to_within_its_last_digit(engine):
    errors = tx.NormalErrors(scale="link", source_sd=tx.Fixed(0), rounded_to=0.01)
    smoother = tx.WhiteNoise(sd=tx.Fixed(1))
    model = tx.Model(link="logit", systematic="level", smoother=smoother, data_model=errors)
    fit = tx.fit(model, panel([[0.1, 0.5, 0.9]]), engine=engine, draws=500)
    sd = fit.draws.posterior["eta"].sel(year=[2000, 2001, 2002]).std(["chain", "draw"])
    np.testing.assert_allclose(sd, np.random.default_rng(1).uniform(0, 0.01, 9999).std(), rtol=0.1)


def test_rounded_series_that_stand_still_do_not_stop_convergence():
    shares = 1 / (1 + np.exp(-2 - 0.2 * SHOCKS[:8, :12].cumsum(axis=1)))
    shares[:2] = 0.99
    fit = tx.fit(None, panel(shares.round(2)))
    still = fit.estimates("p0")
    assert fit.converged and (still["upper_95"] - still["lower_95"]).min() > 1e-3


def test_pooling_and_errors_follow_the_populations_and_columns(surveys):
    counts = SHARES.drop(columns="value").assign(events=[2, 3, 5, 0, 4, 6])
    assert tx.suggest(counts.assign(trials=10)).data_model == tx.Binomial()
    assert tx.suggest(counts.assign(exposure=1e3)).data_model == tx.Poisson()
    assert tx.suggest(surveys.frame.iloc[:, :5]).data_model == tx.NOS()
    assert tx.suggest(SHARES).systematic.level == tx.Separate()
    assert tx.suggest(panel(SHOCKS)).systematic.level == tx.Pooled(levels=())
    assert tx.suggest("gapminder-life-expectancy").systematic.level == tx.Pooled()


@pytest.mark.parametrize(
    ("data", "preset"), [("gapminder-tfr", "tfr-2100"), ("mcpr-teaching", "mcpr-nos")]
)
def test_a_known_indicator_gets_its_published_model(data, preset):
    suggestion = tx.suggest(data)
    assert suggestion == tx.preset(preset) and preset in suggestion.reasons[0]


def test_a_suggestion_is_a_model_whose_reasons_go_when_it_is_changed():
    suggestion, names = tx.suggest(RATES), {}
    exec(suggestion.to_python(), names)
    assert names["model"] == suggestion == tx.Model.from_toml(suggestion.to_toml())
    assert pickle.loads(pickle.dumps(suggestion)).reasons == suggestion.reasons
    assert suggestion.reasons[0] in suggestion.describe()
    assert type(suggestion.replace(smoother="rw1")) is tx.Model


@pytest.mark.parametrize("model", [[], ["--model", "general"]])
def test_shares_of_exactly_0_and_1_are_fitted_with_the_reasons_given(tmmp, tmp_path, model):
    shares = [[0, 0.1, 0.3, 0.6, 0.9], [0.5, 0.8, 0.9, 1, 1], [0, 0, 0.1, 0.4, 0.5]]
    panel(shares).to_csv(tmp_path / "d.csv", index=False)
    status, _, err = tmmp("fit", tmp_path / "d.csv", *model, "--out", tmp_path / "f.nc")
    fit = tx.load(tmp_path / "f.nc")
    assert status == 0 and "so the link is the logit" in err and fit.converged
    both = fit.estimates().merge(fit.data.frame)
    assert (both["median"] - both["value"]).abs().max() < 0.12
