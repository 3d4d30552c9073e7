"""The joint model's bias and coverage on histories simulated by the month.

python benchmarks/births_months.py [REPLICATES]

Each replicate is a new teaching set, whose census is unbiased. The paper's form, in whole years, is
fitted to every third.
"""

import sys

import pandas as pd

from tmmp_explorer import mortality

FORMS = {
    "default": {},
    "no bias terms": {"bias": False},
    "no bias terms, whole years": {"bias": False, "whole_years": True},
}


def replicate(seed: int) -> pd.DataFrame:
    world = mortality.simulate_births(seed=seed)
    full = mortality.read_full_histories(world.births, women=world.women)
    summary = mortality.read_summary_histories(world.summary)
    tables = []
    for form, options in list(FORMS.items())[: 2 if seed % 3 else 3]:
        fit = mortality.fit_births(
            full, summary=summary, neighbours=world.neighbours, chains=2, draws=300, **options
        )
        cells = fit.estimates().merge(world.truth).query("region != 'All'")
        scores = cells[["period"]].assign(
            bias=100 * (cells["median"] / cells["u5mr"] - 1),
            coverage=100 * cells["u5mr"].between(cells["lower_95"], cells["upper_95"]),
            converged=100 * fit.converged,
            cautioned=100 * bool(fit.cautions),
        )
        tables.append(scores.groupby("period").mean().assign(form=form))
        print(seed, form, *fit.cautions, file=sys.stderr)
    return pd.concat(tables).reset_index()


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 24
    groups = pd.concat(map(replicate, range(1, replicates + 1))).groupby(["form", "period"])
    errors = groups[["bias", "coverage"]].sem().add_suffix("_mcse")
    print(groups.mean().join(errors).round(1).to_string())
