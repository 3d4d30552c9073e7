"""A population's parameter, drawn level by level from the world down."""

from itertools import count
from typing import Any

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter
from tmmp_explorer.model.pooling import POPULATION, WORLD
from tmmp_explorer.model.stan_text import Stan, braces, number
from tmmp_explorer.program import declarations


def write_pooled(stan: Stan, design: Design, chain: Hierarchy) -> None:
    """Each level is the one above it, plus its sd times a standard normal."""
    parameter = chain.parameter
    if not chain.levels:
        return declarations.write_pooled(stan, design, chain, None)
    name, labels = parameter.name, len(parameter.labels or ())
    array, j = (f"array[{labels}] ", "[j]") if labels else ("", "")
    above, *sds = (
        f"{item.name}{j}" if isinstance(item, SharedParameter) else number(item)
        for item in (chain.mean, *chain.sds)
    )
    priors, made = [], []
    for level, sd in zip(chain.levels, sds, strict=True):
        mean = name if level == POPULATION else chain.mean_name(level)
        if level == WORLD:
            stan.parameter(f"{array}real {mean}")
            priors.append(f"{mean}{j} ~ normal({above}, {sd});")
        else:
            size, index = _groups(stan, design, chain, level)
            z = f"{name}_z_{_word(chain, level)}"
            stan.parameter(f"{array}vector[{size}] {z}")
            priors.append(f"{z}{j} ~ std_normal();")
            value = f"{above}{index} + {sd} * {z}{j}".removeprefix("0 + ").removeprefix("1 * ")
            made.append((size, mean, parameter.stan_bounded(value) if mean == name else value))
        above = mean + j
    if chain.levels[-1] == WORLD:
        made.append(("C", name, f"rep_vector({parameter.stan_bounded(above)}, C)"))

    meaning = declarations.comment(parameter.meaning)
    stan.compute(f"\n\n// {meaning[:1].upper()}{meaning[1:]}.")
    if labels:
        stan.compute("\n".join(f"{array}vector[{size}] {own};" for size, own, _ in made))
        loop = f"for (j in 1:{labels})"
        stan.compute(braces(loop, [f"{own}[j] = {value};" for _, own, value in made]))
        stan.model(braces(loop, priors))
    else:
        stan.compute("\n".join(f"vector[{size}] {own} = {value};" for size, own, value in made))
        stan.model("\n".join(priors))


def _word(chain: Hierarchy, level: str) -> str:
    return chain.mean_name(level).rpartition("_")[2]


def _groups(stan: Stan, design: Design, chain: Hierarchy, level: str) -> tuple[str, str]:
    """How many groups a level has, and the index that takes the level above to them."""
    tree, word, size = design.trees[chain.levels], _word(chain, level), "C"
    nodes = tree.leaf if level == POPULATION else tree.nodes[level]
    if level != POPULATION:
        size = _given(stan, "int", f"n_{word}", len(tree.labels[level]))
    wider = (WORLD, *chain.levels)[chain.levels.index(level)]
    if wider == WORLD:
        return size, ""
    parent = tree.parent[nodes] - tree.nodes[wider].start + 1
    name = _given(stan, f"array[{size}] int", f"{_word(chain, wider)}_of_{word}", parent)
    return size, f"[{name}]"


def _given(stan: Stan, kind: str, stem: str, value: Any) -> str:
    """Two parameters may be pooled through different groups of the same name."""
    names = (f"{stem}_{k}" if k > 1 else stem for k in count(1))
    name = next(n for n in names if np.array_equal(stan.values.get(n, value), value))
    stan.data(f"{kind} {name}", value)
    return name
