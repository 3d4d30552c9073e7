"""A Stan program under construction. Components file their text, with its data, under a block."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

from tmmp_explorer.files import shipped

_BLOCKS = ("functions", "data", "transformed data", "parameters", "transformed parameters", "model")
_WIDTH = 100
_BREAK = re.compile(r"[(,]|[\w\])](?= [+-] \D)")


class Stan:
    def __init__(self, *, plain: bool = False) -> None:
        self.plain = plain  # written to be read, whatever it costs in speed
        self.values: dict[str, Any] = {}
        self._blocks: dict[str, list[str]] = {block: [] for block in _BLOCKS}

    def function(self, text: str) -> None:
        if (text := _tidy(text) + "\n") not in self._blocks["functions"]:
            self._blocks["functions"].append(text)

    def include(self, *names: str) -> None:
        """Add hand-written functions from the `stan` folder."""
        for name in names:
            self.function(shipped("stan", f"{name}.stan").read_text("utf-8"))

    def data(self, declaration: str, value: Any, comment: str = "") -> None:
        name = re.findall(r"\w+", declaration)[-1]
        if name not in self.values:
            self.values[name] = value
            self._declare("data", declaration, comment)

    def constant(self, declaration: str, comment: str = "") -> None:
        self._declare("transformed data", declaration, comment)

    def parameter(self, declaration: str, comment: str = "") -> None:
        self._declare("parameters", declaration, comment)

    def compute(self, text: str, *, once: bool = False) -> None:
        if not (once and text in self._blocks["transformed parameters"]):
            self._blocks["transformed parameters"].append(_tidy(text))

    def model(self, text: str) -> None:
        self._blocks["model"].append(_tidy(text))

    def _declare(self, block: str, declaration: str, comment: str) -> None:
        self._blocks[block].append(f"{declaration};" + (f"  // {comment}" if comment else ""))

    @property
    def source(self) -> str:
        text = "".join(braces(name, lines) + "\n" for name, lines in self._blocks.items() if lines)
        return "\n".join(map(_folded, text.split("\n"))) if self.plain else text


def braces(opening: str, lines: Iterable[str]) -> str:
    body = textwrap.indent("\n".join(lines).strip("\n"), "  ")
    return f"{opening} {{\n{body}\n}}".lstrip(" ")


def number(value: float) -> str:
    return f"{value:.15g}" if abs(value) < 1e9 else f"{value:.14e}"


def matrix_literal(rows: Iterable[Iterable[float]]) -> str:
    return "[" + ", ".join("[" + ", ".join(map(number, row)) + "]" for row in rows) + "]"


def _folded(line: str) -> str:
    """A long statement, broken outside as many brackets as can be, and then as late as can be."""
    if len(line) <= _WIDTH or "//" in line:
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    breaks = [match.end() for match in _BREAK.finditer(line, len(indent) + 20, _WIDTH)]
    if not breaks:
        return line
    cut = max(breaks, key=lambda at: (sum((c in ")]") - (c in "([") for c in line[:at]), at))
    rest = _folded(indent[4:] + line[cut:].lstrip())
    return f"{line[:cut]}\n{indent}{rest.lstrip()}"


def _tidy(text: str) -> str:
    return textwrap.dedent(text).rstrip().removeprefix("\n")
