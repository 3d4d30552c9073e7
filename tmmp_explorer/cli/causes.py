"""`tmmp causes`: age- and cause-specific mortality from registration counts."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import check_writable


def _group_option(factor: str) -> Any:
    return typer.Option(
        f"--{factor}-group",
        metavar="LABEL=GROUP",
        help=f"Which {factor}s share a walk: repeat it for each, or give `separate` or `together`.",
    )


def causes(
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA",
            help="A file with region, age, cause, year, deaths and exposure, or causes-teaching.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FIT.nc", help="Where to save the fit.")
    ] = None,
    observed: Annotated[
        bool,
        typer.Option("--observed", help="Only print each cause's share of the deaths counted."),
    ] = False,
    model: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.toml", help="The fields of a CauseModel. Options override it."),
    ] = None,
    smoother: Annotated[
        str | None,
        typer.Option(metavar="rw2|ar1|…|none", help="The prior of each walk. [default: rw2]"),
    ] = None,
    no_interactions: Annotated[
        bool, typer.Option("--no-interactions", help="Leave out the two-way interactions.")
    ] = False,
    correlated: Annotated[
        bool, typer.Option("--correlated", help="Correlate the causes' overdispersion.")
    ] = False,
    multistage: Annotated[
        str | None,
        typer.Option(metavar="independent|shared", help="Fit the comparator, and draw this way."),
    ] = None,
    region_group: Annotated[list[str] | None, _group_option("region")] = None,
    age_group: Annotated[list[str] | None, _group_option("age")] = None,
    cause_group: Annotated[list[str] | None, _group_option("cause")] = None,
    structural_zero: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AGE=CAUSE",
            help="A cause that is impossible at an age. Repeatable; `none` turns off the paper's.",
        ),
    ] = None,
    ahead: Annotated[int, typer.Option(help="Years to project past the last count.")] = 0,
    holdout: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also refit without the last year, and predict it."),
    ] = None,
    columns: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    seed: common.Seed = 1,
    chains: common.Chains = None,
    draws: Annotated[int, typer.Option(help="Draws of each chain; more if need be.")] = 500,
    engine: common.Engine = "auto",
) -> None:
    """Fit death rates by region, age, cause and year.

    Then `tmmp export FIT.nc` gives estimates, all_cause, fractions, broad_ages, residuals,
    residual_groups, criteria, parameters or diagnostics.
    """
    from tmmp_explorer.data import to_csv
    from tmmp_explorer.mortality.causes import CauseModel, fit_causes, read_causes

    if observed == bool(out) or (observed and holdout):
        raise InputError("Give either --out FIT.nc for a fit, or --observed for a table.")
    for path in filter(None, (out, holdout)):
        check_writable(path)
    options = {
        "smoother": smoother and smoother.lower(),
        "interactions": False if no_interactions else None,
        "correlated": correlated or None,
        "multistage": multistage,
        "region_groups": _grouping(region_group, "--region-group"),
        "age_groups": _grouping(age_group, "--age-group"),
        "cause_groups": _grouping(cause_group, "--cause-group"),
    }
    given = {name: value for name, value in options.items() if value is not None}
    chosen = CauseModel(**(_model_file(model) if model else {}) | given)
    counts = read_causes(
        data,
        columns=common.roles(columns),
        where=common.pairs(where, "--where"),
        sheet=sheet,
        structural_zeros=_zeros(structural_zero),
    )
    common.note(f"Read {counts.name}: {counts.summary}.", *counts.notes)
    if not out:
        return common.print_table(counts.fractions())
    with common.progress_bar() as show:
        fit = fit_causes(
            counts,
            chosen,
            ahead=ahead,
            seed=seed,
            chains=chains,
            draws=draws,
            engine=engine,
            progress=show,
        )
    common.save_fit(fit, out)
    if holdout:
        with common.progress_bar() as show:
            table = fit.holdout(progress=show)
        common.write(holdout, to_csv(table))
        caution = "" if table["converged"].all() else " The refit did not converge."
        common.note(
            f"Held out {table['year'].iloc[0]}: {table['inside_95'].mean():.1%} of {len(table)} "
            f"counts are inside their 95% intervals.{caution}\nSaved {holdout}"
        )


def _grouping(items: list[str] | None, option: str) -> str | dict[str, str] | None:
    if not items:
        return None
    if len(items) == 1 and "=" not in items[0]:
        return items[0]
    groups = common.pairs(items, option)
    for label, names in groups.items():
        if len(set(names)) > 1:
            raise InputError(f"{option} puts {label!r} in more than one group.")
    return {label: names[0] for label, names in groups.items()}


def _zeros(items: list[str] | None) -> list[tuple[str, str]] | None:
    if not items:
        return None
    by_age = common.pairs([item for item in items if item != "none"], "--structural-zero")
    return [(age, cause) for age, names in by_age.items() for cause in names]


def _model_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not a TOML file: {error}.") from error


def register(app: typer.Typer) -> None:
    app.command()(causes)
