"""Planted gross errors: how often they are flagged or need review, and what they do to coverage.

python benchmarks/outliers.py [REPLICATES]
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import tmmp_explorer as tx

POPULATIONS, SURVEYS, SIZE = 30, 9, (0.6, 1.2)  # the errors' size is on the logit scale
SOURCES = pd.DataFrame(
    {"share": [0.32, 0.32, 0.32, 0.04], "sd": [0, 0.1, 0.04, 0.04]},
    ["DHS", "MICS", "National survey", "Other"],
)
# The chance of a gross error, by source.
PLANTINGS = {
    "none": {},
    "a minor source": {"Other": 0.7},
    "a major source": {"MICS": 0.25},
    "every source": dict.fromkeys(SOURCES.index, 0.08),
}
DATA_MODELS = {"NOS": tx.NOS(), "normal": tx.NormalErrors(scale="link"), "binomial": tx.Binomial()}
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


def surveys(chances: dict[str, float], seed: int) -> pd.DataFrame:
    """With the `truth`, and whether a gross error was `planted`."""
    rng = np.random.default_rng(seed)
    years = [rng.choice(np.arange(1995, 2021), SURVEYS, replace=False) for _ in range(POPULATIONS)]
    names = [f"p{k:02}" for k in np.repeat(range(POPULATIONS), SURVEYS)]
    frame = pd.DataFrame({"population": names, "year": np.concatenate(years)})
    cells = pd.MultiIndex.from_frame(frame)
    frame["source"] = rng.choice(SOURCES.index, len(frame), p=SOURCES["share"])
    paths = tx.simulate(TRUE, frame.assign(value=0.5), seed=seed).draws["prior"]["eta"][0, 0]
    truth = paths.to_series()[cells].to_numpy()
    planted = rng.random(len(frame)) < [chances.get(source, 0) for source in frame["source"]]
    error = rng.normal(0, np.hypot(0.05, frame["source"].map(SOURCES["sd"])))
    error += planted * rng.choice([-1, 1], len(frame)) * rng.uniform(*SIZE, len(frame))
    value = expit(logit(truth) + error)
    se = 0.05 * value * (1 - value)
    return frame.assign(value=value, se=se, truth=truth, planted=planted)


def judged(frame: pd.DataFrame, data_model: object, seed: int) -> pd.DataFrame:
    """A row for each survey."""
    data = frame.drop(columns=["truth", "planted"])
    if data_model == tx.Binomial():
        trials = (frame["value"] * (1 - frame["value"]) / frame["se"] ** 2).round()
        data = data.drop(columns=["value", "se"])
        data = data.assign(events=(frame["value"] * trials).round(), trials=trials)
    fit, cell = (
        tx.fit(FITTED.replace(data_model=data_model), data, seed=seed),
        ["population", "year"],
    )
    rows = frame.merge(fit.outliers()[[*cell, "flagged", "needs_review"]]).merge(fit.estimates())
    covered = rows["truth"].between(rows["lower_95"], rows["upper_95"])
    return rows.assign(covered=covered, converged=fit.converged, cautioned=bool(fit.cautions))


if __name__ == "__main__":
    rows = pd.concat(
        judged(surveys(chances, seed), data_model, seed).assign(errors=where, data_model=name)
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5)
        for where, chances in PLANTINGS.items()
        for name, data_model in DATA_MODELS.items()
    )
    groups = rows.groupby(["errors", "data_model", "planted"])
    shares = groups[["flagged", "needs_review", "covered", "converged", "cautioned"]].mean()
    print(shares.assign(rows=groups.size()).round(3).to_string())
