"""Projections past the decline, against the rules of bayesTFR written out one path at a time."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.shipped import shipped_fit


@pytest.fixture(scope="module")
def fit():
    return shipped_fit()


def own_draws(fit, name, population):
    return contents(fit).values[name][:, fit.populations.index(population)]


def test_a_country_past_its_decline_follows_its_own_autoregression(fit):
    assert tx.phases(fit).set_index("population")["phase"][["France", "Kenya"]].tolist() == [3, 2]
    paths = tx.trajectories(fit, "France")[list(range(2013, 2099, 5))].to_numpy()
    level, kept = (own_draws(fit, name, "France")[:, None] for name in ("long_run", "persistence"))
    shocks = paths[:, 1:] - level - kept * (paths[:, :-1] - level)
    assert stats.kstest((shocks / contents(fit).values["recovery_sd"]).ravel(), "norm")[0] < 0.02


def test_a_path_turns_at_its_first_rise_after_falling_to_its_own_end(fit):
    seen = fit.data.frame.query("population == 'Albania'")["value"]
    years, turned = list(range(2008, 2099, 5)), []
    paths = tx.trajectories(fit, "Albania")[years].to_numpy()
    for path, end in zip(paths, own_draws(fit, "end", "Albania"), strict=True):
        past = [seen.min() <= end and path[1] > path[0]]
        for now in range(2, len(path) - 1):
            past.append(past[-1] or (path[1 : now + 1].min() <= end and path[now] > path[now - 1]))
        turned.append(past)
    table = tx.phases(fit, by_year=True).query("population == 'Albania' and year > 2013")
    np.testing.assert_allclose(table["probability_past_decline"], np.mean(turned, axis=0))
    assert table["phase"].isna().all() and table["probability_past_decline"].iloc[-1] > 0.8


def test_every_country_is_projected_to_2100_above_the_floor(fit):
    last = fit.estimates().query("year == 2098")
    assert len(last) == len(fit.populations) and last["lower_95"].min() > 0.5
    assert 1.6 < last["median"].median() < 2.1


def test_trajectories_are_whole_draws_and_can_be_yearly(fit):
    table, yearly = (tx.trajectories(fit, "kenya", draws=7, single_years=y) for y in (False, True))
    first = fit.draws["posterior"]["eta"].sel(population="Kenya")[0, 0]
    np.testing.assert_array_equal(table.loc[0, first["year"].to_numpy()].astype("f4"), first)
    np.testing.assert_allclose(yearly[2050], 0.6 * table[2048] + 0.4 * table[2053], rtol=1e-6)
    assert len(yearly) == 7 and 2100 in yearly
    with pytest.raises(tx.InputError, match="draws must be a whole number from 1 to 600"):
        tx.trajectories(fit, draws=601)


def test_a_model_of_the_decline_alone_has_no_phases(tfr_fit):
    with pytest.raises(tx.InputError, match="tfr-spline has no phases"):
        tx.phases(tfr_fit)


@pytest.mark.slow
def test_a_few_countries_go_from_the_file_to_trajectories(tmmp, tmp_path):
    some = [f"--where=population={name}" for name in ("France", "Kenya", "Thailand", "Peru")]
    saved = tmp_path / "fit.nc"
    status, _, err = tmmp(
        "fit", "gapminder-tfr-all", *some, "--model", "tfr-2100-spline", "--out", saved
    )
    assert not status and "priors of that phase come from World Population Prospects" in err
    phases = pd.read_csv(io.StringIO(tmmp("phases", saved)[1]), index_col="population")
    assert phases["phase"].to_dict() == {"France": 3, "Kenya": 2, "Peru": 2, "Thailand": 2}
    paths = pd.read_csv(io.StringIO(tmmp("trajectories", saved, "--draws", 50)[1]))
    assert len(paths) == 200 and 1.5 < paths["2098"].median() < 2.1
