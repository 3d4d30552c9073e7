"""The validation tables of Susmann and Alkema (2025).

    python benchmarks/published.py [PART ...] [--data FOLDER] [--quick]

The parts are tfr, mcpr (two presets), findings (in their fits) and mcpr-rest (the other splines).
Fits are kept in benchmarks/out/published, so an interrupted run resumes.
"""

import argparse
from pathlib import Path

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


if __name__ == "__main__":
    parts = {part.__name__.replace("_", "-"): part for part in (tfr, mcpr, findings, mcpr_rest)}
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
