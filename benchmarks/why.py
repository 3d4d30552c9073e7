"""Influence against real refits, `explain` on planted changes, and how long each takes.

    python benchmarks/why.py [influence] [explain] [--data FOLDER]

Fits are kept in benchmarks/out/why.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measure import OUT, source

import tmmp_explorer as tx
from tmmp_explorer.analysis.why.answers import estimate_in

KEPT, YEAR, LONG = OUT / "why", 2020, 1000


def timed(name: str, work: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    wall, cpu = time.perf_counter(), time.process_time()
    table = work()
    print(f"{name}: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} s of CPU")
    return table


def influence(data: tx.Observations) -> None:
    counts = data.frame["population"].value_counts().sort_index()
    for wanted in (2, 20):
        name = (counts - wanted).abs().idxmin()
        own = data.subset(data.frame["population"] == name)
        fit = tx.refit("mcpr-spline", name, own)
        table = timed(f"{name}, {len(own)} surveys", lambda: tx.influence(fit, name, year=YEAR))  # noqa: B023
        whole = estimate_in(fit.refit(name, seed=2, draws=LONG), name, YEAR)
        errors, ratios = [], []
        for row in table.itertuples():
            ruling = tx.Ruling(name, row.year, "exclude", source=row.source, value=row.value)
            without = estimate_in(fit.refit(name, rulings=ruling, seed=3, draws=LONG), name, YEAR)
            error = np.linalg.norm([row.mcse, whole.mcse, without.mcse])
            errors.append((row.shift - (whole.median - without.median)) / error)
            ratios.append(row.width_ratio * without.width / whole.width)
        print(
            table.assign(z=errors, over_refit=ratios).drop(columns="caution").round(4).to_string()
        )
        print(
            f"Largest |z| {np.abs(errors).max():.1f}, rms {np.sqrt(np.mean(np.square(errors))):.1f}"
        )


def explain(data: tx.Observations) -> None:
    east, model = data.subset(data.frame["subregion"] == "Eastern Africa"), tx.preset("mcpr-spline")
    name, rows = "Rwanda", east.frame
    last = rows[rows["population"] == name].nlargest(1, "year")
    ruling = tx.Ruling(name, int(last["year"].item()), "exclude")
    more = replace(
        east,
        frame=pd.concat([rows, last.assign(year=2019, value=0.62)], ignore_index=True),
        _origin=None,
    )
    prior = model.replace(data_model=tx.NormalErrors(source_sd=tx.LogNormal(-2, 0.1)))

    def fit(model: tx.Model = model, data: tx.Observations = east, **options: object) -> tx.Fit:
        return tx.fit(model, data, workspace=KEPT, **options)

    before = fit()
    planted = {
        "another seed": fit(seed=2),
        "a survey": fit(data=more),
        "a survey, in a refit": before.refit(name, more),
        "a ruling, in a refit": before.refit(name, rulings=ruling),
        "a prior": fit(prior),
        "the smoother": fit(model.replace(smoother=tx.WhiteNoise())),
        "a survey, a ruling and a prior": fit(prior, more, rulings=ruling),
    }
    for change, after in planted.items():
        table = timed(change, lambda: tx.explain(before, after, name, year=YEAR))  # noqa: B023
        shares = table.assign(share=table["shift"] / table["shift"].sum())
        print(shares.drop(columns="caution").round(4).to_string(), table.attrs["summary"], sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["influence", "explain"])
    parser.add_argument("--data", type=Path, help="holds mcpr.csv")
    options = parser.parse_args()
    for part in options.parts:
        {"influence": influence, "explain": explain}[part](tx.read(source("un-mcpr", options.data)))
