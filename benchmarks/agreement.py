"""The blocked sampler against long runs of Stan, under mcpr-spline.

    python benchmarks/agreement.py [--data FOLDER] [World] ["Eastern Africa"] ["South America"]

Stan's fits take half an hour in all, so they are kept in benchmarks/out and used again.
"""

import argparse
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from measure import OUT, source

import tmmp_explorer as tx

SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)


def by_stan(name: str, data: tx.Observations) -> tx.Fit:
    path = OUT / f"stan {name}.nc"
    if not path.exists():
        tx.fit("mcpr-spline", data, engine="stanli", draws=2000).save(path)
    return tx.load(path)


def quantiles(fit: tx.Fit) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Of the parameters that the whole world shares, with their Monte Carlo errors."""
    names, found, errors = [], [], []
    for name, own in sorted(fit.draws.posterior.items()):
        if all(dim.endswith("_label") for dim in own.dims[2:]):
            for k, draws in enumerate(np.moveaxis(own.values.reshape(*own.shape[:2], -1), 2, 0)):
                names += [f"{name}[{k}] at {share}" for share in SHARES]
                found += list(np.quantile(draws, SHARES))
                errors += [array_stats.mcse(draws, method="quantile", prob=p) for p in SHARES]
    return names, np.array(found), np.array(errors)


def compare(name: str, data: tx.Observations, ours: tx.Fit) -> None:
    stans = by_stan(name, data)
    tables = [fit.estimates() for fit in (ours, stans)]
    widths = [table["upper_95"] - table["lower_95"] for table in tables]
    distance = (tables[0]["median"] - tables[1]["median"]).abs() / widths[1]
    print(
        f"{name}: medians within {distance.max():.3f} of the 95% width; "
        f"median ratio of widths {(widths[0] / widths[1]).median():.3f}"
    )
    (names, found, error), (_, stan_found, stan_error) = quantiles(ours), quantiles(stans)
    gaps = np.abs(found - stan_found) / np.hypot(error, stan_error)
    print(
        f"  {len(gaps)} quantiles: {np.mean(gaps < 2):.0%} within 2 Monte Carlo errors, "
        f"the largest gap {gaps.max():.1f} ({names[gaps.argmax()]})"
    )
    for fit in (ours, stans):
        row = fit.diagnostics().iloc[0]
        ess, seconds = row["min_ess_bulk"], row["seconds"]
        print(f"  {row['engine']}: least ESS {ess:.0f} in {seconds:.0f} s, {ess / seconds:.2f}/s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["Eastern Africa", "South America", "World"])
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    for name in options.names:
        where = None if name == "World" else {"subregion": name}
        data = tx.read(source("un-mcpr", options.data), where=where)
        compare(name, data, tx.fit("mcpr-spline", data, draws=None if name == "World" else 2000))
