"""Whether a search finds the model behind simulated data, and how its choice does on later years.

    python benchmarks/search.py [CASE ...] [--minutes 5] [--populations 90] [--seed 1]

Each search sees only the years before a cutoff. Its choice, its start and a rival (the true
model, or `general`) are then fitted to those years, and scored on the rest. A simulated past has
many futures, since one would leave a loss of 10% hidden by luck.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from measure import OUT
from scipy.special import expit

import tmmp_explorer as tx
from tmmp_explorer.analysis.search import judging

Case = tuple[tx.Observations, int, tx.Model | str]
YEARS, CUTOFF, FUTURES = np.arange(1980, 2020, 2), 2012, 20


@dataclass
class World:
    """Its arrays are by future, population and year."""

    rng: np.random.Generator
    populations: int

    def each(self, mean: float, sd: float) -> np.ndarray:
        return self.rng.normal(mean, sd, (self.populations, 1))

    def noise(self, sd: float) -> np.ndarray:
        noise = self.rng.normal(0, sd, (FUTURES, self.populations, len(YEARS)))
        return np.where(YEARS < CUTOFF, noise[0], noise)

    def observed(self, values: np.ndarray, se: np.ndarray | float) -> tx.Observations:
        _, area, step = np.indices(values.shape).reshape(3, -1)
        rows = pd.DataFrame({"population": [f"Area {k + 1}" for k in area], "year": YEARS[step]})
        rows = rows.assign(value=values.ravel(), se=np.broadcast_to(se, values.shape).ravel())
        return tx.read(rows.drop_duplicates())


def walk(world: World) -> Case:
    """A random walk with no trend."""
    x = world.each(0, 3) + world.noise(1).cumsum(axis=-1)
    truth = tx.Model(name="true", systematic=tx.Level(), smoother=tx.RW1())
    return world.observed(x + world.noise(0.3), 0.3), CUTOFF, truth


def bending(world: World) -> Case:
    """A slope that wanders, on the log scale."""
    slope = world.each(-0.04, 0.02) + world.noise(0.015).cumsum(axis=-1)
    values = np.exp(world.each(4, 0.5) + slope.cumsum(axis=-1) + world.noise(0.02))
    errors = tx.NormalErrors(scale="link")
    truth = tx.Model(name="true", link=tx.Log(), smoother=tx.RW2(), data_model=errors)
    return world.observed(values, 0.02 * values), CUTOFF, truth


def returning(world: World) -> Case:
    """Straight lines on the logit scale, with departures that soon die away."""
    noise = world.noise(0.2)
    for step in range(1, len(YEARS)):
        noise[..., step] += 0.4 * noise[..., step - 1]
    lines = world.each(0, 0.7) + world.each(0.04, 0.03) * (YEARS - 2000)
    values = expit(lines + noise + world.noise(0.05))
    truth = tx.Model(name="true", link=tx.Logit(), data_model=tx.NormalErrors(scale="link"))
    return world.observed(values, 0.05 * values * (1 - values)), CUTOFF, truth


def life_expectancy(_: World) -> Case:
    data = tx.read("gapminder-life-expectancy", where={"region": "Asia"})
    return data.subset(data.frame["year"] % 4 == 1), 2004, "general"


def population(_: World) -> Case:
    from bokeh_sampledata import gapminder

    counts = gapminder.population.loc[gapminder.regions["Group"] == "America"].iloc[:, ::4]
    rows = counts.rename_axis(index="population", columns="year").stack().dropna().rename("value")
    return tx.read(rows.reset_index()), 2000, "general"


def run(case: Callable[[World], Case], world: World, minutes: float) -> None:
    data, cutoff, rival = case(world)
    seen, kept = data.subset(data.frame["year"] < cutoff), OUT / "search"
    began = time.perf_counter()
    found = tx.search(seen, minutes=minutes, workspace=kept)
    print(f"\n== {case.__name__}: {time.perf_counter() - began:.0f} s")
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
    parser.add_argument("--populations", type=int, default=90)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name in options.cases:
        world = World(np.random.default_rng(options.seed), options.populations)
        run(cases[name], world, options.minutes)
