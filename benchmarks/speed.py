"""The speed targets, on the papers' data.

    python benchmarks/speed.py [PART ...] [--data FOLDER]

The parts run in order, and later ones use the fits that earlier ones leave in benchmarks/out.
FOLDER holds mcpr.csv, fpet2_observations.csv and tfr_phase2.csv; without it, the same rows come
from the catalogue.
"""

import argparse
import os
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import OUT, command, source

import tmmp_explorer as tx
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.engines.blocked.chains import Chains
from tmmp_explorer.engines.blocked.warmup import first_tuning

COUNTRIES = [
    *("Kenya", "Nigeria", "Indonesia", "Rwanda", "Bangladesh"),
    *("Peru", "France", "Egypt", "Papua New Guinea", "Angola"),
]
folder: Path | None = None


def world(data: str, model: str) -> tx.Fit:
    path = OUT / f"{model}.nc"
    cost = command("fit", source(data, folder), "--model", model, "--out", path)
    fit = tx.load(path)
    row = fit.diagnostics().iloc[0]
    print(model, f"{cost}; least ESS per second {row['min_ess_bulk'] / cost.seconds:.3f}")
    print(row.drop("verdict").to_dict())
    return fit


def spline() -> None:
    world("un-mcpr", "mcpr-spline")


def nos() -> None:
    fit = world("track20-mcpr", "mcpr-nos")
    parameters, rows = fit.parameters(), fit.outliers()
    errors = parameters["parameter"].str.match("source|charac|outlier|panel")
    print(parameters[errors].round(3).to_string(index=False))
    print(f"possible outliers {rows['possible_outlier'].sum()}, flagged {rows['flagged'].sum()}")
    print(rows[rows["population"] == "Burundi"].iloc[:, :12].round(3).to_string(index=False))


def tfr() -> None:
    print(world("wpp2019-tfr", "tfr-spline").parameters().head(1).to_string(index=False))


