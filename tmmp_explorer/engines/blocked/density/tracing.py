"""Arrays that a component's NumPy twin takes for draws, and that write down what it does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from tmmp_explorer.engines.blocked.density import elementary
from tmmp_explorer.engines.blocked.density.vectors import Value

_COLUMN: ContextVar[Callable[[np.ndarray], Value] | None] = ContextVar("column", default=None)


class Traced(np.ndarray):
    """Of `Value`s and numbers. The axis of draws, and that of populations or rows, has length 1."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc is np.matmul:
            return traced(getattr(ufunc, method)(*map(_plain, inputs), **options))
        return _each(partial(_applied, ufunc), *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return _each(elementary.where, *arguments)
        if function is np.clip:
            return np.minimum(np.maximum(arguments[0], arguments[1]), arguments[2])
        if function is np.linalg.cholesky:
            return _cholesky(*arguments)
        result = super().__array_function__(function, types, arguments, options)
        return [*map(traced, result)] if isinstance(result, tuple | list) else traced(result)


def traced(numbers: Any) -> Traced:
    return np.asarray(numbers, dtype=object).view(Traced)


def one(array: Any) -> Any:
    """The only element of what a twin returns."""
    return _lifted(array).item()


@contextmanager
def columns(load: Callable[[np.ndarray], Value]) -> Iterator[None]:
    """Meanwhile an ordinary array holds a number for each population or row, and is `load`ed."""
    token = _COLUMN.set(load)
    try:
        yield
    finally:
        _COLUMN.reset(token)


def _plain(array: Any) -> np.ndarray:
    return np.asarray(array, dtype=object)


def _lifted(array: Any) -> np.ndarray:
    load = _COLUMN.get()
    if load and type(array) is np.ndarray and array.ndim:
        return _plain([[load(array.ravel().astype(float))]])
    return _plain(array)


def _each(function: Callable[..., Any], *arrays: Any) -> Traced:
    return traced(np.frompyfunc(function, len(arrays), 1)(*map(_lifted, arrays)))


def _applied(ufunc: np.ufunc, *numbers: Any) -> Any:
    if any(isinstance(number, Value) for number in numbers):
        return elementary.FUNCTIONS[ufunc.__name__](*numbers)
    return float(ufunc(*map(float, numbers)))


def _cholesky(matrices: Traced) -> Traced:
    (matrix,) = _plain(matrices)
    factor = np.zeros_like(matrix)
    for i, j in zip(*np.tril_indices(len(matrix)), strict=True):
        rest = matrix[i, j] - sum(factor[i, :j] * factor[j, :j])
        factor[i, j] = elementary.sqrt(rest) if i == j else rest / factor[j, j]
    return traced(factor[None])
