import numpy as np

from tmmp_explorer.fits.outliers import _left_out


def test_the_leave_one_out_pit_of_a_normal_mean():
    from scipy import stats

    y = np.array([-1.0, 0.2, 0.5, 0.9, 2.5, 0.1])
    mean = np.random.default_rng(1).normal(y.mean(), len(y) ** -0.5, (20_000, 1))
    exact = stats.norm.cdf(y, (y.sum() - y) / 5, np.sqrt(1 + 1 / 5))
    np.testing.assert_allclose(
        _left_out(stats.norm.logpdf(y, mean), stats.norm.cdf(y, mean)), exact, atol=0.005
    )
