import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from tmmp_explorer.fits.convergence import Convergence, mixing


@pytest.mark.parametrize("length", [20, 23, 301])
@pytest.mark.parametrize("memory", [-0.6, 0, 0.7, 1])
def test_mixing_is_arvizs(length, memory):
    shocks = np.random.default_rng(1).standard_normal((3, length, 20))
    draws = lfilter([1], [1, -memory], shocks, axis=1).round(1)  # with ties
    r_hat, ess = mixing(draws)
    np.testing.assert_allclose(r_hat, array_stats.rhat(draws, chain_axis=0, draw_axis=1))
    np.testing.assert_allclose(
        ess, array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk")
    )


def test_a_bad_verdict_says_what_to_try():
    apart = np.random.default_rng(1).standard_normal((2, 200)) + np.array([[0], [3]])
    verdict = Convergence.of({"tau": apart}, np.arange(400) < 2)
    assert not verdict.converged
    for words in (
        "chains disagree",
        "tau has only",
        "0.5% of the sampler's steps diverged",
        "Try more draws",
    ):
        assert words in verdict.in_words()
