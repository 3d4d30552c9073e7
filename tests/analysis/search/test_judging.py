"""The verdict, on invented scores."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tmmp_explorer as tx
from tmmp_explorer.analysis.search import judging
from tmmp_explorer.analysis.search.candidates import Candidate, neighbours
from tmmp_explorer.analysis.search.ranking import Entry, ranked
from tmmp_explorer.analysis.search.trials import TOO_SLOW, Result

NAMES = np.repeat(np.arange(30), 4)
EQUAL = pd.Series(1.0, np.arange(30))


def rows(loss, rng, *, covered=1.0, converged=True):
    """A population's rows all share their luck."""
    table = {"population": NAMES, "cutoff": 2010, "lower": 0, "upper": 1, "converged": converged}
    table |= {"value": np.where(np.arange(120) % 20 < 20 * covered, 0.5, 2), "interval_score": 1}
    crps = loss * rng.gamma(100, 0.01, 30)[NAMES]
    return pd.DataFrame(table | {"crps": crps, "log_score": -crps})


def verdict(**held_out):
    entries = [
        Entry(Candidate(tx.Model(name=name), "start"), {2010: Result(own, "", 0)})
        for name, own in held_out.items()
    ]
    return ranked(entries, [2010], EQUAL, finished=True)


def test_the_best_of_many_equals_seldom_wins():
    rng, wins = np.random.default_rng(1), []
    for _ in range(40):
        start = rows(1, rng)
        gains = [judging.gain(rows(1, rng), start, EQUAL) for _ in range(10)]
        wins.append([any(judging.is_clear(gain, tried) for gain in gains) for tried in (10, 1)])
    guarded, naive = np.mean(wins, axis=0)
    assert guarded <= 0.1 < naive


def test_only_a_sound_candidate_can_win():
    rng = np.random.default_rng(2)
    table = verdict(
        start=rows(1, rng),
        narrow=rows(0.5, rng, covered=0.8),
        stuck=rows(0.6, rng, converged=False),
        good=rows(0.8, rng),
    )
    assert table["status"].tolist() == [
        "covers badly",
        "not converged",
        "clearly better",
        "the starting model",
    ]
    assert table.attrs["best"].name == "good" and table["weight"][:2].sum() == 0
    assert table["gain"][2] == pytest.approx(0.2, abs=3 * table["gain_se"][2])


@pytest.mark.parametrize(("covered", "best"), [(1, "start"), (0.7, "near")])
def test_a_sound_start_stays_unless_clearly_beaten(covered, best):
    rng = np.random.default_rng(3)
    start = rows(1, rng, covered=covered)
    near = rows(1, rng)
    near["crps"] *= 0.98 * start["crps"].sum() / near["crps"].sum()
    assert verdict(start=start, near=near).attrs["best"].name == best


def test_a_lead_that_may_be_luck_is_named():
    rng = np.random.default_rng(3)
    start, near = rows(1, rng), rows(1, rng)
    near["crps"] *= 0.965 * start["crps"].sum() / near["crps"].sum()
    summary = verdict(start=start, near=near).attrs["summary"]
    assert summary.startswith("Keep start") and "perhaps by luck, is near" in summary
    assert "luck" not in verdict(near=near, start=start).attrs["summary"]


def test_a_candidate_that_was_never_scored_is_not_counted():
    results = {"start": Result(rows(1, np.random.default_rng(1)), "", 0)}
    results["slow"] = Result(None, TOO_SLOW, 1)
    entries = [Entry(Candidate(tx.Model(name=n), "start"), {2010: r}) for n, r in results.items()]
    assert "of 0 other models" in ranked(entries, [2010], EQUAL, finished=True).attrs["summary"]


def test_own_noise_levels_can_be_given_up(surveys, trend_model):
    own = trend_model.replace(smoother=tx.AR1(sd=tx.Pooled(levels=())))
    smoothers = [near.model.smoother for near in neighbours(Candidate(own, "own"), surveys)]
    assert tx.AR1() in smoothers


def test_stacking_finds_the_shares_of_a_mixture():
    rng = np.random.default_rng(4)
    values = rng.normal(np.where(np.arange(1000) < 700, 0, 6))
    scores = {
        name: pd.DataFrame({"log_score": norm.logpdf(values, mean)})
        for name, mean in {"a": 6, "b": 0}.items()
    }
    assert judging.stacking_weights(scores) == pytest.approx({"a": 0.3, "b": 0.7}, abs=0.01)


def test_neighbours_differ_in_every_respect_and_are_model_files(surveys, trend_model):
    near = neighbours(Candidate(trend_model, "trend"), surveys)
    respects = {respect for candidate in near for respect in candidate.changes}
    assert respects == {"link", "trend", "smoother", "noise", "pooling", "errors"}
    assert all(tx.Model.from_toml(c.model.to_toml()) == c.model for c in near)
    assert len({c.model.replace(name="").to_toml() for c in near}) == len(near)


def test_an_altered_general_is_told_from_the_preset(surveys):
    start = Candidate(
        tx.preset("general").replace(smoother=tx.WhiteNoise(), link=tx.Log()), "general"
    )
    names = [candidate.name for candidate in neighbours(start, surveys)]
    assert start.name not in names and "general (the preset)" in names
    assert start.apart_from([start.name]).name == "general (2)"
