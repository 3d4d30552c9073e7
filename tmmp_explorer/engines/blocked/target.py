"""A design as the plain arrays that the moves take."""

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked.density.lanes import Lanes
from tmmp_explorer.engines.blocked.density.whole import Density
from tmmp_explorer.engines.blocked.moves.state import Target, Trees
from tmmp_explorer.engines.blocked.slots import Slots
from tmmp_explorer.model.data_models.screening import survey_dates


def target_of(design: Design, slots: Slots, density: Density) -> Target:
    joint, lanes = design.joint_prior, density.lanes
    element, free = np.zeros(len(slots.parent), np.int64), np.zeros(len(slots.parent), bool)
    for name, parameter in design.shared.items():
        if not parameter.fixed:
            element[slots.shared[name]] = density.element(parameter, joint)
            free[slots.shared[name]] = not (joint and parameter in joint.parameters)
    z, lane_of = density.arrays["z"], np.argsort(lanes.order)
    owner, shocks = lane_of[design.cells.population], density.shocks
    places = [lanes.position(z, k)[shocks > k] for k in range(z.shape[1])]
    owners = np.concatenate([owner[shocks > k] for k in range(z.shape[1])])
    order = np.argsort(np.concatenate(places))
    return Target(
        density.exact,
        density.polynomial,
        element,
        free,
        np.concatenate(places)[order],
        owners[order],
        lanes.position(z, shocks[0] - 1)[lanes.order],
        *_of_single_rows(design, slots, lane_of),
        np.array([k for p in joint.parameters for k in slots.shared[p.name]] if joint else [], int),
        joint.mean if joint else np.zeros(0),
        np.ascontiguousarray(joint.factor) if joint else np.zeros((0, 0)),
    )


def _of_single_rows(
    design: Design, slots: Slots, lane_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Their slots by population and date, and where each population's begin."""
    own = [p for p in design.parameters.values() if p.per_row]
    rows = design.setting.rows.loc[[int(label) for p in own for label in p.labels or ()]]
    owner = lane_of[design.place(rows)[0]]
    order = np.lexsort((survey_dates(rows), owner))
    slot = np.array([k for p in own for k in slots.shared[p.name]], dtype=int)
    return slot[order], np.searchsorted(owner[order], np.arange(len(lane_of) + 1))


def trees_of(slots: Slots, lanes: Lanes) -> Trees:
    parent = np.array(slots.parent)
    depth = np.array([len(tree.sds) for tree in slots.poolings], dtype=int)
    shape = len(depth), depth.max(initial=0) + 1
    first, sd, above = (
        np.zeros(shape, int),
        np.zeros(shape, int),
        np.zeros((*shape, lanes.count), int),
    )
    for k, tree in enumerate(slots.poolings):
        first[k, : depth[k] + 1], sd[k, : depth[k]] = tree.first, tree.sds
        above[k, depth[k] - 1] = tree.leaf[lanes.order]
        for level in reversed(range(depth[k] - 1)):
            above[k, level] = parent[above[k, level + 1]]
    return Trees(depth, first, sd, above, parent)
