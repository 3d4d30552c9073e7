"""Short trial runs that learn the guide, the metric and good starts for the real run.

They always use stanli, which loads a program at once. Nothing drawn here is kept.
"""

from dataclasses import replace

import numpy as np

from tmmp_explorer.design.guide import first_guide, improved, level_follows_filter
from tmmp_explorer.design.layout import Design
from tmmp_explorer.design.pooled_guide import size_of
from tmmp_explorer.engines import Job, Run
from tmmp_explorer.fits.posterior import flat
from tmmp_explorer.fitting.plans import Trial
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.program.writer import write_program


def tuned(
    design: Design,
    sampler: Sampler,
    trials: tuple[Trial, ...],
    *,
    seed: int,
    chains: int,
    pace: float = 1,
) -> Job:
    """The steered job, ready to sample."""
    rng, guide = np.random.default_rng([seed, 1]), first_guide(design)
    inits = [_first_values(design, rng) for _ in range(chains)]
    narrow = min(1, 10 / len(design.setting.rows))
    metric: Values = {
        name: np.array(narrow)
        for name in [*design.parameters, "change_sd"]
        if name not in design.parameters or not design.parameters[name].per_row
    }
    job = Job("", {}, chains=chains, init_radius=1, adapt_metric=False, step_size=0.05)
    for number, trial in enumerate(trials, start=1):
        stan = write_program(design, guide)
        job = replace(job, source=stan.source, data=stan.values, inits=inits, inv_metric=metric)
        run = replace(sampler, engine="stanli").run(
            replace(
                job,
                seed=int(rng.integers(2**31)),
                warmup=trial.warmup,
                draws=trial.draws,
                max_depth=trial.max_depth,
                explain=True,
            ),
            f"Tuning ({number} of {len(trials)})",
        )
        inits = [dict(last) for last in run.last]
        metric = {name: _variances(design, name, run) for name in run.positions}
        job = replace(job, step_size=run.step_size)
        if trial.learns_guide:
            guide = improved(guide, design, flat(run.draws), run.positions, run.gradients)
            # Under a new guide these mean something else, and should be near standard normal.
            for name in guide.pooled:
                metric[f"{name}_z"] = np.ones_like(metric[f"{name}_z"])
                for init in inits:
                    init[f"{name}_z"] = _fresh_z(design, design.hierarchies[name], rng)
    stan = write_program(design, guide)
    diagonal = np.concatenate(list(_slowed(design, metric, pace).values()))
    return replace(
        job, source=stan.source, data=stan.values, inits=inits, inv_metric=diagonal, seed=seed
    )


def _slowed(design: Design, metric: Values, pace: float) -> Values:
    """Move the steered shocks at a share of their natural pace.

    They are most of the parameters and nearly standard normal, so they would make NUTS turn back
    long before the sds of the hierarchies had crossed their posterior.
    """
    steered = [name for name in metric if name.partition("_")[0] == "z"]
    steered += ["level_z"] * level_follows_filter(design)
    if design.exact:  # which has no such shocks: there it is the populations' parameters
        steered = [name for name in metric if name.endswith("_z")]
    return metric | {name: metric[name] * pace**2 for name in steered}


def _first_values(design: Design, rng: np.random.Generator) -> Values:
    """From low in each prior: a large sd makes a wild path that misleads the guide."""
    values = {}
    for name, parameter in design.shared.items():
        shares = (0.1, 0.3) if parameter.support == (0, np.inf) else (0.3, 0.7)
        drawn = parameter.quantile(rng.uniform(*shares, parameter.size))
        values[name] = drawn if parameter.labels is not None else drawn[0]
    for name, chain in design.hierarchies.items():
        if chain.levels:
            values[f"{name}_z"] = 0.1 * _fresh_z(design, chain, rng)
    return values | {"change_sd": np.array(design.setting.spread * rng.uniform(0.2, 0.4))}


def _fresh_z(design: Design, chain: Hierarchy, rng: np.random.Generator) -> np.ndarray:
    """The groups start near their guide: far from it, a bounded parameter saturates and sticks."""
    tree = design.trees[chain.levels]
    z = rng.standard_normal((size_of(chain), len(tree.parent)))
    z[:, : tree.leaves.start] *= 0.3
    return z if chain.parameter.labels else z[0]


def _variances(design: Design, name: str, run: Run) -> np.ndarray:
    """The diagonal of the metric for one parameter.

    A short run measures the sd of the gradient far better than the posterior sd, and its inverse
    is the sd given everything else. For a normal the geometric mean of the two is exact.
    """
    given_the_rest = 1 / np.maximum(run.gradients[name].var(axis=0), 1e-2)
    overall = np.clip(run.positions[name].var(axis=0), given_the_rest, 100 * given_the_rest)
    return np.sqrt(given_the_rest * overall)
