"""Planted gross errors: how often NOS flags them, and how well each data model covers the truth.

python benchmarks/outliers.py [REPLICATES]
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import tmmp_explorer as tx

POPULATIONS, SHARE, SIZE = 30, 0.08, (0.6, 1.2)  # the errors' size is on the logit scale
TREND = tx.LinearTrend(
    level=tx.Separate(prior=tx.Normal(-0.5, 0.7)), slope=tx.Separate(prior=tx.Normal(0.04, 0.02))
)
TRUE = tx.Model(
    link="logit",
    systematic=TREND,
    smoother=tx.AR1(sd=tx.Fixed(0.05), rho=tx.Fixed(0.8)),
    timeline=tx.Timeline(end=2020),
)
FITTED = TRUE.replace(systematic=tx.LinearTrend(), smoother=tx.AR1())


def replicate(seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    years = np.concatenate(
        [rng.choice(np.arange(1995, 2021), 9, replace=False) for _ in range(POPULATIONS)]
    )
    frame = pd.DataFrame(
        {"population": [f"p{k:02}" for k in np.repeat(range(POPULATIONS), 9)], "year": years}
    )
    frame["source"] = rng.choice(["DHS", "MICS", "National survey"], len(frame))
    truth = (
        tx.simulate(TRUE, frame.assign(value=0.5), seed=seed)
        .draws["prior"]["eta"][0, 0]
        .to_series()
    )
    planted = rng.random(len(frame)) < SHARE
    error = rng.normal(
        0, np.hypot(0.05, frame["source"].map({"DHS": 0, "MICS": 0.1, "National survey": 0.04}))
    )
    error += planted * rng.choice([-1, 1], len(frame)) * rng.uniform(*SIZE, len(frame))
    value = expit(
        logit(truth[pd.MultiIndex.from_frame(frame[["population", "year"]])].to_numpy()) + error
    )
    data, found = frame.assign(value=value, se=0.05 * value * (1 - value)), {}
    for name, data_model in {"NOS": tx.NOS(), "normal": tx.NormalErrors(scale="link")}.items():
        fit = tx.fit(FITTED.replace(data_model=data_model), data, seed=seed)
        flagged, table = (
            fit.outliers()["flagged"],
            fit.estimates().set_index(["population", "year"]),
        )
        inside = truth.between(table["lower_95"], table["upper_95"])
        found |= {
            f"{name}: converged": fit.converged,
            f"{name}: planted flagged": flagged[planted].mean(),
            f"{name}: clean flagged": flagged[~planted].mean(),
            f"{name}: 95% coverage": inside.mean(),
            f"{name}: coverage at planted rows": inside[
                pd.MultiIndex.from_frame(frame[["population", "year"]][planted])
            ].mean(),
            f"{name}: 95% width": (table["upper_95"] - table["lower_95"]).mean(),
            f"{name}: rms error": np.sqrt(((table["median"] - truth) ** 2).mean()),
        }
    return found


if __name__ == "__main__":
    results = pd.DataFrame(map(replicate, range(int(sys.argv[1]) if sys.argv[1:] else 5))).astype(
        float
    )
    print(results.agg(["mean", "sem"]).T.round(3).to_string())
