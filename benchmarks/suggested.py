"""The suggested model on real indicators of six kinds: does it converge, stay in range and cover?

python benchmarks/suggested.py FOLDER [INDICATOR ...] [--countries N]

FOLDER holds the files of github.com/open-numbers/ddf--gapminder--gapminder_world.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from measure import OUT

import tmmp_explorer as tx
from tmmp_explorer.analysis.validation import outcome, splits_of

FIRST_YEAR, YEARS, HELD_OUT = 1990, 22, 5
INDICATORS = {
    "DTP3 coverage": "dtp3_immunized_percent_of_one_year_olds",
    "HIV prevalence": "adults_with_hiv_percent_age_15_49",
    "under-five mortality": "under_five_mortality_from_cme_per_1000_born",
    "life expectancy": "life_expectancy_years",
    "GDP growth": "gdp_per_capita_yearly_growth",
    "TB cases": "all_forms_of_tb_number_of_new_cases_reported",
}
# These played no part in setting the rules.
FURTHER = {
    "measles coverage": "mcv_immunized_percent_of_one_year_olds",
    "neonatal mortality": "newborn_mortality_rate_per_1000",
    "population growth": "population_growth_annual_percent",
    "malaria deaths": "malaria_number_of_deaths_reported",
}


def read(folder: Path, concept: str, countries: int) -> tx.Observations:
    names = pd.read_csv(folder / "ddf--entities--geo--country.csv", index_col="country")["name"]
    table = pd.read_csv(folder / f"ddf--datapoints--{concept}--by--geo--time.csv")
    table = table[table["time"].between(FIRST_YEAR, FIRST_YEAR + YEARS - 1)]
    drawn = table["geo"].drop_duplicates().sample(frac=1, random_state=1).head(countries)
    table = table[table["geo"].isin(drawn)]
    rows = {"country": table["geo"].map(names), "year": table["time"], "value": table[concept]}
    is_share = "percent_of" in concept or "percent_age" in concept
    return tx.read(pd.DataFrame(rows).dropna(), percent=is_share)


def measured(data: tx.Observations, model: tx.Model | None = None) -> dict[str, object]:
    cutoff, started = data.frame["year"].max() - HELD_OUT + 1, time.process_time()
    (split,) = splits_of(data, [cutoff], "all", 0, None, 1)
    rows, fit = outcome(model, data, split, 0.95, seed=1, workspace=OUT / "suggested")
    inside, table = rows["value"].between(rows["lower"], rows["upper"]), fit.estimates()
    model = fit.model
    return {
        "model": f"{model.link.kind}, {model.systematic.kind}, {model.smoother.kind}, "
        f"{model.data_model.kind}",
        "countries": len(fit.populations),
        "converged": fit.converged,
        "R-hat": fit.diagnostics()["max_r_hat"].item(),
        "cautions": fit.cautions,
        "held out": len(rows),
        "inside": inside.mean(),
        "inside, last year": inside[rows["year"] == rows["year"].max()].mean(),
        "least limit": table["lower_95"].min(),
        "greatest limit": table["upper_95"].max(),
        "rows cautioned": (table["caution"] != "").mean(),
        "rows to review": fit.outliers()["needs_review"].mean(),
        "CPU seconds": time.process_time() - started,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("indicators", nargs="*", default=[*INDICATORS, *FURTHER])
    parser.add_argument("--countries", type=int, default=300, help="drawn at random")
    options = parser.parse_args()
    for name in options.indicators:
        data = read(options.folder, (INDICATORS | FURTHER)[name], options.countries)
        found = (f"{key}: {value}" for key, value in measured(data).items())
        print(f"\n{name}", *found, sep="\n", flush=True)
