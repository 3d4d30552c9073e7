"""The shocks behind a fit's paths: standard normal under the model, one for each step."""

import numpy as np

from tmmp_explorer.design import paths
from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.contents import Contents
from tmmp_explorer.fits.posterior import on_link_scale
from tmmp_explorer.model.parameters import Values

_MOST_DRAWS, _DRAWS_IN_A_CHUNK = 1000, 100
_JITTER = 1e-3  # of a smoother's sd. Without it, a spline or a pinned walk has no inverse


def last_seen(design: Design) -> np.ndarray:
    """The position of each population's latest observation."""
    population, time = design.place(design.setting.rows)
    last = np.zeros(len(design.populations), dtype=int)
    np.maximum.at(last, population, time)
    return last


def past_shocks(held: Contents) -> np.ndarray:
    """(draw, population, year) to the end of the data. NaN outside a population's own span."""
    design, eta, rng = held.design, held.draws["eta"], np.random.default_rng(0)
    picked = np.arange(0, len(eta), -(-len(eta) // _MOST_DRAWS))
    last, parts = last_seen(design), []
    for chunk in np.array_split(picked, -(-len(picked) // _DRAWS_IN_A_CHUNK)):
        values = {name: draws[chunk] for name, draws in held.values.items()}
        x = on_link_scale(design, eta[chunk]) - design.shift(values)
        if design.exact:
            found = np.full(x.shape, np.nan)
            surprise = paths.surprises(design, values, x[:, *design.cell_place])[0]
            found[:, *design.cell_place] = surprise
        else:
            unit = _standardised(design, values, x, held.draws["epsilon"][chunk])
            found = _whitened(design, values, unit, rng)
        parts.append(found[..., : last.max() + 1].astype(np.float32))
    return np.where(np.arange(last.max() + 1) <= last[:, None], np.concatenate(parts), np.nan)


def responses(held: Contents) -> np.ndarray:
    """How a shock at one time (column) moves x at another (row), counted as `offsets` does."""
    design = held.design
    stride = max(1, len(held.draws["eta"]) // _DRAWS_IN_A_CHUNK)
    root = _roots(design, {name: draws[::stride] for name, draws in held.values.items()})[0]
    typical = np.median(root, axis=0)
    return typical.cumsum(axis=0) if design.setting.on_rate else typical


def offsets(design: Design) -> np.ndarray:
    """(population, year): where each stands on the smoother's own axis. Negative before it."""
    return np.arange(len(design.years)) - design.reference[:, None] + paths.span(design)[0]


def _standardised(design: Design, values: Values, x: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
    """ε over its sd, which may depend on the level one step nearer the reference time."""
    setting, smoother, everyone = design.setting, design.model.smoother, np.arange(x.shape[1])
    unit = np.empty(x.shape)
    for time in range(x.shape[2]):
        source = time - (time > design.reference)
        marks = smoother.marks(setting, everyone, design.years[source])
        mean, sd = smoother.size(values, setting.link.inverse(x[:, everyone, source]), marks)
        unit[..., time] = (epsilon[..., time] - mean) / np.maximum(sd, 1e-300)
    return unit


def _roots(design: Design, values: Values) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, the Cholesky factor of the covariance of ε/τ, and the jitter's sd."""
    basis = design.model.smoother.basis(*paths.span(design), values, design.setting.step)
    covariance = basis @ basis.mT
    jitter = _JITTER * np.sqrt(covariance.max(axis=(1, 2), keepdims=True))
    return np.linalg.cholesky(covariance + jitter**2 * np.eye(basis.shape[1])), jitter


def _whitened(
    design: Design, values: Values, unit: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    (root, jitter), place = _roots(design, values), offsets(design)
    who, year = np.nonzero(place >= 0)
    lined_up = np.zeros((*unit.shape[:2], root.shape[1]))
    lined_up[:, who, place[who, year]] = unit[:, who, year]
    lined_up += jitter * rng.standard_normal(lined_up.shape)
    found = np.full(unit.shape, np.nan)
    found[:, who, year] = (lined_up @ np.linalg.inv(root).mT)[:, who, place[who, year]]
    return found
