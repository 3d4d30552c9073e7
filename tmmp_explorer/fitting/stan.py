"""Carrying out a plan: the trial runs, then sampling until the draws have converged."""

from dataclasses import replace
from functools import partial

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.posterior import by_chain, completed, flat, wanted_from_stan, watched
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fitting.plans import plan_for
from tmmp_explorer.fitting.sampler import Request, Sampler
from tmmp_explorer.fitting.stopping import sample_until_converged
from tmmp_explorer.fitting.tuning import tuned


def sample_with_stan(design: Design, sampler: Sampler, request: Request) -> tuple[Sampled, str]:
    """The draws, with paths for every year, and the Stan program that they came from."""
    plan, seed, chains = plan_for(design, quick=request.quick), request.seed, request.chains or 2
    job = tuned(design, sampler, plan.trials, seed=seed, chains=chains, pace=plan.pace)
    rng = np.random.default_rng([seed, 2])

    def derive(draws: Draws) -> Draws:
        sampler.report("Projecting")
        shape = draws["x"].shape[:2]
        return by_chain(completed(design, flat(draws), shape[0] * shape[1], rng), shape[0])

    job = replace(
        job,
        warmup=plan.warmup,
        draws=request.draws or plan.draws,
        max_depth=plan.max_depth,
        target_accept=plan.target_accept,
        keep=wanted_from_stan(design),
    )
    sampled = sample_until_converged(
        job, sampler, derive=derive, watch=partial(watched, design), most_batches=plan.most_batches
    )
    return sampled, job.source
