"""What the moves work on. They are the same for every model, so numba compiles them only once."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

# The kinds of move that have a step, or a tally.
PATH, SHIFT, STRETCH, REGROUP, DIRECTION, JOINT, POLYNOMIAL = KINDS = range(7)
RIDGE_MOVES = 8  # directions, besides one for each shared parameter

# No move allocates, and counting references to the arrays would take longer than a cheap move.
_BARE: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
kernel: Any = njit(error_model="numpy", **_BARE)


class Trees(NamedTuple):
    """The hierarchies. Each level's nodes are a run of slots in the pool."""

    depth: np.ndarray  # (tree)
    first: np.ndarray  # (tree, level): the slot at which it begins
    sd: np.ndarray  # (tree, level): the slot of its sd
    above: np.ndarray  # (tree, level, population): the slot of its node
    parent: np.ndarray  # (slot)


class Target(NamedTuple):
    """The posterior: the addresses of its compiled functions, and what belongs to whom."""

    exact: int
    polynomial: int
    element: np.ndarray  # (slot): the function of a shared parameter
    free: np.ndarray  # (slot): whether it has a prior of its own
    z_place: np.ndarray
    z_owner: np.ndarray
    level_place: np.ndarray  # (population): of the z that moves Ω
    row_slots: np.ndarray  # the parameters of single rows, by population and then by date
    row_first: np.ndarray  # (population)
    joint_slots: np.ndarray
    joint_mean: np.ndarray
    joint_factor: np.ndarray


class Tuning(NamedTuple):
    step: np.ndarray  # (kind, which)
    directions: np.ndarray  # (direction, moved slot)
    moved: np.ndarray
    nodes: np.ndarray  # (tree): how many points its polynomials pass through; 0 for none
    points: np.ndarray  # (nodes, point)
    to_terms: np.ndarray  # (nodes, term, point)


class State(NamedTuple):
    pool: np.ndarray
    unbounded: np.ndarray  # (slot): a shared parameter on its unbounded scale
    log_prior: np.ndarray  # (slot): of that
    white: np.ndarray  # the standard normals behind a joint prior
    z: np.ndarray
    w: np.ndarray  # (population)
    tally: np.ndarray  # (kind, which, tried or taken)
    # The arrays of the compiled functions, and the table of their addresses.
    table: int
    trial: np.ndarray
    element: np.ndarray
    polynomial: np.ndarray
    leaf: np.ndarray
    path: np.ndarray
    scratch: np.ndarray  # (use, slot or z)


def _call(_: Any, function: Any, table: Any) -> Any:
    """Call a compiled function, which is known only by its address."""

    def written(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table_type = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [table_type]).as_pointer()
        builder.call(
            builder.inttoptr(arguments[0], kind), [builder.inttoptr(arguments[1], table_type)]
        )
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), written


call: Any = intrinsic(_call)


@kernel
def copy(source: np.ndarray, copied: np.ndarray, start: int, stop: int) -> None:
    """numba takes seconds to compile an assignment to a slice."""
    for i in range(start, stop):
        copied[i] = source[i]


@kernel
def place(target: Target, state: State, slot: int, unbounded: float) -> float:
    """Set a shared parameter, and return what its log prior gains."""
    state.element[0] = state.unbounded[slot] = unbounded
    call(target.element[slot], state.table)
    before = state.log_prior[slot]
    state.pool[slot], state.log_prior[slot] = state.element[1], state.element[2]
    return state.element[2] - before


@kernel
def gain_of(function: int, state: State, w: np.ndarray) -> float:
    """What the populations' log weights gain, in all, from the state as it now stands."""
    call(function, state.table)
    gain = 0.0
    for population in range(len(w)):
        gain += state.trial[population] - w[population]
    return gain


@kernel
def decide(tally: np.ndarray, kind: int, which: int, gain: float, rng: np.random.Generator) -> bool:
    """Metropolis's rule. A gain that is not a number is refused."""
    taken = gain >= 0 or gain > -rng.standard_exponential()
    tally[kind, which, 0] += 1
    tally[kind, which, 1] += taken
    return taken


@kernel
def pick(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@kernel
def renewed(value: float, sd: float, step: float, rng: np.random.Generator) -> float:
    """A Crank–Nicolson proposal, which keeps N(0, sd). A long step is a fresh draw from it."""
    return (value + step * rng.standard_normal()) * sd / math.sqrt(sd * sd + step * step)
