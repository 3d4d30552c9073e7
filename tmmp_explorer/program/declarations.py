"""Stan for the parameters: shared ones with their priors, and populations' with their pooling."""

from itertools import pairwise
from math import inf

import numpy as np

from tmmp_explorer.design.cells import runs
from tmmp_explorer.design.layout import Design
from tmmp_explorer.design.pooled_guide import PooledGuide, leaned_on, size_of
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.priors import Uniform
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, change_weights
from tmmp_explorer.model.stan_text import Stan, braces, number


def write_shared(stan: Stan, design: Design, *, steered: bool) -> None:
    """Declare the shared parameters, the smoother's matrices, and `tau` where it is derived."""
    smoother, setting, joint = design.model.smoother, design.setting, design.joint_prior
    tau = design.shared.get("tau")
    varies = any(not p.fixed for p in smoother.shape_parameters(setting).values())
    # The data fix the ten-year change better than τ, which is on a ridge with the shape.
    by_change = bool(steered and varies and not joint and tau and tau.support == (0, inf))
    if joint:
        joint.write_stan(stan)
    for parameter in design.shared.values():
        if parameter is tau and by_change:
            stan.parameter("real<lower=0> change_sd", "sampled in place of tau")
            stan.model(f"{tau.prior.stan('tau')}\ntarget += -log(unit_change);  // Jacobian")
        elif not joint or parameter not in joint.parameters:
            declare(stan, parameter, size_in(stan, design, parameter))
    if isinstance(smoother, StateSpaceSmoother):
        stan.compute(
            "\n// The smoother's state: how it starts, what a step carries over, its shocks."
        )
        stan.compute("\n".join(smoother.stan_matrices(stan, setting)))
    if by_change or "change_sd" in design.shared:
        weights, meaning = change_weights(setting), "sd of the ten-year change when tau is 1"
        if varies and (basis := smoother.stan_basis(stan, str(len(weights)))):
            stan.data(f"row_vector[{len(weights)}] ten_years", weights, "that change, as a sum")
            stan.compute(f"// The {meaning}.")
            stan.compute(f"real unit_change = sqrt(dot_self(ten_years * {basis}));")
        else:
            unit = smoother.unit_change(smoother.typical_shape(setting), setting)
            stan.data("real unit_change", unit.item(), meaning)
        stan.compute("real tau = change_sd / unit_change;")


def size_in(stan: Stan, design: Design, parameter: SharedParameter) -> str | None:
    if parameter.labels is None:
        return None
    if parameter.name not in design.parameters:
        return str(parameter.size)
    stan.data(f"int n_{parameter.name}", parameter.size)
    return f"n_{parameter.name}"


def declare(stan: Stan, parameter: SharedParameter, size: str | None = None) -> None:
    """With its prior: a number, or a vector of the given `size`."""
    name, (low, high) = parameter.name, parameter.support
    kind, length = ("vector", f"[{size}]") if size else ("real", "")
    if parameter.fixed:
        value = f"rep_vector({number(low)}, {size})" if length else number(low)
        stan.constant(f"{kind}{length} {name} = {value}", comment(parameter.meaning))
        return
    limits = [f"lower={number(low)}"] * (low > -inf) + [f"upper={number(high)}"] * (high < inf)
    bounds = f"<{', '.join(limits)}>" if limits else ""
    stan.parameter(f"{kind}{bounds}{length} {name}", comment(parameter.meaning))
    if not isinstance(parameter.prior, Uniform):  # the bounds say it all
        stan.model(parameter.prior.stan(name))


def comment(meaning: str) -> str:
    """Without the Greek symbol that leads it: not every Stan tool takes more than ASCII."""
    symbol, _, rest = meaning.partition(", ")
    text = " ".join((meaning if symbol.isascii() and len(symbol) > 2 else rest or meaning).split())
    return text.encode("ascii", "ignore").decode()


def write_pooled(stan: Stan, design: Design, chain: Hierarchy, guide: PooledGuide | None) -> None:
    """Declare and compute a population's parameter; `guide` is None in the plain form."""
    parameter = chain.parameter
    name, count = parameter.name, len(parameter.labels or ())
    array, j = (f"array[{count}] ", "[j]") if count else ("", "")
    if isinstance(parameter.pooling, Fixed):
        value = f"rep_vector({number(parameter.pooling.value)}, C)"
        value = f"rep_array({value}, {count})" if count else value
        stan.constant(f"{array}vector[C] {name} = {value}", comment(parameter.meaning))
        return
    tree = declare_pooled(stan, design, chain)
    statements, steering = [], None
    if guide is not None:
        for role, values in ("precision", guide.precision), ("pull", guide.pull):
            declaration = f"{array}vector[{tree}_leaves] {name}_{role}"
            stan.data(declaration, values if count else values[0], "guide")
        statements = _leaning(stan, design, chain, guide.lean)
        pull = f"{name}_leaning" if statements else f"{name}_pull{j}"
        steering = f"{name}_precision{j}, {pull}"
    statements += pooling_statements(stan, design, chain, steering)
    stan.compute(braces(f"for (j in 1:{count})", statements) if count else "\n".join(statements))


