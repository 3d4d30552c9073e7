"""What a sampler hands over to be kept."""

from dataclasses import dataclass

import numpy as np

from tmmp_explorer.fits.convergence import Convergence

Draws = dict[str, np.ndarray]


@dataclass(frozen=True)
class Sampled:
    draws: Draws
    stats: Draws
    convergence: Convergence
    notes: tuple[str, ...]
    settings: dict[str, object]
