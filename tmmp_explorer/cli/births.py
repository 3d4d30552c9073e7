"""`tmmp brass` and `tmmp births`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import check_writable

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("joint", "direct", "cohort", "pooled", "children", "fertility")

Family = Annotated[
    str, typer.Option(metavar="north|south|east|west", help="The Coale-Demeny life tables.")
]
SurveyDate = Annotated[
    float | None,
    typer.Option(help="The summary histories' date, such as 1976.7, in place of a column year."),
]
Hiv = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Ratios of reported to true mortality.")
]
AsObservations = Annotated[
    bool, typer.Option("--observations", help="Print the estimates as data for `tmmp fit`.")
]


def register(app: typer.Typer) -> None:
    app.command()(brass)
    app.command()(births)


def brass(
    file: Annotated[
        Path, typer.Argument(help="mother_age, women, ceb, cd; or a DHS women's recode.")
    ],
    family: Family = "west",
    survey_date: SurveyDate = None,
    hiv: Hiv = None,
    observations: AsObservations = False,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
) -> None:
    """Estimate child mortality from children ever born and children dead."""
    from tmmp_explorer.mortality import births as methods

    summary = methods.read_summary_histories(
        file,
        survey_date=survey_date,
        columns=common.roles(column),
        where=common.pairs(where, "--where"),
        sheet=sheet,
    )
    ratios = methods.read_hiv(hiv, summary.frame["source"].unique())
    table = methods.brass(summary, family=family, hiv=ratios)
    common.note(*summary.notes, *ratios.notes)
    if summary.frame["date"].isna().any() and not observations:
        common.note("The estimates have no dates: give --survey-date, or a column year.")
    _print(table, observations=observations)


def births(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[BIRTHS]...", help="DHS births recodes.")
    ] = None,
    women: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A women's recode, for fertility. Repeatable."),
    ] = None,
    summary: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Summary histories. Repeatable.")
    ] = None,
    neighbours: Annotated[
        Path | None, typer.Option(metavar="FILE", help="region_a, region_b; or a GeoJSON map.")
    ] = None,
    hiv: Hiv = None,
    shares: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="region, urban, births: the weights of the strata."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FIT.nc", help="Where to save the joint model's fit.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="|".join(_METHODS), help="All but joint print a table.")
    ] = "joint",
    observations: AsObservations = False,
    fertility: Annotated[
        str, typer.Option(metavar="smooth|bands|FILE", help="What dates the summary's births.")
    ] = "smooth",
    bias: Annotated[bool, typer.Option(help="Let summary histories differ in level.")] = True,
    urban: Annotated[bool, typer.Option(help="Use an urban term where the data allow.")] = True,
    age_classes: Annotated[int, typer.Option(metavar="6|3", help="Intercepts by age.")] = 6,
    period_years: Annotated[int, typer.Option(help="The length of a period.")] = 5,
    period_start: Annotated[int, typer.Option(help="A year in which a period starts.")] = 2000,
    whole_years: Annotated[
        bool | None,
        typer.Option(help="Date the summary's births in whole years, as the paper does."),
    ] = None,
    months: Annotated[int, typer.Option(help="The length of the cohort method's window.")] = 60,
    windows: Annotated[int, typer.Option(help="How many such windows.")] = 1,
    family: Family = "west",
    survey_date: SurveyDate = None,
    region: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The recodes' region, in place of v024.")
    ] = None,
    map_name: Annotated[
        str | None, typer.Option(metavar="PROPERTY", help="What names the regions of a map.")
    ] = None,
    calendar_shift: Annotated[
        int | None, typer.Option(metavar="MONTHS", help="Add this to the recodes' dates.")
    ] = None,
    column: common.Columns = None,
    seed: common.Seed = 1,
    chains: common.Chains = None,
    draws: Annotated[int, typer.Option(help="Draws in each chain.")] = 1000,
    engine: common.Engine = "auto",
    example: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Only write the simulated teaching set there."),
    ] = None,
) -> None:
    """Estimate under-five mortality from full birth histories, alone or with summary ones.

    Then `tmmp export FIT.nc` gives estimates, strata, trends, region_effects, parameters or
    diagnostics.
    """
    from tmmp_explorer.mortality import births as methods

    if example:
        common.note(*(f"Wrote {path}" for path in methods.simulate_births(seed=seed).save(example)))
        return
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    given = {"out": out, "neighbours": neighbours, "shares": shares, "summary": summary}
    _check_options(method, given | {"hiv": hiv, "observations": observations})
    if not files and not (summary and method in ("joint", "children")):
        raise InputError("Give a births recode. `tmmp births --example FOLDER` writes one to try.")
    if out:
        check_writable(out)
    elif method == "joint" and files:
        raise InputError("Give --out FIT.nc for the joint model, or --method direct for a table.")

    periods: dict[str, Any] = {"period_years": period_years, "period_start": period_start}
    if method == "direct" and not (region or calendar_shift is not None):
        # Left unread, since this method also takes a table of child-months.
        table = methods.direct_estimates(files or [], hiv=hiv, **periods)
        return _print(table, observations=observations)
    full = summaries = None
    if files:
        full = methods.read_full_histories(
            files, women=women, region=region, calendar_shift=calendar_shift
        )
        common.note(*full.notes)
    if summary:
        summaries = methods.read_summary_histories(
            summary, survey_date=survey_date, columns=common.roles(column)
        )
        common.note(*summaries.notes)

    names = full.births["region"].unique() if full else ()
    graph = neighbours and methods.read_neighbours(neighbours, name=map_name, regions=names)
    common.note(*(graph.notes if graph else ()))

    if method == "children":
        common.print_table(methods.children_by_age(full, summary=summaries))
    elif full and method == "fertility":
        common.print_table(
            methods.estimate_fertility(full, neighbours=graph, urban=urban, **periods)
        )
    elif full and method == "cohort":
        common.print_table(methods.cohort_rates(full, months=months, windows=windows))
    elif full and method != "joint":
        frames = [full.births] + ([summaries.frame] if summaries else [])
        ratios = methods.read_hiv(
            hiv, [name for frame in frames for name in frame["source"].unique()]
        )
        common.note(*ratios.notes)
        table = methods.direct_estimates(full, hiv=ratios, **periods)
        if method == "pooled":
            indirect = [methods.brass(summaries, family=family, hiv=ratios)] if summaries else []
            table = methods.pool_estimates(table, *indirect, **periods)
        _print(table, observations=observations)
    else:
        with common.progress_bar() as progress:
            fit = methods.fit_births(
                full,
                summary=summaries,
                neighbours=graph,
                hiv=hiv,
                shares=shares,
                fertility=fertility,
                bias=bias,
                urban=urban,
                age_classes=age_classes,
                whole_years=whole_years,
                seed=seed,
                chains=chains,
                draws=draws,
                engine=engine,
                progress=progress,
                **periods,
            )
        assert out
        common.save_fit(fit, out)


def _check_options(method: str, given: dict[str, object]) -> None:
    """Refuse an input or output that the method would ignore."""
    used = {
        "joint": {"out", "neighbours", "shares", "summary", "hiv"},
        "direct": {"hiv", "observations"},
        "cohort": set(),
        "children": {"summary"},
        "fertility": {"neighbours"},
        "pooled": {"hiv", "observations", "summary"},
    }
    for name, value in given.items():
        if value and name not in used[method]:
            raise InputError(f"--{name} does not apply to --method {method}.")


def _print(table: pd.DataFrame, *, observations: bool) -> None:
    from tmmp_explorer.mortality.births import as_observations

    common.print_table(as_observations(table).frame if observations else table)
