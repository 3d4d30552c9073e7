"""Carrying out a plan: the trial runs, then sampling until the draws have converged."""

from dataclasses import replace

import numpy as np

from tmmp_explorer.program.design import Design
from tmmp_explorer.program.guide import Guide
from tmmp_explorer.results.plans import Plan
from tmmp_explorer.results.posterior import completed, flat, wanted_from_stan
from tmmp_explorer.results.sampling import Draws, Sampled, Sampler, sample_until_converged
from tmmp_explorer.results.tuning import tuned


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
