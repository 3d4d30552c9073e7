"""Small matrices written out term by term, with their zeros and ones left out.

stanli runs named vectors more than twice as fast as arrays of them, and they read better.
"""

from collections.abc import Iterable, Sequence

import numpy as np

Entries = list[list[str]]


def entries(name: str, examples: Sequence[np.ndarray]) -> Entries:
    """Each entry in Stan: "0" or "1" if it is that in every example, each (draw, row, column)."""
    stacked = np.concatenate(examples)
    return [
        [
            next((str(k) for k in (0, 1) if np.all(values == k)), f"{name}[{i + 1}, {j + 1}]")
            for j, values in enumerate(row)
        ]
        for i, row in enumerate(np.moveaxis(stacked, 0, -1))
    ]


def combination(factors: Iterable[str], vectors: Iterable[str]) -> str:
    terms = [
        vector if factor == "1" else f"{factor} * {vector}"
        for factor, vector in zip(factors, vectors, strict=True)
        if "0" not in (factor, vector)
    ]
    return " + ".join(terms) or "0"


def column(matrix: Entries, j: int) -> list[str]:
    return [row[j] for row in matrix]


def vector(expression: str, size: str = "n") -> str:
    return f"rep_vector(0, {size})" if expression == "0" else expression


def grouped(expression: str) -> str:
    return f"({expression})" if " + " in expression or " - " in expression else expression
