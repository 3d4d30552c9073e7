import numpy as np
import pytest
from scipy.interpolate import BSpline

import tmmp_explorer as tx


@pytest.mark.parametrize(("degree", "knots"), [(1, 3), (2, 5), (3, 7)])
def test_the_ramps_add_up_to_a_b_spline(degree, knots):
    coefficients = np.random.default_rng(1).uniform(0.01, 0.3, knots - 1)
    padded = np.r_[[0] * degree, np.linspace(0, 1, knots), [1] * degree]
    expected = BSpline(padded, np.r_[coefficients, [0] * degree], degree)
    progress = np.linspace(0, 1, 41)
    part = tx.RisingSpline(degree=degree, knots=knots)
    found = part._spline(progress[None], coefficients[None, :, None])
    np.testing.assert_allclose(found[0], expected(progress), atol=1e-12)