def apart(rough: pd.DataFrame, full: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """By population and year: the distance between the medians, and the ratio of 95% widths."""
    both = rough.merge(full, on=["population", "year"], suffixes=("", "_full"))
    widths = [both[f"upper_95{end}"] - both[f"lower_95{end}"] for end in ("", "_full")]
    return (both["median"] - both["median_full"]).abs(), widths[0] / widths[1]


def first() -> None:
    """The first picture, with the sampler not yet loaded, and then a quick fit."""
    started, previews = time.perf_counter(), []

    def preview(fit: tx.Fit) -> None:
        previews.append((time.perf_counter() - started, fit))

    quick = tx.fit("mcpr-spline", source("un-mcpr", folder), quick=True, preview=preview)
    preview(quick)
    full = tx.load(OUT / "mcpr-spline.nc").estimates()
    for name, (seconds, fit) in zip(("first picture", "quick fit"), previews, strict=True):
        distance, ratio = apart(fit.estimates(), full)
        print(f"{name}: {seconds:.1f} s")
        print("  distance of medians", distance.quantile([0.5, 0.95, 1]).round(4).to_dict())
        print("  ratio of 95% widths", ratio.quantile([0.05, 0.5, 0.95]).round(3).to_dict())


def region() -> None:
    data = tx.read(source("un-mcpr", folder), where={"subregion": "Eastern Africa"})
    for smoother in (tx.AR1(), tx.Matern(nu=1.5), tx.RW2()):
        for seed in (1, 2, 3):
            started = time.perf_counter()
            fit = tx.fit(tx.preset("mcpr-spline").replace(smoother=smoother), data, seed=seed)
            seconds, row = time.perf_counter() - started, fit.diagnostics().iloc[0]
            kenya = fit.estimates("Kenya").set_index("year")
            print(
                f"{smoother.title}: {seconds:.1f} s, converged {fit.converged}, "
                f"ESS {row['min_ess_bulk']:.0f}; Kenya",
                kenya.loc[[2003, 2030], ["median", "lower_95", "upper_95"]]
                .round(3)
                .values.tolist(),
            )


def country() -> None:
    fit = tx.load(OUT / "mcpr-spline.nc")
    fit.refit(COUNTRIES[-1])  # loads the sampler
    surveys, rows = fit.data.frame["population"].value_counts(), []
    for name in [*COUNTRIES[:9], min(surveys.index[surveys == 1])]:
        started = time.perf_counter()
        alone = fit.refit(name)
        seconds = time.perf_counter() - started
        distance, ratio = apart(alone.estimates(), fit.estimates(name))
        rows.append((name, surveys[name], seconds, alone.converged, distance.max(), ratio.median()))
    columns = ["country", "surveys", "seconds", "converged", "largest_distance", "width_ratio"]
    print(pd.DataFrame(rows, columns=columns).round(3).to_string(index=False))
    for model, data in ("mcpr-spline", "un-mcpr"), ("mcpr-nos", "track20-mcpr"):
        tx.read(source(data, folder), where={"population": "Kenya"}).frame.to_csv(
            OUT / "kenya.csv", index=False
        )
        options = ["--population", "Kenya", "--data", OUT / "kenya.csv", "--out", OUT / "kenya.nc"]
        print(f"tmmp refit {model}:", command("refit", model, *options))


def modes() -> None:
    """Eighteen seeds, on two series that conflict."""
    path, rows = Path(__file__).parents[1] / "tests/fits/cases/two_series.csv", []
    for seed in range(1, 19):
        fit = tx.refit("mcpr-nos", "Togo", path, seed=seed)
        year = fit.estimates().set_index("year").loc[2021, ["lower_95", "median", "upper_95"]]
        upper = float((fit.draws.posterior["eta"].sel(year=2021) > 0.27).mean())
        rows.append({**year, "upper series": upper, "converged": fit.converged})
    print(pd.DataFrame(rows).astype(float).agg(["min", "mean", "max"]).round(3))


def sweep_cost(populations: int, years: int) -> tuple[float, float]:
    """Seconds for a sweep, and the bytes that laying out the chains takes."""
    rng, count = np.random.default_rng(1), populations * (years // 5)
    frame = pd.DataFrame(
        {
            "population": [f"p{k}" for k in np.repeat(np.arange(populations), years // 5)],
            "year": np.tile(np.linspace(1970, 1969 + years, years // 5).round(), populations),
            "value": rng.uniform(0.2, 0.6, count),
            "se": 0.02,
        }
    )
    data = tx.read(frame)
    tracemalloc.start()
    chains = Chains(lay_out(tx.preset("mcpr-spline"), data), 1, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    tuning, times = first_tuning(chains), []
    chains.prepare(tuning, print)
    for _ in range(20):
        started = time.perf_counter()
        chains.advance(chains.each[0], tuning, 1, chains.room(1)[0])
        times.append(time.perf_counter() - started)
    return float(np.median(times)), peak


def scaling() -> None:
    # A fresh process for each size, so that none reuses another's memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        sizes = [(170, 30), (1700, 30), (170, 300)]
        costs = [np.array(pool.submit(sweep_cost, *size).result()) for size in sizes]
    for size, cost in zip(sizes, costs, strict=True):
        times, memory = cost / costs[0]
        print(
            f"{size}: {cost[0] * 1e3:.2f} ms ({times:.1f}×), {cost[1] / 1e6:.0f} MB ({memory:.1f}×)"
        )


def compiling() -> None:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, TMMP_CACHE=empty):
        arguments = "fit", "mcpr-teaching", "--model", "mcpr-spline", "--quick", "--out"
        cold, warm = (command(*arguments, OUT / "quick.nc").seconds for _ in range(2))
    print(f"compiling: {cold - warm:.1f} s")


PARTS = {
    part.__name__: part
    for part in (tfr, spline, first, nos, region, country, modes, scaling, compiling)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    folder = options.data
    for name in options.parts or PARTS:
        print(f"\n== {name}", flush=True)
        PARTS[name]()
