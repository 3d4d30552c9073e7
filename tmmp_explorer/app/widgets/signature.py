"""Telling whether the inputs of a picture or a table have changed, without keeping them."""

import hashlib
import itertools
import weakref
from collections.abc import Mapping
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import pandas as pd

from tmmp_explorer.model.spec import Spec

_NUMBERS: weakref.WeakKeyDictionary[object, int] = weakref.WeakKeyDictionary()
_COUNT = itertools.count()


def signature(*values: Any) -> str:
    """Fits and data count by identity, functions by name, and everything else by its contents."""
    return hashlib.blake2b(repr(_plain(values)).encode(), digest_size=8).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, pd.DataFrame | pd.Series):
        return pd.util.hash_pandas_object(value).to_numpy().tobytes()
    if isinstance(value, Spec):
        return repr(value)
    if isinstance(value, partial):
        return _plain((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return _plain((value.__func__, value.__self__))
    if isinstance(value, FunctionType):
        return value.__module__, value.__qualname__
    if type(value).__hash__ is object.__hash__:
        return "object", _NUMBERS.setdefault(value, next(_COUNT))
    return repr(value)
