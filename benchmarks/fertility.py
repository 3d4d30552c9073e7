"""The projections of fertility: their cost, their gap to the UN's, and held-out periods.

python benchmarks/fertility.py wpp FOLDER          FOLDER has raw/tfr.txt and expected/
python benchmarks/fertility.py held-out [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fertility_fits import FOLDER, fertility_before, split_at, wpp
from measure import command

import tmmp_explorer as tx
from tmmp_explorer.analysis.fertility import phases
from tmmp_explorer.analysis.holdout import predicted
from tmmp_explorer.data.observations import uncut

PRESETS, CUTOFFS = ("tfr-2100", "tfr-2100-spline"), (2005,)


def against_wpp(folder: Path) -> None:
    if not (path := FOLDER / "tfr-2100.nc").exists():
        print(command("fit", wpp(folder), "--model", "tfr-2100", "--out", path))
    fit = tx.load(path)
    codes = fit.data.frame.groupby("population")["code"].first()
    ours = fit.estimates().merge(phases(fit)[["population", "phase"]])
    both = ours.assign(code=ours["population"].map(codes)).merge(
        pd.read_csv(folder / "expected" / "wpp2019_tfr_projections.csv"),
        on=["code", "year"],
        suffixes=("", "_un"),
    )
    both["gap"] = (both["median"] - both["median_un"]).abs()
    both["width_ratio"] = (both["upper_80"] - both["lower_80"]) / (
        both["upper_80_un"] - both["lower_80_un"]
    )
    table = both.groupby(["phase", "year"]).agg(
        countries=("gap", "size"),
        median_gap=("gap", "median"),
        gap_90=("gap", lambda gap: gap.quantile(0.9)),
        width_ratio=("width_ratio", "median"),
    )
    print(fit.verdict, table.round(3).to_string(), sep="\n")
    print(both.nlargest(5, "gap")[["population", "year", "median", "median_un"]].round(2))


def held_out(folder: Path | None = None) -> None:
    """Every later period of every country, by the country's phase at the cutoff."""
    data, tables = uncut(tx.read(wpp(folder))), []
    for cutoff in CUTOFFS:
        for preset in PRESETS:
            fit = fertility_before(cutoff, preset, wpp(folder))
            print(preset, cutoff, fit.verdict)
            rows, wider = (predicted(fit, data, split_at(data, cutoff), p, 1) for p in (0.8, 0.95))
            rows = rows.assign(
                preset=preset,
                cutoff=cutoff,
                inside_80=rows["value"].between(rows["lower"], rows["upper"]),
                inside_95=wider["value"].between(wider["lower"], wider["upper"]),
                size=np.abs(rows["error"]),
            )
            phase = rows["population"].map(phases(fit).set_index("population")["phase"])
            tables += [
                rows.assign(countries="all"),
                rows[phase == 3].assign(countries="past the decline at the cutoff"),
                rows[rows["in_phase3"]].assign(countries="past it by 2020"),
            ]
    table = (
        pd.concat(tables)
        .groupby(["countries", "cutoff", "preset"])
        .agg(
            n=("value", "size"),
            **{name: (name, "mean") for name in ("inside_80", "inside_95", "crps")},
            median_error=("error", "median"),
            median_abs_error=("size", "median"),
        )
    )
    print(table.round(3).to_string())


if __name__ == "__main__":
    {"wpp": against_wpp, "held-out": held_out}[sys.argv[1]](*map(Path, sys.argv[2:]))
