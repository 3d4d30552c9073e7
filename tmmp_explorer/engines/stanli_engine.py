"""Stan without a toolchain. Runs inside the worker process."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import stanli

from tmmp_explorer.engines.job import SAMPLER_STATS, Job, Report, Run, Values
from tmmp_explorer.engines.progress import reading_progress

# Stan leaves the metric alone during a warm-up shorter than this.
_SHORTEST_METRIC_WARMUP = 150


def load(source: str, data: Values) -> stanli.Model:
    try:
        return stanli.Model(stan_code=source, data=dict(data), fast_math=True)
    except RuntimeError:
        # Fused multiply-adds save a sixth of the time, but stanli cannot have them in a size.
        return stanli.Model(stan_code=source, data=dict(data))


def run(job: Job, report: Report) -> Run:
    model = load(job.source, job.data)
    warmup = job.warmup if job.adapt_metric else min(job.warmup, _SHORTEST_METRIC_WARMUP - 1)
    with reading_progress(job.chains, report):
        fit = model.sample(
            chains=job.chains,
            seed=job.seed,
            warmup=warmup,
            samples=job.draws * job.thin,
            thin=job.thin,
            delta=job.target_accept,
            max_depth=job.max_depth,
            inits=_starts(model, job),
            init_radius=job.init_radius,
            inv_metric=_metric(model, job),
            step_size=job.step_size,
            adapt_engaged=warmup > 0,
            refresh=max(1, (warmup + job.draws * job.thin) // 100),
        )
    parameters = _parameter_draws(model, fit)
    kept = [name for name in fit.variables if job.keep is None or name in job.keep]
    result = Run(
        draws={name: parameters[name] if name in parameters else fit.draws(name) for name in kept},
        stats={
            SAMPLER_STATS[name]: fit.sampler_stats[:, :, column]
            for column, name in enumerate(stanli.SAMPLER_COLUMNS)
        },
        last=[_one_draw(parameters, chain, -1) for chain in range(job.chains)],
        step_size=float(np.min(fit.step_size)),
        inv_metric=np.array(fit.inv_metric),
    )
    return _explained(result, model, parameters, job) if job.explain else result


def _metric(model: stanli.Model, job: Job) -> np.ndarray | None:
    if not isinstance(job.inv_metric, Mapping):
        return job.inv_metric
    sizes = Counter(name.partition("[")[0] for name in model.constrained_names)
    return np.concatenate([np.full(n, job.inv_metric.get(name, 1.0)) for name, n in sizes.items()])


def _parameter_draws(model: stanli.Model, fit: stanli.Fit) -> dict[str, np.ndarray]:
    names = dict.fromkeys(name.partition("[")[0] for name in model.constrained_names)
    return {name: fit.draws(name) for name in names}


def _one_draw(draws: dict[str, np.ndarray], chain: int, draw: int) -> dict[str, np.ndarray]:
    return {name: np.array(values[chain, draw]) for name, values in draws.items()}


def _unconstrain(model: stanli.Model, values: Values, job: Job) -> np.ndarray:
    # stanli wants a value even for a parameter with no elements, which it then never reports.
    return model.unconstrain({name: [] for name in job.parameter_names} | dict(values))


def _starts(model: stanli.Model, job: Job) -> np.ndarray | None:
    if job.inits is None:
        return None
    # stanli takes only complete starts, so let it draw one and overwrite what is given.
    random = model.sample(
        chains=job.chains,
        seed=job.seed,
        warmup=0,
        samples=1,
        max_depth=1,
        step_size=1e-12,
        adapt_engaged=False,
        init_radius=job.init_radius,
        refresh=0,
    )
    drawn = _parameter_draws(model, random)
    return np.array(
        [
            _unconstrain(model, _overwritten(_one_draw(drawn, chain, 0), given), job)
            for chain, given in enumerate(job.inits)
        ]
    )


def _overwritten(values: Values, given: Values) -> Values:
    return {name: given.get(name, value) for name, value in values.items()}


def _explained(result: Run, model: stanli.Model, draws: dict[str, np.ndarray], job: Job) -> Run:
    points = np.array(
        [
            _unconstrain(model, _one_draw(draws, chain, draw), job)
            for chain, draw in np.ndindex(job.chains, job.draws)
        ]
    )
    if points.shape[1] != len(model.constrained_names):
        raise ValueError("only programs without simplexes and the like can be explained")
    slopes = np.array([model.log_prob_grad(point)[1] for point in points])
    ends = np.cumsum([values[0, 0].size for values in draws.values()])[:-1]
    return replace(
        result,
        positions=dict(zip(draws, np.split(points, ends, axis=1), strict=True)),
        gradients=dict(zip(draws, np.split(slopes, ends, axis=1), strict=True)),
    )
