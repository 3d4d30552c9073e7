"""The validation tables of Susmann and Alkema (2025), whose own figures are in published.csv.

    python benchmarks/published.py [PART ...] [--data FOLDER]

The parts are tfr and mcpr, which rewrite their tables in the docs, and findings.
Fits are kept in benchmarks/out/published, so an interrupted run resumes.
"""

import argparse
from pathlib import Path

import pandas as pd
from measure import OUT, source, write_table

import tmmp_explorer as tx
from tmmp_explorer.analysis.validation import outcome, splits_of

KEPT = OUT / "published"
PAPER = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=["table", "row", "column"])
TFR = {"cutoffs": [2004, 2009, 2014], "level": 0.8, "score_where": {"in_phase3": False}}
MCPR = {"cutoffs": [2010, 2015], "as_given": True}  # with errors imputed as in the paper


def predicted(models: list, data: str, table: str, **protocol: object) -> pd.DataFrame:
    """The models are in the order of the paper's table, and take its names."""
    rows = tx.predictions(models, source(data, options.data), workspace=KEPT, **protocol)
    names = zip(rows["model"].unique(), PAPER.loc[table].index.unique("row"), strict=True)
    return rows.assign(model=rows["model"].map(dict(names)))


def in_cells(numbers: pd.DataFrame) -> pd.Series:
    return numbers.map(lambda number: f"{number:z.1f}".replace("-", "−")).agg(", ".join, axis=1)


def beside_the_paper(name: str, scores: pd.DataFrame, row: str, column: str) -> None:
    paper = PAPER.loc[name]
    found = scores.astype({column: str}).set_index([row, column]).loc[paper.index]
    ours = 100 * found[paper.columns]
    doubts = found["converged"].map({True: "", False: ", not converged"})
    cells = {"ours": in_cells(ours) + doubts, "paper": in_cells(paper)}
    lines = [
        {row: label, "": whose} | own[label].to_dict()
        for label in paper.index.unique("row")
        for whose, own in cells.items()
    ]
    write_table("published", name, pd.DataFrame(lines))
    print("The largest gaps:", (ours - paper).abs().max().round(1).to_dict(), flush=True)


def tfr() -> None:
    models = [*tx.grid("tfr-spline", {"systematic.knots": range(2, 8)}), "tfr-double-logistic"]
    rows = predicted(models, "wpp2019-tfr", "tfr", **TFR)
    beside_the_paper("tfr", tx.scores(rows), "model", "cutoff")
    by_region = tx.scores(rows[rows["cutoff"] == 2004], by="region")
    beside_the_paper("tfr-regions", by_region, "region", "model")


def mcpr() -> None:
    splines = tx.grid("mcpr-spline", {"systematic.degree": [2, 3], "systematic.knots": [5, 7]})
    rows = predicted(["mcpr-spline", *splines[1:], "mcpr-logistic"], "un-mcpr", "mcpr", **MCPR)
    beside_the_paper("mcpr", tx.scores(rows), "model", "cutoff")


def findings() -> None:
    """The paper's other findings, in the fits to the surveys before 2015."""
    data = tx.read(source("un-mcpr", options.data))
    [split] = splits_of(data, [2015], "latest", 0, None, 1)
    spline, logistic = (
        outcome(tx.preset(name), data, split, 0.95, seed=1, workspace=KEPT, as_given=True).fit
        for name in ("mcpr-spline", "mcpr-logistic")
    )
    curves = spline.transitions("Kenya").pivot(index="eta", columns="name", values="median")
    print(curves.iloc[:30].round(3).to_string())
    print(tx.smoother_sd([spline, logistic]).round(4).to_string())
    print(tx.differences([spline, logistic], 2030).round(3).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tfr, mcpr, findings)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--data", type=Path, help="holds mcpr.csv and tfr_phase2.csv")
    options = parser.parse_args()
    for part in options.parts or parts:
        print(f"\n== {part}", flush=True)
        parts[part]()
