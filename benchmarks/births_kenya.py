"""Wilson and Wakefield's simulation on Kenya's 47 counties: the four columns of their Table 1.

python benchmarks/births_kenya.py KENYA_COUNTY_EDGES.csv [SEED]
"""

import os
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import logit

from tmmp_explorer import mortality
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.mortality.births import BirthsFit, fit
from tmmp_explorer.mortality.births.model import fertility, shares, study
from tmmp_explorer.mortality.births.model.joint import JointModel
from tmmp_explorer.mortality.births.read import hiv
from tmmp_explorer.mortality.births.read.periods import Periods
from tmmp_explorer.mortality.births.simulate import truth as simulation

SETTINGS = {"seed": 1, "chains": 2, "draws": 600}
TRUTH = {
    **dict(zip(["beta[0]", "beta[1-4]", "beta[5+]"], np.exp(simulation.BETA), strict=True)),
    "kappa_time": np.nan,
    "kappa_space": simulation.KAPPA_SPACE,
    "kappa_iid": simulation.KAPPA_IID,
}


def main(edges: str, seed: int) -> None:
    world = mortality.simulate_births(
        edges, survey_women=4000, census_women=20_000, urban_share=0, whole_years=True, seed=seed
    )
    full = mortality.read_full_histories(world.births, women=world.women)
    summary = mortality.read_summary_histories(world.summary)
    print(full, summary, sep="\n")

    def joint(**options: object) -> BirthsFit:
        return mortality.fit_births(
            full, neighbours=world.neighbours, bias=False, age_classes=3, **SETTINGS, **options
        )

    def with_true_births() -> BirthsFit:
        # No real census knows these, so the public function does not take them.
        sampler = Sampler()
        aligned = study.align(full, summary, world.neighbours, Periods(), urban=False)
        model = JointModel(aligned, hiv.read_hiv(None, []), age_classes=3, bias=False)
        keys = ["region", "mother_age"]
        born = world.timing.pivot(index=keys, columns="years_ago", values="births")
        born = born.reindex(pd.MultiIndex.from_frame(model.children[keys]))
        born = born.reindex(columns=fertility.YEARS_AGO).fillna(0).to_numpy()
        timing = born / born.sum(axis=1, keepdims=True)
        weights = shares.birth_shares(aligned, None)
        return fit.sample(model, timing, weights, sampler, "given", **SETTINGS)

    known = pd.DataFrame({"mother_age": simulation.AGES, "fertility": simulation.FERTILITY})
    columns: dict[str, Callable[[], BirthsFit]] = {
        "full only": joint,
        "+ true births": with_true_births,
        "+ true fertility": lambda: joint(summary=summary, fertility=known),
        "+ estimated fertility": lambda: joint(summary=summary, fertility="bands"),
    }
    fits, table = {}, {"truth": {name: f"{value:.4g}" for name, value in TRUTH.items()}}
    for name, run in columns.items():
        before = sum(os.times()[:4])
        fits[name] = run()
        table[name] = describe(fits[name], world.truth, sum(os.times()[:4]) - before)
    print(pd.DataFrame(table).fillna("").to_string())

    gain = fits["+ estimated fertility"].gain_over(fits["full only"]).query("region != 'All'")
    by_period = gain.groupby("period").agg(
        sd_full_only=("sd_logit_baseline", "mean"),
        sd_both=("sd_logit", "mean"),
        least_excess=("excess", "min"),
        mean_excess=("excess", "mean"),
        most_excess=("excess", "max"),
    )
    print("\nThe sd of logit U5MR, over the counties", by_period.round(3).to_string(), sep="\n")


def describe(result: BirthsFit, truth: pd.DataFrame, cpu: float) -> dict[str, str]:
    limits = result.parameters().set_index("parameter")[["median", "lower_95", "upper_95"]]
    limits[limits.index.str.startswith("beta")] = limits.iloc[:3].map(np.exp)
    cells = result.estimates().merge(truth).query("region != 'All'")
    inside = cells["u5mr"].between(cells["lower_95"], cells["upper_95"])
    error = logit(cells["median"]) - logit(cells["u5mr"])
    run = result.diagnostics().iloc[0]
    return {name: "{:.4g} ({:.4g}, {:.4g})".format(*limits.loc[name]) for name in TRUTH} | {
        "U5MR inside 95%": f"{inside.mean():.1%}",
        "rms error of logit U5MR": f"{np.sqrt(np.mean(error**2)):.4f}",
        "converged": str(run["converged"]),
        "R-hat, ESS": f"{run['max_r_hat']:.3f}, {run['min_ess_bulk']:.0f}",
        "divergent": f"{run['divergent_share']:.2%}",
        "seconds (CPU)": f"{run['seconds']:.0f} ({cpu:.0f})",
    }


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 1)