def _leaning(stan: Stan, design: Design, chain: Hierarchy, lean: np.ndarray) -> list[str]:
    """The guide's pull, given the population's parameters that are already settled."""
    name, tree, labelled = chain.parameter.name, tree_name(design, chain), chain.parameter.labels
    if not (others := leaned_on(design, chain)):
        return []
    j, lines, used = "[j]" if labelled else "", [], 0
    order = populations_by_leaf(stan, design, chain)
    for other in others:
        own, count = other.parameter.name, size_of(other)
        weights, used = lean[:, used : used + count], used + count
        sizes = [size_of(link) for link in (chain, other) if link.parameter.labels]
        array = f"array[{', '.join(map(str, sizes))}] " if sizes else ""
        on = f"{name}_on_{own}"
        stan.data(f"{array}vector[{tree}_leaves] {on}", weights.reshape(*sizes, -1), "guide")
        i = "[i]" if other.parameter.labels else ""
        loop = f"for (i in 1:{'j - 1' if other is chain else count})\n  " if i else ""
        lines.append(f"{loop}{name}_leaning += {on}{j}{i} .* {own}{i}[{order}];")
    return [f"vector[{tree}_leaves] {name}_leaning = {name}_pull{j};", *lines]


def populations_by_leaf(stan: Stan, design: Design, chain: Hierarchy) -> str:
    name = f"{tree_name(design, chain)}_by_leaf"
    stan.data(f"array[C] int {name}", np.argsort(design.trees[chain.levels].leaf) + 1)
    return name


def declare_pooled(stan: Stan, design: Design, chain: Hierarchy) -> str:
    """Declare the parameter's variables and its tree, and return the tree's name."""
    parameter, tree, name = chain.parameter, design.trees[chain.levels], tree_name(design, chain)
    first = [nodes.start + 1 for nodes in tree.nodes.values()] + [len(tree.parent) + 1]
    stan.data(f"int {name}_nodes", len(tree.parent), f"a pooling tree of {len(first) - 1} levels")
    stan.data(f"int {name}_leaves", first[-1] - first[-2])
    stan.data(f"array[{len(first)}] int {name}_first", first, "where each level begins")
    stan.data(f"array[{name}_nodes] int {name}_parent", tree.parent + 1)
    stan.data(f"array[C] int {name}_leaf", tree.leaf + 1, "the node of each population")
    array = f"array[{len(parameter.labels)}] " if parameter.labels else ""
    stan.parameter(f"{array}vector[{name}_nodes] {parameter.name}_z")
    stan.compute(
        f"\n\n// {comment(parameter.meaning).capitalize()}.\n"
        f"{array}vector[{name}_nodes] {parameter.name}_node;\n{array}vector[C] {parameter.name};"
    )
    return name


def tree_name(design: Design, chain: Hierarchy) -> str:
    return f"tree{list(design.trees).index(chain.levels) + 1}"


def pooling_statements(
    stan: Stan, design: Design, chain: Hierarchy, steering: str | None
) -> list[str]:
    """`steering` is the precision and the pull on the lowest nodes, as Stan expressions."""
    name, tree = chain.parameter.name, tree_name(design, chain)
    j = "[j]" if chain.parameter.labels else ""
    top, *sds = (
        f"{item.name}{j}" if isinstance(item, SharedParameter) else number(item)
        for item in (chain.mean, *chain.sds)
    )
    lines: list[str] = []
    shape, z = f"{tree}_first, {tree}_parent", f"{name}_z{j}"
    if steering is None:
        stan.include("plain_pool")
    else:
        stan.include("steer", "sum_runs", "steered_pool")
        _declare_children(stan, design, chain, tree)
        shape = f"{steering},\n    {shape}, {tree}_children_from, {tree}_children_before"
        if len(chain.levels) > 1 and np.isfinite(chain.parameter.bounds).all():
            stan.include("long_tails")
            kind, own = f"vector[{tree}_nodes]", design.trees[chain.levels]
            stan.data(
                f"{kind} {tree}_is_group", 1.0 * (np.arange(len(own.parent)) < own.leaves.start)
            )
            lines.append(f"{kind} {name}_shock = long_tails_lp({z}, {tree}_is_group);")
            z = f"{name}_shock"
    value = chain.parameter.stan_bounded(f"{name}_node{j}[{tree}_leaf]")
    return [
        *lines,
        f"{name}_node{j} = pool_lp(\n    {z}, {top},\n    [{', '.join(sds)}]',\n    {shape});",
        f"{name}{j} = {value};",
    ]


def _declare_children(stan: Stan, design: Design, chain: Hierarchy, name: str) -> None:
    tree = design.trees[chain.levels]
    starts, stops = np.ones((2, len(tree.parent)), dtype=int)
    levels = list(tree.nodes.values())
    for own, below in pairwise(levels):
        starts[own], stops[own] = runs(tree.parent[below] - own.start, own.stop - own.start)
    stan.data(f"array[{name}_nodes] int {name}_children_from", starts, "within the next level")
    stan.data(f"array[{name}_nodes] int {name}_children_before", stops)
