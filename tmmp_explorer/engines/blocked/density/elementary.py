"""Elementary functions of a `Value`, to about 1e-13. The C library's take one lane at a time."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from tmmp_explorer.engines.blocked.density.vectors import Value

_ROUNDER = 1.5 * 2**52  # a number added to this is rounded, and stands in the low bits


def polynomial(x: Any, coefficients: Sequence[Any]) -> Any:
    """By Estrin's scheme, whose terms need not wait for each other."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], [*coefficients[1::2], 0], strict=False)
        coefficients, x = [low + x * high for low, high in pairs], x * x
    return coefficients[0]


def _choose(left: Any, relation: str, right: Any, if_so: Any, if_not: Any) -> Value:
    function = (left if isinstance(left, Value) else right).function
    return function.choose(left, relation, right, if_so, if_not)


def maximum(a: Any, b: Any) -> Value:
    return _choose(a, "olt", b, b, a)


def minimum(a: Any, b: Any) -> Value:
    return _choose(a, "ogt", b, b, a)


def where(test: Any, if_so: Any, if_not: Any) -> Any:
    if isinstance(test, Value):
        return _choose(test, "une", 0, if_so, if_not)
    return if_so if test else if_not


def sqrt(x: Any) -> Any:
    return x.function.builtin("sqrt", x) if isinstance(x, Value) else math.sqrt(x)


def exp(x: Value) -> Value:
    x = minimum(maximum(x, -708), 709)
    rounded = x * math.log2(math.e) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * math.log(2)
    series = polynomial(rest, [1 / math.factorial(k) for k in range(12)])
    return series * x.function.on_bits(rounded, add=1023, shl=52)


def split(x: Value) -> tuple[Value, Value]:
    """A positive number as m × 2^e, with m from 1 to 2."""
    mantissa = x.function.on_bits(x, and_=2**52 - 1, or_=1023 << 52)
    return mantissa, x.function.on_bits(x, lshr=52, or_=1075 << 52) - (2.0**52 + 1023)


def log(x: Value) -> Value:
    mantissa, exponent = split(x * math.sqrt(2))
    s = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    series = s * polynomial(s * s, [2 / (2 * k + 1) for k in range(8)])
    # x − x keeps an infinite x from passing as a number.
    return _choose(x, "ogt", 0, series + exponent * math.log(2) + (x - x), math.nan)


def power(x: Any, p: Any) -> Any:
    if isinstance(p, Value) or p * 2 % 1:
        return exp(p * (log(x) if isinstance(x, Value) else math.log(x)))
    if p < 0:
        return 1 / power(x, -p)
    return math.prod([x] * int(p)) * (sqrt(x) if p % 1 else 1)


def expit(x: Value) -> Value:
    return 1 / (1 + exp(-x))


@cache
def _scaled_erfc() -> list[float]:
    """erfc(z) exp(z²) / t, as a polynomial in 2t − 1, where t = 3/(3 + z)."""
    series = np.polynomial.Chebyshev.interpolate(
        lambda s: special.erfcx(6 / (s + 1) - 3) * 2 / (s + 1), 19
    )
    return list(series.convert(kind=np.polynomial.Polynomial).coef)


def ndtr(x: Value) -> Value:
    t = 3 / (3 + x.function.builtin("fabs", x) * math.sqrt(0.5))
    tail = exp(x * x * -0.5) * t * polynomial(2 * t - 1, _scaled_erfc()) * 0.5
    return _choose(x, "olt", 0, tail, 1 - tail)


# By the name of the NumPy or SciPy function that each stands in for.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "negative": lambda x: -x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "absolute": lambda x: x.function.builtin("fabs", x),
    "greater": lambda a, b: _choose(a, "ogt", b, 1, 0),
    "less": lambda a, b: _choose(a, "olt", b, 1, 0),
    "maximum": maximum,
    "minimum": minimum,
    "sqrt": sqrt,
    "exp": exp,
    "log": log,
    "power": power,
    "expit": expit,
    "ndtr": ndtr,
}
