"""Whether a search finds the model behind simulated data, and how its choice does on later years.

    python benchmarks/search.py [CASE ...] [--minutes 5]

Each search sees only the years before a cutoff. Its choice, its start and a rival (the true
model, or `general`) are then fitted to those years, and scored on the rest.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from measure import OUT
from scipy.special import expit

import tmmp_explorer as tx
from tmmp_explorer.analysis.search import judging

Case = tuple[tx.Observations, int, tx.Model | str]
POPULATIONS, YEARS = 24, np.arange(1980, 2020, 2)
SHAPE = POPULATIONS, len(YEARS)


def observed(values: np.ndarray, se: np.ndarray | float) -> tx.Observations:
    names = np.repeat([f"Area {k + 1}" for k in range(POPULATIONS)], len(YEARS))
    columns = {"population": names, "year": np.tile(YEARS, POPULATIONS), "value": values.ravel()}
    return tx.read(pd.DataFrame(columns | {"se": np.broadcast_to(se, SHAPE).ravel()}))


def walk(rng: np.random.Generator) -> Case:
    """A random walk with no trend."""
    x = rng.normal(0, 3, (POPULATIONS, 1)) + rng.normal(0, 1, SHAPE).cumsum(axis=1)
    truth = tx.Model(name="true", systematic=tx.Level(), smoother=tx.RW1())
    return observed(rng.normal(x, 0.3), 0.3), 2012, truth


def bending(rng: np.random.Generator) -> Case:
    """A slope that wanders, on the log scale."""
    slope = rng.normal(-0.04, 0.02, (POPULATIONS, 1)) + rng.normal(0, 0.015, SHAPE).cumsum(axis=1)
    values = np.exp(rng.normal(4, 0.5, (POPULATIONS, 1)) + slope.cumsum(axis=1))
    values *= np.exp(rng.normal(0, 0.02, SHAPE))
    errors = tx.NormalErrors(scale="link")
    truth = tx.Model(name="true", link=tx.Log(), smoother=tx.RW2(), data_model=errors)
    return observed(values, 0.02 * values), 2012, truth


def returning(rng: np.random.Generator) -> Case:
    """Straight lines on the logit scale, with departures that soon die away."""
    noise = rng.normal(0, 0.2, SHAPE)
    for step in range(1, len(YEARS)):
        noise[:, step] += 0.4 * noise[:, step - 1]
    lines = rng.normal(0, 0.7, (POPULATIONS, 1)) + rng.normal(0.04, 0.03, (POPULATIONS, 1)) * (
        YEARS - 2000
    )
    values = expit(rng.normal(lines + noise, 0.05))
    truth = tx.Model(name="true", link=tx.Logit(), data_model=tx.NormalErrors(scale="link"))
    return observed(values, 0.05 * values * (1 - values)), 2012, truth


def life_expectancy(_: np.random.Generator) -> Case:
    data = tx.read("gapminder-life-expectancy", where={"region": "Asia"})
    return data.subset(data.frame["year"] % 4 == 1), 2004, "general"


def population(_: np.random.Generator) -> Case:
    from bokeh_sampledata import gapminder

    counts = gapminder.population.loc[gapminder.regions["Group"] == "America"].iloc[:, ::4]
    rows = counts.rename_axis(index="population", columns="year").stack().dropna().rename("value")
    return tx.read(rows.reset_index()), 2000, "general"


def run(case: Callable[[np.random.Generator], Case], minutes: float) -> None:
    data, cutoff, rival = case(np.random.default_rng(1))
    seen, kept = data.subset(data.frame["year"] < cutoff), OUT / "search"
    wall, cpu = time.perf_counter(), time.process_time()
    found = tx.search(seen, minutes=minutes, workspace=kept)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\n== {case.__name__}: {wall:.0f} s, {cpu:.0f} s of CPU")
    print(tx.suggest(seen), found.round(3).to_string(), found.attrs["summary"], sep="\n")
    models = {"choice": found.attrs["best"], "start": tx.suggest(seen).model, "rival": rival}
    later = {
        name: tx.predictions(model, data, cutoffs=cutoff, design="all", workspace=kept)
        for name, model in models.items()
    }
    for name in ("choice", "start"):
        saved = judging.gain(later[name], later["rival"], judging.weights_of(seen.frame))
        print(
            f"From {cutoff}, the {name} gains {saved.value:.1%} ± {2 * saved.se:.1%} on the rival, "
            f"and covers {judging.coverage(later[name]).value:.0%}. "
            f"Converged: {[bool(later[each]['converged'].all()) for each in (name, 'rival')]}",
            flush=True,
        )


if __name__ == "__main__":
    cases = {
        case.__name__: case for case in (walk, bending, returning, life_expectancy, population)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(cases))
    parser.add_argument("--minutes", type=float, default=5)
    options = parser.parse_args()
    for name in options.cases:
        run(cases[name], options.minutes)
