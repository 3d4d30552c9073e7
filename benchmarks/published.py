"""The validation tables of Susmann and Alkema (2025), and an attempt to beat their models.

    python benchmarks/published.py [PART ...] [--data FOLDER] [--quick]

The parts are tfr, mcpr (two presets), findings (in their fits), mcpr-rest (the other splines),
beat-tfr and beat-mcpr. Fits are kept in benchmarks/out/published, so an interrupted run resumes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from measure import OUT, source

import tmmp_explorer as tx
from tmmp_explorer.analysis.validation import outcome, splits_of

KEPT = OUT / "published"
TFR = {"cutoffs": [2004, 2009, 2014], "level": 0.8, "score_where": {"in_phase3": False}}
MCPR = {"cutoffs": [2010, 2015], "as_given": True}  # with errors imputed as in the paper
SHOWN = ["below", "inside", "above", "width", "median_error", "median_abs_error", "interval_score"]


def predicted(models: list[tx.Model | str], data: str, **protocol: object) -> pd.DataFrame:
    return tx.predictions(
        models, source(data, options.data), workspace=KEPT, quick=options.quick, **protocol
    )


def show(rows: pd.DataFrame, by: tuple[str, ...] = ()) -> None:
    table = tx.scores(rows, by=by)
    table[SHOWN] = (100 * table[SHOWN]).round(1)
    print(
        table[["model", "cutoff", *by, "n", *SHOWN, "converged"]].to_string(index=False), flush=True
    )


def tfr() -> None:
    models = [*tx.grid("tfr-spline", {"systematic.knots": range(2, 8)}), "tfr-double-logistic"]
    rows = predicted(models, "wpp2019-tfr", **TFR)
    show(rows)
    show(
        rows[rows["model"].str.endswith(("=4", "logistic")) & (rows["cutoff"] == 2004)], ("region",)
    )


def mcpr() -> None:
    show(predicted(["mcpr-spline", "mcpr-logistic"], "un-mcpr", **MCPR))


def findings() -> None:
    """The paper's other findings, in the fits to the surveys before 2015."""
    data = tx.read(source("un-mcpr", options.data))
    [split] = splits_of(data, [2015], "latest", 0, None, 1)
    settings = {"seed": 1, "workspace": KEPT, "quick": options.quick, "as_given": True}
    spline, logistic = (
        outcome(tx.preset(name), data, split, 0.95, **settings).fit
        for name in ("mcpr-spline", "mcpr-logistic")
    )
    curves = spline.transitions("Kenya").pivot(index="eta", columns="name", values="median")
    print(curves.iloc[:30].round(3).to_string())
    print(tx.smoother_sd([spline, logistic]).round(4).to_string())
    print(tx.differences([spline, logistic], 2030).round(3).to_string())


def mcpr_rest() -> None:
    show(
        predicted(
            tx.grid("mcpr-spline", {"systematic.degree": [2, 3], "systematic.knots": [5, 7]})[1:],
            "un-mcpr",
            **MCPR,
        )
    )


def contest(published: list[str], rivals: list[tx.Model], data: str, protocol: dict) -> None:
    """Choose on the earliest cutoff alone; only the winner meets the later ones."""
    first = predicted(
        [*published, *rivals], data, **protocol | {"cutoffs": protocol["cutoffs"][:1]}
    )
    show(first)
    means = first.groupby("model")["interval_score"].mean()
    best = min(rivals, key=lambda model: means[model.name])
    rows = predicted([*published, best], data, **protocol)
    show(rows)
    rng = np.random.default_rng(1)
    for cutoff, own in rows.groupby("cutoff"):
        sums = own.groupby(["population", "model"])["interval_score"].sum().unstack()
        resampled = rng.multinomial(len(sums), np.full(len(sums), 1 / len(sums)), 4000) @ sums
        for name in published:
            low, high = np.quantile(1 - resampled[best.name] / resampled[name], [0.025, 0.975])
            gain = 1 - sums[best.name].sum() / sums[name].sum()
            print(
                f"{cutoff}: {best.name} is {gain:.1%} better than {name} "
                f"(95%: {low:.1%} to {high:.1%})"
            )


def beat_tfr() -> None:
    own_sd = tx.Pooled(world=tx.Normal(-1.5, 1), spread=[tx.HalfNormal(0.5)])
    smoothers = {
        "ar1": tx.AR1(sd=tx.HalfNormal()),
        "arma11": tx.ARMA11(sd=tx.HalfNormal()),
        "level-noise": tx.LevelNoise(),
        "white-noise, pooled sd": tx.WhiteNoise(sd=own_sd),
        "ar1, pooled sd": tx.AR1(sd=own_sd),
    }
    rivals = [
        tx.preset("tfr-spline").replace(name=f"spline, {name}", smoother=own)
        for name, own in smoothers.items()
    ]
    contest(["tfr-spline", "tfr-double-logistic"], rivals, "wpp2019-tfr", TFR)


def beat_mcpr() -> None:
    spline = tx.preset("mcpr-spline")
    own_sd = tx.Pooled(world=tx.Normal(-3.5, 1), spread=[tx.HalfNormal(0.5)])
    rivals = [
        spline.replace(name="errors on the logit scale", data_model=tx.NormalErrors(scale="link")),
        spline.replace(name="NOS", data_model=tx.NOS()),
        spline.replace(name="ARMA(1, 1)", smoother=tx.ARMA11()),
        spline.replace(name="Matérn", smoother=tx.Matern()),
        spline.replace(name="AR(1), pooled sd", smoother=spline.smoother.replace(sd=own_sd)),
    ]
    contest(["mcpr-spline"], rivals, "un-mcpr", MCPR)


if __name__ == "__main__":
    parts = {
        part.__name__.replace("_", "-"): part
        for part in (tfr, mcpr, findings, mcpr_rest, beat_tfr, beat_mcpr)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--data", type=Path, help="holds mcpr.csv and tfr_phase2.csv")
    parser.add_argument("--quick", action="store_true", help="approximate fits")
    options = parser.parse_args()
    for part in options.parts or parts:
        print(f"\n== {part}", flush=True)
        parts[part]()
