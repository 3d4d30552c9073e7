"""Rates of broad age groups and of all regions together, formed draw by draw."""

from collections.abc import Mapping, Sequence

import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.causes.read import paper
from tmmp_explorer.mortality.causes.read.counts import CauseCounts, match_label

Merged = Mapping[str, Sequence[str]]


def age_groups(counts: CauseCounts, given: Merged | None) -> dict[str, list[str]]:
    labels = counts.labels("age")
    if given is None:
        return paper.broad_ages(labels)
    if not (isinstance(given, Mapping) and given) or any(
        isinstance(ages, str) or not len(ages) for ages in given.values()
    ):
        raise InputError(f"Give the ages of each broad group, as in {{'young': {labels[:2]}}}.")
    return {
        str(name): list(dict.fromkeys(match_label("age", age, labels) for age in ages))
        for name, ages in given.items()
    }


def region_groups(counts: CauseCounts) -> dict[str, list[str]]:
    regions = counts.labels("region")
    return ({"All": regions} if len(regions) > 1 else {}) | {name: [name] for name in regions}


def merged_rates(
    rates: xr.DataArray, counts: CauseCounts, regions: Merged, ages: Merged
) -> xr.DataArray:
    """Means weighted by exposure. A year with no count takes its exposure from those beside it."""
    known = counts.grid["exposure"].mean("cause").reindex(year=rates["year"])
    by_year = known.stack(series=["region", "age"]).to_pandas().interpolate(limit_direction="both")
    exposure = known.copy(data=by_year.to_numpy().T.reshape(known.shape))
    if exposure.isnull().any():
        raise InputError("Ages are merged by their exposure, and a region has none at some age.")
    deaths = rates * exposure
    for dim, groups in (("age", ages), ("region", regions)):
        deaths, exposure = (
            xr.concat(
                [whole.sel({dim: list(own)}).sum(dim) for own in groups.values()], dim
            ).assign_coords({dim: list(groups)})
            for whole in (deaths, exposure)
        )
    return (deaths / exposure).transpose(*rates.dims)
