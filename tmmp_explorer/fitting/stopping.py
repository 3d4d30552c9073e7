"""Sampling on until the draws have converged, within a limit."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tmmp_explorer.engines import Job
from tmmp_explorer.fits.convergence import MAX_DIVERGENT_SHARE, MIN_ESS, Convergence, mixing
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fitting.sampler import Sampler

MOST_BATCHES = 12  # the limit on iterations, in multiples of the first batch
_MOST_STORED_BATCHES = 3  # beyond this the draws are thinned, so memory stays bounded
_MOST_SLOWDOWNS = 4
_LEAST_GROWTH = 0.2
_ESS_OF_A_MODE = 600


def sample_until_converged(
    job: Job,
    sampler: Sampler,
    *,
    derive: Callable[[Draws], Draws] = dict,
    watch: Callable[[Draws], Mapping[str, np.ndarray]] = dict,
    most_batches: int = MOST_BATCHES,
) -> Sampled:
    """Run the job, and go on from where it ended while the draws fall short.

    `derive` turns each batch of Stan's draws into those to keep, and `watch` picks from these the
    ones that the verdict covers. Divergences call for a smaller step. Where they were many, the
    draws so far are dropped; otherwise they stay, and so do their divergences in the verdict.
    """
    batch = job.draws * job.thin
    run = sampler.run(job, "Sampling")
    draws, stats, thin = derive(run.draws), run.stats, job.thin
    diverging = run.stats["diverging"].ravel()  # never thinned further
    used, limit, slowdowns, step_size = batch, most_batches * batch, 0, run.step_size
    while True:
        sampler.report("Checking convergence")
        spent = limit - used < _LEAST_GROWTH * batch
        verdict = Convergence.of(watch(draws), diverging, whole=spent)
        slow_down = not verdict.smooth and slowdowns < _MOST_SLOWDOWNS
        if spent or (verdict.mixed and not slow_down):
            break
        restart = slow_down and verdict.divergent_share > 3 * MAX_DIVERGENT_SHARE
        if slow_down and run.stats["diverging"].mean() >= MAX_DIVERGENT_SHARE / 2:
            slowdowns, step_size = slowdowns + 1, step_size * (0.55 if restart else 0.75)
        held = stats["lp"].shape[1] * thin
        more = min(batch if restart else int(growth(verdict) * held), limit - used)
        if restart:
            held, thin, diverging = 0, job.thin, diverging[:0]
        stride = 1
        while (held + more) / (thin * stride) > _MOST_STORED_BATCHES * job.draws:
            stride *= 2
        thin *= stride
        onward = replace(
            job,
            seed=(job.seed + 7919 * used) % 2**31,
            warmup=0,
            draws=max(1, more // thin),
            thin=thin,
            inits=run.last,
            inv_metric=run.inv_metric,
            step_size=step_size,
        )
        used += onward.draws * thin
        run = sampler.run(onward, "Sampling with smaller steps" if slow_down else "Sampling on")
        diverging = np.append(diverging, run.stats["diverging"])
        draws = derive(run.draws) if restart else _joined(draws, stride, derive(run.draws))
        stats = run.stats if restart else _joined(stats, stride, run.stats)

    smaller = ", with smaller steps after divergences" if slowdowns else ""
    notes = fell_short(batch, used, limit, smaller) if used > batch else ()
    settings: dict[str, object] = {
        "engine": sampler.stan_engine,
        "seed": int(job.seed),
        "chains": int(job.chains),
        "warmup": job.warmup,
        "iterations": int(used),
        "thin": thin,
        "step_size": step_size,
        "target_accept": job.target_accept,
        "max_depth": job.max_depth,
    }
    return Sampled(draws, stats, verdict, notes, settings)


def fell_short(batch: int, used: int, limit: int, how: str = "") -> tuple[str]:
    return (
        f"The first {batch} iterations of each chain fell short, so it ran {used}{how} "
        f"(the limit is {limit}).",
    )


def growth(verdict: Convergence) -> float:
    """The draws still needed, as a share of those in hand. Short chains are poor judges of it."""
    for_mixing = 1.15 * MIN_ESS / max(verdict.min_ess_bulk, 1)
    for_divergences = 1.3 * verdict.divergent_share / MAX_DIVERGENT_SHARE
    return float(np.clip(max(for_mixing, for_divergences) - 1, _LEAST_GROWTH, 1))


def modes_are_unweighed(x: np.ndarray, chains: int) -> bool:
    """Whether some column of draws has a wide gap, and the shares on its sides are still unsure.

    The bulk ESS hardly sees a small second mode, though it can decide a 95% limit.
    """
    trim = len(x) // 400
    ordered = np.sort(x, axis=0)[trim : len(x) - trim]
    gaps, (low, high) = np.diff(ordered, axis=0), np.quantile(x, (0.25, 0.75), axis=0)
    below_gap = ordered[gaps.argmax(axis=0), np.arange(x.shape[1])]
    split = gaps.max(axis=0) > (high - low) * np.where(
        (low < below_gap) & (below_gap < high), 0.3, 1.5
    )
    above = (x > below_gap)[:, split]
    return bool(
        split.any() and any(mixing(above.reshape(chains, len(x) // chains, -1))[1] < _ESS_OF_A_MODE)
    )


def _joined(old: Draws, stride: int, new: Draws) -> Draws:
    return {name: np.concatenate([old[name][:, ::stride], new[name]], axis=1) for name in old}
