"""Remake what the package ships in data/ and stan/presets/.

    python scripts/rebuild_shipped.py teaching        the simulated data sets
    python scripts/rebuild_shipped.py mcpr-spline     a global fit's summary; also mcpr-nos

A summary takes a whole global fit, unless the path of one is given after the name.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import tmmp_explorer as tx
from tmmp_explorer.fits.tmmp import world_of

SHIPPED = Path(__file__).parents[1] / "data"
DATA_OF = {"mcpr-spline": "un-mcpr", "mcpr-nos": "track20-mcpr"}
INVENTED = {
    ("Africa", "Eastern Africa"): ["Akoria", "Bemara", "Chavela"],
    ("Africa", "Western Africa"): ["Dunwali", "Esandi", "Fomora"],
    ("Asia", "Southern Asia"): ["Galdesh", "Himara", "Istana"],
}


def summary(preset: str, path: str | None = None) -> None:
    fit = tx.load(path) if path else tx.fit(preset, DATA_OF[preset])
    if not fit.converged or fit.model != tx.preset(preset):
        sys.exit(f"Only a converged fit of {preset} is shipped. {fit.verdict}")
    draws = world_of(fit).draws
    draws.assign_attrs(verdict=fit.verdict).to_netcdf(
        SHIPPED / f"{preset}.nc",
        engine="h5netcdf",
        encoding={name: {"dtype": "float32"} for name in draws},
    )


def surveys(seed: int = 4) -> pd.DataFrame:
    """Paths like those of mcpr-nos, with a gross error in about one survey in twelve."""
    rng, rows = np.random.default_rng(seed), []
    for (region, subregion), names in INVENTED.items():
        for name in names:
            regular = np.arange(rng.integers(1990, 1996), rng.integers(2014, 2024), 6)
            others = rng.choice(np.arange(1990, 2023), rng.integers(3, 7), replace=False)
            sources = ["DHS"] * len(regular) + list(
                rng.choice(["MICS", "National survey"], len(others))
            )
            for year, source in sorted(zip([*regular, *others], sources, strict=True)):
                rows.append((name, region, subregion, year, source))
    frame = pd.DataFrame(rows, columns=["population", "region", "subregion", "year", "source"])

    def around(mean: float, sd: float) -> tx.Pooled:
        return tx.Pooled(
            world=tx.Normal(mean, 0.01), spread=[tx.Fixed(0.01), tx.Fixed(sd / 2), tx.Fixed(sd)]
        )

    process = tx.preset("mcpr-spline").replace(
        systematic=tx.RisingSpline(
            level=around(-2.2, 0.6), coefficient=around(-1.2, 0.7), asymptote=tx.Fixed(0.75)
        ),
        smoother=tx.AR1(sd=tx.Fixed(0.03), rho=tx.Fixed(0.7)),
    )
    eta = tx.simulate(process, frame.assign(value=0.5, se=0.01), seed=seed).draws["prior"]["eta"][
        0, 0
    ]
    truth = np.array(
        [eta.sel(population=row.population, year=row.year) for row in frame.itertuples()]
    )
    sampling = rng.uniform(0.04, 0.09, len(frame))
    source = frame["source"].map({"DHS": 0, "MICS": 0.15, "National survey": 0.03}).to_numpy()
    gross = (frame["source"] != "DHS").to_numpy() & (rng.random(len(frame)) < 0.16)
    error = rng.normal(0, np.hypot(sampling, source)) + gross * rng.choice([-0.9, 0.9], len(frame))
    value = expit(logit(truth) + error)
    columns = {"value": value, "se": sampling * value * (1 - value), "truth": truth}
    return frame.assign(
        **{name: values.round(4) for name, values in columns.items()}, gross_error=gross
    )


def teaching() -> None:
    surveys().to_csv(SHIPPED / "mcpr_teaching.csv", index=False)
    counts = tx.mortality.simulate_causes().drop(columns="epsilon")
    counts.to_csv(SHIPPED / "causes_teaching.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    if sys.argv[1:] == ["teaching"]:
        teaching()
    elif sys.argv[1:2] and sys.argv[1] in DATA_OF:
        summary(*sys.argv[1:])
    else:
        sys.exit(__doc__)
