"""The speed targets, on the papers' data.

    python benchmarks/speed.py [PART ...] [--data FOLDER]

The parts run in order, and later ones use the fits that earlier ones leave in benchmarks/out.
FOLDER holds mcpr.csv, fpet2_observations.csv and tfr_phase2.csv; without it, the same rows come
from the catalogue. The part `compiled` needs httpstan: see compiled.py.
"""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from measure import OUT, command, source

import tmmp_explorer as tx
from tmmp_explorer.engines import stanli_engine
from tmmp_explorer.fitting.fit import program

COUNTRIES = [
    *("Kenya", "Nigeria", "Indonesia", "Rwanda", "Bangladesh"),
    *("Peru", "France", "Egypt", "Papua New Guinea", "Angola"),
]
folder: Path | None = None


def world(data: str, model: str, *options: str) -> tx.Fit:
    path = OUT / f"{model}{''.join(options)}.nc"
    cost = command("fit", source(data, folder), "--model", model, "--out", path, *options)
    fit = tx.load(path)
    row = fit.diagnostics().iloc[0]
    print(model, *options, f"{cost}; least ESS per second {row['min_ess_bulk'] / cost.seconds:.3f}")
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


def quick() -> None:
    rough = world("un-mcpr", "mcpr-spline", "--quick")
    distance, ratio = apart(rough.estimates(), tx.load(OUT / "mcpr-spline.nc").estimates())
    print("distance of medians", distance.quantile([0.5, 0.95, 1]).round(4).to_dict())
    print("ratio of 95% widths", ratio.quantile([0.05, 0.5, 0.95]).round(3).to_dict())


def country() -> None:
    fit = tx.load(OUT / "mcpr-spline.nc")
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


def gradient_cost(populations: int, years: int) -> tuple[float, float]:
    """Seconds for a gradient, and the bytes that laying out and loading the program take."""
    rng, count = np.random.default_rng(1), populations * (years // 5)
    frame = pd.DataFrame(
        {
            "population": [f"p{k}" for k in np.repeat(np.arange(populations), years // 5)],
            "year": np.tile(np.linspace(1970, 1969 + years, years // 5).round(), populations),
            "value": rng.uniform(0.2, 0.6, count),
            "se": 0.02,
        }
    )
    before = psutil.Process().memory_info().rss
    tracemalloc.start()
    stan = program("mcpr-spline", frame, plain=False)
    python_peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    model = stanli_engine.load(stan.source, stan.values)
    point, times = np.zeros(model.n_unconstrained), []
    for _ in range(200):
        started = time.perf_counter()
        model.log_prob_grad(point)
        times.append(time.perf_counter() - started)
    return float(np.median(times)), max(python_peak, psutil.Process().memory_info().rss - before)


def scaling() -> None:
    from concurrent.futures import ProcessPoolExecutor

    # A fresh process for each size, so that none reuses another's memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        sizes = [(170, 30), (1700, 30), (170, 300)]
        costs = [np.array(pool.submit(gradient_cost, *size).result()) for size in sizes]
    for size, cost in zip(sizes, costs, strict=True):
        times, memory = cost / costs[0]
        print(
            f"{size}: {cost[0] * 1e3:.2f} ms ({times:.1f}×), {cost[1] / 1e6:.0f} MB ({memory:.1f}×)"
        )


def compiled() -> None:
    import compiled as baseline

    baseline.plain_transcription(tx.read(source("un-mcpr", folder)))


PARTS = {part.__name__: part for part in (tfr, spline, quick, nos, country, scaling, compiled)}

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
