import numpy as np
from arviz_stats.base import array_stats

from tmmp_explorer.fits.convergence import Convergence, mixing


def test_mixing_is_arvizs():
    draws = np.random.default_rng(1).standard_normal((2, 301, 6)).cumsum(axis=1).round(1)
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
        "0.5% of transitions diverged",
        "Try more draws",
    ):
        assert words in verdict.in_words()
