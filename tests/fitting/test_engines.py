"""Which engine runs, and what the caller sees of it meanwhile."""

import threading

import numpy as np
import pytest

import tmmp_explorer as tx
from tmmp_explorer.errors import Cancelled
from tmmp_explorer.model import spec


def engine_of(fit):
    return tuple(fit.diagnostics()[["engine", "chains"]].iloc[0])


def test_a_refit_is_the_same_in_stan(normal_fit):
    name = normal_fit.populations[0]
    ours, stans = normal_fit.refit(name, chains=3), normal_fit.refit(name, engine="stanli")
    assert [engine_of(fit) for fit in (normal_fit, ours, stans)] == [
        ("blocked", 4),
        ("blocked", 3),
        ("stanli", 2),
    ]
    ours, stans = ours.estimates(), stans.estimates()
    width = stans["upper_95"] - stans["lower_95"]
    assert (np.abs(ours["median"] - stans["median"]) / width).max() < 0.1
    assert ((ours["upper_95"] - ours["lower_95"]) / width).median() == pytest.approx(1, abs=0.1)


def test_what_it_cannot_take_goes_to_stan_with_a_note(normal_fit, monkeypatch):
    monkeypatch.setattr(spec, "_KINDS", spec._KINDS.copy())

    class Hiss(tx.WhiteNoise):
        kind, title = "hiss", "Hiss"

    model, name = normal_fit.model.replace(smoother=Hiss()), normal_fit.populations[0]
    fit = normal_fit.refit(name, model=model, draws=100)
    assert engine_of(fit) == ("stanli", 2)
    assert "Hiss is your own smoother" in fit.verdict
    assert fit.approximate
    assert "borrows the" in fit.verdict
    with pytest.raises(tx.InputError, match="Hiss is your own smoother"):
        normal_fit.refit(name, model=model, engine="blocked")


def test_previews_say_what_they_are_and_leave_the_draws_alone(trend_model, surveys, normal_fit):
    previews = []
    fit = tx.fit(trend_model, surveys, preview=previews.append)
    assert fit.draws.posterior["eta"].equals(normal_fit.draws.posterior["eta"])
    assert len(previews) >= 2
    for preview in previews:
        assert preview.approximate
        assert "still running" in preview.verdict
        assert (preview.estimates()["median"] - fit.estimates()["median"]).abs().median() < 0.01


def test_a_fit_can_be_cancelled_while_it_samples(trend_model, surveys):
    cancel, stages = threading.Event(), []

    def progress(stage, share):
        stages.append(stage)
        if stage == "Sampling":
            cancel.set()

    with pytest.raises(Cancelled):
        tx.fit(trend_model, surveys, draws=20_000, progress=progress, cancel=cancel)
    assert stages.count("Sampling") == 1
