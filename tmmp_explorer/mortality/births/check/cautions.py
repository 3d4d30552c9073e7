"""Doubts about the answer of the joint model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from tmmp_explorer.fits.cautions import Caution
from tmmp_explorer.mortality.births.model.joint import AGE_CLASSES
from tmmp_explorer.mortality.births.read.columns import ALL
from tmmp_explorer.mortality.births.read.hiv import HivRatios, read_hiv
from tmmp_explorer.mortality.births.read.periods import Periods

_FEWEST_DEATHS = 50
_LARGEST_BIAS = 1.5  # as an odds ratio; Malawi's census had 1.19
# The counts ignore clustering, so a gap must be both far beyond chance and large enough to matter.
_PLAIN_Z, _PLAIN_GAP = 4, 0.1


def find_cautions(
    posterior: xr.Dataset, description: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Iterator[Caution]:
    """`description` lacks its later keys in a fit of format 1, which was always in whole years."""
    child_years = tables["child_years"]
    summarised = tables["children"]["region"] if "children" in tables else ()
    hiv = HivRatios(tables["hiv"]) if "hiv" in tables else read_hiv(None, ())
    regions, years = posterior["region"].to_numpy().tolist(), description["period_years"]
    if (deaths := child_years["deaths"].sum()) < _FEWEST_DEATHS:
        yield Caution(
            "few",
            f"The full histories have only {deaths} deaths, too few to show a level and a trend. "
            "Add a survey, or use longer periods.",
        )
    if description["summary_sources"]:
        yield from _summary_histories(posterior, description)
    if unseen := sorted(set(regions) - set(child_years["region"]) - set(summarised)):
        text = "no child of its own informs the estimate. Do not rank it among the other regions."
        yield Caution.of("few", text, unseen)
    yield from _conflicts(
        child_years.assign(expected=_expected(posterior, child_years, hiv, years))
    )

    middle, label = posterior["date"].to_numpy()[-1], posterior["period"].to_numpy()[-1]
    if years > 1 and (last := description.get("last_date", np.inf)) < middle:
        yield Caution(
            "outside",
            f"the histories end in {last:.1f}, so the estimate for {label} describes only its "
            f"start. Let a period start in {round(last)} (period_start).",
            dict.fromkeys([ALL, *regions], ((float(middle), float(middle)),)),
        )


def _summary_histories(posterior: xr.Dataset, description: Mapping[str, Any]) -> Iterator[Caution]:
    if description.get("whole_years", True) and not description.get("births_in_whole_years"):
        yield Caution(
            "whole years",
            "The summary histories' births were dated in whole years, which on real histories puts "
            "the latest period too low. Fit again, without whole_years.",
        )
    if "beta_summary" in posterior:
        low, middle, high = np.exp(np.quantile(posterior["beta_summary"], [0.025, 0.5, 0.975]))
        if not (1 / _LARGEST_BIAS < middle < _LARGEST_BIAS or low < 1 < high):
            yield Caution(
                "conflict",
                f"The summary histories give {middle:.2f} times the odds of death of the full "
                "ones, more than a usual bias. Check their date and their columns of children "
                "born and dead, or fit without them.",
            )


def _expected(posterior: xr.Dataset, rows: pd.DataFrame, hiv: HivRatios, years: int) -> pd.Series:
    """The deaths in each row of the full histories, at the posterior mean."""
    mean = {
        name: posterior[name].mean(["chain", "draw"]).to_numpy()
        for name in ("beta", "phi", "region_effect", "beta_urban")
        if name in posterior
    }
    age, band = (np.digitize(rows["age"], AGE_CLASSES[n]) - 1 for n in (len(mean["beta"]), 3))
    period = posterior.get_index("period").get_indexer(rows["period"].map(Periods(years).label))
    surveys = list(zip(rows["source"], rows["period"], strict=True))
    ratios = {(source, first): hiv.of(source, first, years) for source, first in set(surveys)}
    logit = (
        mean["beta"][age]
        + mean["phi"][band, period]
        + mean["region_effect"][posterior.get_index("region").get_indexer(rows["region"])]
        + mean.get("beta_urban", 0) * (rows["residence"] == "urban")
        + np.log([ratios[survey] for survey in surveys])
    )
    return rows["trials"] * expit(logit)


def _conflicts(rows: pd.DataFrame) -> Iterator[Caution]:
    def plain(deaths: Any, expected: Any) -> Any:
        gap = abs(deaths - expected)
        return (gap > _PLAIN_Z * np.sqrt(expected)) & (gap > _PLAIN_GAP * expected)

    for source, survey in rows.groupby("source"):
        sums = survey.groupby("region")[["deaths", "expected"]].sum()
        deaths, expected = sums.sum()
        if plain(deaths, expected):
            yield Caution(
                "conflict",
                f"{source} has {deaths:,.0f} deaths where the fit expects {expected:,.0f}, so the "
                "sources disagree on the level. Keep the bias terms on, or fit the sources apart.",
            )
        # The median, so that one faulty region does not make the others seem to stray.
        level = ((sums["deaths"] + 0.5) / (sums["expected"] + 0.5)).median()
        if (apart := plain(sums["deaths"], level * sums["expected"])).any():
            yield Caution.of(
                "conflict",
                f"{source} plainly disagrees with the other sources here. Check that they mean the "
                "same area, and compare a fit to each.",
                sums.index[apart],
            )
