"""An attempt to beat the published models' interval scores.

    python benchmarks/contest.py {tfr,mcpr} {choose,score} [--data FOLDER] [--quick]

`choose` tries every rival, and never reads the last years of the data. Its winner is written down
here, and `score` sets that one model against the published ones, by the paper's protocol.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import OUT, source
from published import MCPR, TFR

import tmmp_explorer as tx

KEPT = OUT / "contest"


class Contest(NamedTuple):
    data: str
    protocol: dict[str, object]
    published: list[str]
    rivals: list[tx.Model]
    hidden_from: int  # the first year that `choose` never sees
    early_cutoff: int
    winner: str


def own_sd(centre: float) -> tx.Pooled:
    return tx.Pooled(levels=(), world=tx.Normal(centre, 1), spread=[tx.HalfNormal(0.5)])


def fertility() -> Contest:
    shared = tx.ScaledAR1(sd=tx.HalfNormal(), typical_level=4)
    smoothers = {
        "AR(1)": tx.AR1(sd=tx.HalfNormal()),
        "scaled AR(1)": shared,
        "scaled AR(1), own sd": shared.replace(sd=own_sd(-1.5)),
    }
    trends = {
        "spline": tx.preset("tfr-spline"),
        "double logistic": tx.preset("tfr-double-logistic"),
    }
    rivals = [
        model.replace(name=f"{trend}, {name}", smoother=smoother)
        for trend, model in trends.items()
        for name, smoother in smoothers.items()
    ]
    published = [model.name for model in trends.values()]
    return Contest("wpp2019-tfr", TFR, published, rivals, 2009, 1999, "spline, scaled AR(1)")


def contraception() -> Contest:
    spline = tx.preset("mcpr-spline")
    scaled = tx.ScaledAR1(sd=tx.HalfNormal(2), typical_level=0.3, typical_year=2000)
    on_logit = tx.NormalErrors(scale="link")
    rivals = [
        spline.replace(name="scaled AR(1)", smoother=scaled),
        spline.replace(name="scaled AR(1), own sd", smoother=scaled.replace(sd=own_sd(-3.5))),
        spline.replace(name="scaled AR(1), logit errors", smoother=scaled, data_model=on_logit),
        spline.replace(name="Matérn", smoother=tx.Matern()),
    ]
    return Contest("un-mcpr", MCPR, ["mcpr-spline"], rivals, 2015, 2008, "scaled AR(1), own sd")


def predicted(models: list, data: tx.Observations, protocol: dict) -> pd.DataFrame:
    tables = []
    for model in models:
        began = time.perf_counter()
        tables.append(tx.predictions(model, data, workspace=KEPT, **protocol))
        print(f"{tables[-1]['model'][0]}: {time.perf_counter() - began:.0f} s", flush=True)
    return pd.concat(tables, ignore_index=True)


def gains(rows: pd.DataFrame, published: list[str]) -> None:
    """With 95% limits, from resampling the countries."""
    table = tx.scores(rows).set_index(["model", "cutoff", "n", "converged"])
    print((100 * table[["inside", "width", "interval_score"]]).round(1).to_string())
    rng = np.random.default_rng(1)
    for cutoff, own in rows.groupby("cutoff"):
        sums = own.groupby(["population", "model"])["interval_score"].sum().unstack()
        resampled = rng.multinomial(len(sums), np.full(len(sums), 1 / len(sums)), 4000) @ sums
        for name in published:
            for rival in sums.columns.drop(published):
                low, high = np.quantile(1 - resampled[rival] / resampled[name], [0.025, 0.975])
                gain = 1 - sums[rival].sum() / sums[name].sum()
                print(f"{cutoff}: {rival} on {name}: {gain:.1%} ({low:.1%} to {high:.1%})")


def choose(contest: Contest, data: tx.Observations) -> pd.DataFrame:
    early = data.subset(data.frame["year"] < contest.hidden_from)
    protocol = contest.protocol | {"cutoffs": [contest.early_cutoff], "design": "all"}
    return predicted([*contest.published, *contest.rivals], early, protocol)


def score(contest: Contest, data: tx.Observations) -> pd.DataFrame:
    [winner] = [model for model in contest.rivals if model.name == contest.winner]
    return predicted([*contest.published, winner], data, contest.protocol)


if __name__ == "__main__":
    contests, steps = {"tfr": fertility, "mcpr": contraception}, {"choose": choose, "score": score}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("indicator", choices=contests)
    parser.add_argument("step", choices=steps)
    parser.add_argument("--data", type=Path, help="holds mcpr.csv and tfr_phase2.csv")
    parser.add_argument("--quick", action="store_true", help="approximate fits")
    options = parser.parse_args()
    contest = contests[options.indicator]()
    contest = contest._replace(protocol=contest.protocol | {"quick": options.quick})
    rows = steps[options.step](contest, tx.read(source(contest.data, options.data)))
    rows.to_csv(OUT / f"contest-{options.indicator}-{options.step}.csv", index=False)
    gains(rows, contest.published)
