"""Running the blocked sampler until the draws have converged, within a limit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.engines.blocked.chains import Chains
from tmmp_explorer.engines.blocked.moves.state import Tuning
from tmmp_explorer.engines.blocked.warmup import first_tuning, warm_up
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fits.posterior import by_chain, completed, parameter_draws, watched
from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fitting.sampler import Request, Sampler
from tmmp_explorer.fitting.stopping import fell_short, growth, modes_are_unweighed

CHAINS = 4
_DRAWS, _QUICK_DRAWS, _PREVIEW_DRAWS = 300, 60, 60  # of each chain
_EARLY_ROUNDS, _LATE_ROUNDS = [8, 8, 12, 20], [40, 80, 50]  # sweeps of warm-up
_MOST_BATCHES = 48  # the limit on sweeps, in multiples of the first batch
_CELLS_OF_A_CHEAP_SWEEP = 150
_UNWEIGHED = (
    "The estimate has two separate modes, and their weights are known only roughly, so a 95% limit "
    "may differ with the seed. More draws would settle it."
)

Preview = Callable[[Sampled], None]


def sample_blocked(
    design: Design, sampler: Sampler, request: Request, preview: Preview | None = None
) -> Sampled:
    chains = Chains(design, request.chains or CHAINS, request.seed)
    tuning = first_tuning(chains)
    chains.prepare(tuning, partial(sampler.report, "Compiling the sampler, only this once"))
    settings = {"engine": "blocked", "seed": int(request.seed), "chains": len(chains.each)}

    def show(raw: np.ndarray) -> None:
        if preview:
            rough = raw[:, :: -(-raw.shape[1] // _PREVIEW_DRAWS)]
            preview(_sampled(chains, rough, settings | {"iterations": raw.shape[1]}, checked=False))

    show(warm_up(chains, tuning, _EARLY_ROUNDS, partial(sampler.waiting, "Warming up")))
    if request.quick:
        count = request.draws or _QUICK_DRAWS
        raw = chains.run(tuning, count, 1, partial(sampler.waiting, "Sampling"))
        return _sampled(chains, raw, settings | {"iterations": count}, checked=False)
    show(warm_up(chains, tuning, _LATE_ROUNDS, partial(sampler.waiting, "Tuning")))
    settings |= {"warmup": sum(_EARLY_ROUNDS + _LATE_ROUNDS)}
    return _until_converged(chains, tuning, sampler, request.draws or _DRAWS, settings, show)


def _until_converged(
    chains: Chains,
    tuning: Tuning,
    sampler: Sampler,
    least: int,
    settings: dict[str, object],
    show: Callable[[np.ndarray], None],
) -> Sampled:
    small = len(chains.design.cells) <= _CELLS_OF_A_CHEAP_SWEEP
    thin, room = (2, 2 * least) if small else (1, least)
    used = batch = least * thin
    limit = _MOST_BATCHES * batch
    raw = chains.run(tuning, least, thin, partial(sampler.waiting, "Sampling"))
    while True:
        sampler.waiting("Checking convergence")
        unweighed = small and modes_are_unweighed(chains.named(raw)["x"], len(raw))
        wanted = 1.0 if unweighed else 0.0 if small else _growth_for_the_parameters(chains, raw)
        if not wanted or used >= limit:
            sampled = _sampled(chains, raw, settings | {"thin": thin, "iterations": used})
            if sampled.convergence.mixed:
                return replace(sampled, notes=(_UNWEIGHED,) * unweighed)
            if used >= limit:
                return replace(sampled, notes=fell_short(batch, used, limit))
            wanted = growth(sampled.convergence)
        show(raw)
        more = min(wanted * used, limit - used)
        # New draws take the place of some old ones, so that memory does not grow.
        thin = ceil((used + more) / room)
        new = ceil(more / thin)
        old = np.linspace(0, raw.shape[1] - 1, min(raw.shape[1], room - new)).astype(int)
        raw, used = raw[:, old], used + new * thin
        onward = chains.run(tuning, new, thin, partial(sampler.waiting, "Sampling on"))
        raw = np.concatenate([raw, onward], axis=1)


def _growth_for_the_parameters(chains: Chains, raw: np.ndarray) -> float:
    """0 once they have mixed. Many paths are most of the work, so their check waits until then."""
    draws = parameter_draws(chains.design, chains.named(raw), raw.shape[0] * raw.shape[1])
    if not (parameters := watched(chains.design, by_chain(dict(draws), len(raw)))):
        return 0.0
    verdict = Convergence.of(parameters, np.zeros(1))
    return 0.0 if verdict.mixed else growth(verdict)


def _sampled(
    chains: Chains,
    raw: np.ndarray,
    settings: dict[str, object],
    *,
    checked: bool = True,
) -> Sampled:
    """Unless `checked`, the verdict covers the shared parameters alone, if any is free."""
    design, named, shape = chains.design, chains.named(raw), raw.shape[:2]
    rng = np.random.default_rng([chains.seed, 2])
    draws = by_chain(completed(design, named, shape[0] * shape[1], rng), shape[0])
    stats = {"lp": named["lp"].reshape(shape), "diverging": np.zeros(shape, dtype=bool)}
    every = watched(design, draws)
    judged = {k: v for k, v in every.items() if checked or k in design.shared} or every
    return Sampled(draws, stats, Convergence.of(judged, stats["diverging"]), (), settings)
