"""Do projected totals hold the truth? Equal-weight means of groups, from several cutoffs.

python benchmarks/totals.py fertility [FOLDER]        FOLDER has raw/tfr.txt
python benchmarks/totals.py contraception [FOLDER]    FOLDER has expected/mcpr.csv
python benchmarks/totals.py simulated                 known shared shocks
"""

import runpy
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from fertility_fits import contraception_before, fertility_before, split_at, wpp
from measure import source

import tmmp_explorer as tx
from tmmp_explorer.analysis.totals.sharing import sharing
from tmmp_explorer.analysis.totals.together import reordered
from tmmp_explorer.data.observations import uncut
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import draws_by_label

CUTOFFS = {
    "tfr-spline": (1990, 1995, 2000, 2005),
    "tfr-2100": (1990, 2005),
    "tfr-2100-spline": (2005,),
    "mcpr-spline": (1995, 2005),
}
FEWEST_MEMBERS = 3


def variants(fit: tx.Fit) -> Iterator[tuple[str, np.ndarray]]:
    held = contents(fit)
    shared = sharing(held)
    print(fit.verdict[:130], f"vague: {shared.is_vague}")
    print(dict(zip(shared.groups, shared.shares.round(3).tolist(), strict=True)))
    yield "independent", held.draws["eta"]
    yield "shocks alone", reordered(held, replace(shared, shares=shared.shares * [1, 0]))
    yield "shocks and drift", reordered(held, shared)


def misses(fit: tx.Fit, later: pd.DataFrame, noise: np.ndarray | float = 0) -> Iterator[dict]:
    """Each group's mean of the `later` rows, in each `period`, against its predictive draws."""
    design = contents(fit).design
    who, when = design.place(later)
    for variant, eta in variants(fit):
        draws = eta[:, who, when] + noise
        assert np.isfinite(draws).all()
        for level in ("region", "subregion"):
            labels = design.groups[level].to_numpy()[who]
            for (name, period), rows in later.groupby([labels, "period"]).indices.items():
                if len(set(who[rows])) >= FEWEST_MEMBERS:
                    total, truth = draws[:, rows].mean(axis=1), later["value"].iloc[rows].mean()
                    yield {
                        "variant": variant,
                        "level": level,
                        "name": name,
                        "period": period,
                        "z": (truth - total.mean()) / total.std(),
                        "inside_80": 0.1 <= (total < truth).mean() <= 0.9,
                    }


def fertility(folder: Path | None = None) -> Iterator[pd.DataFrame]:
    """A model of the decline is held only to the periods that turned out to be in it."""
    for preset in ("tfr-spline", "tfr-2100", "tfr-2100-spline"):
        data = tx.read(wpp(folder))
        data = uncut(data) if tx.preset(preset).recovery else data
        for cutoff in CUTOFFS[preset]:
            fit = fertility_before(cutoff, preset, wpp(folder))
            later = data.frame[split_at(data, cutoff).scored]
            later = later[later["population"].isin(fit.populations)]
            yield pd.DataFrame(misses(fit, later)).assign(preset=preset, cutoff=cutoff)


def contraception(folder: Path | None = None) -> Iterator[pd.DataFrame]:
    """The truth is unknown, so means are of the surveys of five years, with their errors."""
    data, rng = tx.read(source("un-mcpr", folder and folder / "expected")), np.random.default_rng(1)
    for cutoff in CUTOFFS["mcpr-spline"]:
        fit, later = contraception_before(cutoff, data), data.frame[split_at(data, cutoff).scored]
        held, sources = contents(fit), tuple(later["source"])
        # A source that came after the cutoff, as PMA did, keeps its prior.
        parameter = replace(held.design.shared["source_sd"], labels=tuple(sorted(set(sources))))
        source_sd = draws_by_label(parameter, held.variables, len(held.draws["eta"]), rng)
        own = source_sd[:, np.unique(sources, return_inverse=True)[1]]
        noise = rng.normal(0, np.hypot(own, later["se"].fillna(0).to_numpy()))
        later = later.assign(period=later["year"] // 5 * 5)
        yield pd.DataFrame(misses(fit, later, noise)).assign(preset="mcpr-spline", cutoff=cutoff)


def report(table: pd.DataFrame) -> None:
    regions, subregions = (table[table["level"] == level] for level in ("region", "subregion"))
    for keys in (["preset", "cutoff", "variant"], ["preset", "variant"]):
        wide = regions.groupby(keys, sort=False)["z"].agg(
            regions="size",
            worst_z=lambda z: z.abs().max(),
            beyond_3=lambda z: (z.abs() > 3).sum(),
            rms_z=lambda z: np.sqrt((z**2).mean()),
        )
        narrow = subregions.groupby(keys)["inside_80"].agg(subregions="size", inside_80="mean")
        print(wide.join(narrow).round(2).to_string())
    default = regions[regions["variant"] == "shocks and drift"]
    print(default[default["z"].abs() > 3].round(1).to_string())


def simulated(seeds: int = 2) -> None:
    world = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "worlds.py"))["World"]
    shock, rows = {"world": 0.1, "region": 0.2, "subregion": 0.15}, []
    cases = {
        "none": ({}, {}),
        "shocks": (shock, {}),
        "shocks, noisy data": (shock, {}, 0.05),
        "shocks and drift": (shock, {"region": 0.08}),
    }
    for (case, settings), seed in product(cases.items(), range(1, seeds + 1)):
        fit = (truth := world(*settings, seed=seed)).fit()
        found = tx.shared_shocks(fit).set_index("level")
        rows.append(
            {
                "case": case,
                "converged": fit.converged,
                **found["shock"],
                "drift": sum(found["drift"]),
            }
            | {f"{level} inside": truth.covered(fit, level) for level in shock}
            | {"region, independent": truth.covered(fit, "region", independent=True)}
        )
    print(pd.DataFrame(rows).groupby("case", sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    if sys.argv[1] == "simulated":
        simulated()
    else:
        study = {"fertility": fertility, "contraception": contraception}[sys.argv[1]]
        report(pd.concat(study(*map(Path, sys.argv[2:]))))
