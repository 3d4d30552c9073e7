import ctypes

import numpy as np
import pytest
from scipy import special

from tmmp_explorer.engines.blocked.density import elementary
from tmmp_explorer.engines.blocked.density.vectors import Function

WIDE = np.r_[-np.geomspace(1e-9, 600, 200), np.geomspace(1e-9, 600, 200)]


def compiled(function, x):
    arrays = {"x": x.reshape(-1, 1, 4).copy()}
    f = Function(4, arrays)
    for slot in f.loop(0, len(arrays["x"])):
        f.store("x", slot, [function(f.load("x", slot))])
    table = np.array([arrays["x"].ctypes.data])
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(f.address())(table.ctypes.data)
    return arrays["x"].ravel()


@pytest.mark.parametrize(
    ("ours", "theirs", "x"),
    [
        (elementary.exp, np.exp, WIDE),
        (elementary.expit, special.expit, WIDE),
        (elementary.log, np.log, np.geomspace(1e-300, 1e300, 400)),
        (elementary.ndtr, special.ndtr, np.linspace(-8, 30, 400)),
    ],
    ids=["exp", "expit", "log", "ndtr"],
)
def test_the_compiled_functions_are_scipys(ours, theirs, x):
    np.testing.assert_allclose(compiled(ours, x), theirs(x), rtol=1e-8)
