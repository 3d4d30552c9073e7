"""The errors that users are meant to read."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Data, a model or an option cannot be used. The message is complete without a traceback."""


class FitError(RuntimeError):
    """The sampler failed, or its process was lost."""


class Cancelled(Exception):
    """The user stopped a fit."""


class Damaged(InputError):
    """A file is not what was saved."""


class RecordWarning(UserWarning):
    """Something in a workspace was passed over."""


def unknown(what: str, name: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest spelling."""
    names = {str(option).casefold(): str(option) for option in valid}
    message = f"Unknown {what} {str(name)!r}."
    if close := difflib.get_close_matches(str(name).casefold(), names, n=1):
        return InputError(f"{message} Did you mean {names[close[0]]!r}?")
    if not names:
        return InputError(message)
    shown = list(names.values())
    return InputError(f"{message} Choose from {', '.join(shown[:12])}{', …' * (len(shown) > 12)}.")


def optional_module(name: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a dependency that only an extra installs."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {name}. "
            f'In the tmmp-explorer folder, run: pip install ".[{extra}]"'
        ) from error
