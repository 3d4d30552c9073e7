"""The `tmmp` command. Commands import what they need when they run, so that help is quick."""

import importlib
import io
import os
import sys

import typer

from tmmp_explorer.errors import FitError, InputError

# Each module has `register(app)`.
_COMMANDS = (
    "serve",
    "data",
    "fit",
    "validate",
    "paper",
    "totals",
    "why",
    "search",
    "report",
    "causes",
    "births",
    "workshop",
    "workspace",
)


def _app() -> typer.Typer:
    app = typer.Typer(
        help="Build, fit and review Bayesian temporal models for multiple populations.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in _COMMANDS:
        importlib.import_module(f"tmmp_explorer.cli.{name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # Windows gives a file or a pipe a code page that has no τ or ρ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _app()(args=arguments, prog_name="tmmp")
    except (InputError, FitError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _drop_unwritable_output()
        if not isinstance(error, BrokenPipeError):  # as in `tmmp export … | head`
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1)


def _drop_unwritable_output() -> None:
    """Or Python would try it again as it ends, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
