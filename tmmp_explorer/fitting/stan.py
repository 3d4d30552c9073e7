"""Carrying out a plan: the trial runs, then sampling until the draws have converged."""

from dataclasses import replace

import numpy as np

from tmmp_explorer.design.guide import Guide
from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.posterior import completed, flat, wanted_from_stan
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fitting.plans import Plan
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.fitting.stopping import sample_until_converged
from tmmp_explorer.fitting.tuning import tuned


def sample_posterior(
    design: Design,
    sampler: Sampler,
    plan: Plan,
    *,
    seed: int,
    chains: int,
    guide: Guide | None = None,
) -> tuple[Sampled, str]:
    """The draws, with paths for every year, and the Stan program that they came from."""
    job = tuned(
        design, sampler, plan.trials, seed=seed, chains=chains, guide=guide, pace=plan.pace
    )[0]
    rng = np.random.default_rng([seed, 2])

    def derive(draws: Draws) -> Draws:
        sampler.report("Projecting")
        shape = draws["x"].shape[:2]
        whole = completed(design, flat(draws), shape[0] * shape[1], rng)
        return {name: values.reshape(*shape, *values.shape[1:]) for name, values in whole.items()}

    def watch(draws: Draws) -> Draws:
        per_row = [name for name, parameter in design.shared.items() if parameter.per_row]
        return {name: values for name, values in draws.items() if name not in ("epsilon", *per_row)}

    job = replace(
        job,
        warmup=plan.warmup,
        draws=plan.draws,
        max_depth=plan.max_depth,
        target_accept=plan.target_accept,
        keep=wanted_from_stan(design),
    )
    sampled = sample_until_converged(
        job, sampler, derive=derive, watch=watch, most_batches=plan.most_batches
    )
    return sampled, job.source
