"""What an engine is asked, and what it answers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Values = Mapping[str, Any]
Report = Callable[[float], None]

# Stan's sampler columns under ArviZ's names.
SAMPLER_STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Job:
    """One run of NUTS on one program."""

    source: str
    data: Values
    seed: int = 1
    chains: int = 2
    warmup: int = 500
    draws: int = 500
    thin: int = 1  # iterations for each draw kept
    target_accept: float = 0.8
    max_depth: int = 10
    # Constrained values for each chain. Parameters that are left out start at random within
    # `init_radius` of 0 on the unconstrained scale.
    inits: Sequence[Values] | None = None
    init_radius: float = 2.0
    # One diagonal, or one for each chain. With `adapt_metric` off it is kept throughout.
    # stanli also takes variances by parameter, and gives 1 to those left out.
    inv_metric: np.ndarray | Values | None = None
    adapt_metric: bool = True
    # Where the search for a step size starts; the step size itself if `warmup` is 0.
    step_size: float | None = None
    keep: Sequence[str] | None = None  # the variables to return; all if None
    explain: bool = False  # also return `positions` and `gradients` (stanli only)

    @property
    def parameter_names(self) -> list[str]:
        """The variables of the parameters block."""
        source = re.sub(r"//.*", "", self.source)
        block = re.search(r"(?<!transformed )\bparameters\s*\{(.*?)\}", source, re.DOTALL)
        return re.findall(r"(\w+)\s*;", block[1]) if block else []


@dataclass(frozen=True)
class Run:
    """Draws, each shaped (chain, draw, ...), and the state from which sampling can go on."""

    draws: dict[str, np.ndarray]
    stats: dict[str, np.ndarray]
    last: list[dict[str, np.ndarray]]
    step_size: float
    inv_metric: np.ndarray
    # By parameter, in the order of the program: the unconstrained draws, and the gradient of the
    # log density there, each shaped (chain × draw, element).
    positions: dict[str, np.ndarray] = field(default_factory=dict)
    gradients: dict[str, np.ndarray] = field(default_factory=dict)
