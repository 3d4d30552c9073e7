"""A program written against a release keeps working: no line of surface.txt may stop being true.

To pin what has been added: python tests/promises/test_surface.py
"""

import inspect
from pathlib import Path

import typer

import tmmp_explorer as tx
from tmmp_explorer import cli, mortality, plots
from tmmp_explorer.analysis.simulation import Simulation
from tmmp_explorer.app.explorer import PAGES, Explorer
from tmmp_explorer.data import CATALOGUE, ROLES
from tmmp_explorer.fitting.shipped import shipped_fit
from tmmp_explorer.model.presets import PRESETS

PINNED, STORED = Path(__file__).with_name("surface.txt"), Path(__file__).with_name("stored")


def arguments(name, function):
    yield name
    for place, (key, own) in enumerate(inspect.signature(function).parameters.items()):
        if (
            key != "self"
            and not key.startswith("_")
            and own.kind in (own.POSITIONAL_OR_KEYWORD, own.KEYWORD_ONLY)
        ):
            position = f"{place}: " * (own.kind != own.KEYWORD_ONLY)
            yield f"{name}({position}{key}{'=' * (own.default is not own.empty)})"


def members(name, cls):
    yield name
    if hasattr(cls, "kind"):
        yield f"{name} is {cls.kind}"
    yield from (f"{name}({field}=)" for field in getattr(cls, "model_fields", ()))
    yield from (
        f"{name}.{key}" for key in getattr(cls, "__dataclass_fields__", ()) if key[0] != "_"
    )
    # A component's methods are for those who write one, so only the bases' are promised.
    if hasattr(cls, "family"):
        yield from (f"{name}.{key}" for key in sorted(cls.__abstractmethods__))
        return
    for base in (base for base in cls.__mro__ if base.__module__.startswith("tmmp_explorer")):
        for key, own in vars(base).items():
            from_a_library = key.startswith(("model_", "param")) and key != "parameters"
            if not (key.startswith("_") or from_a_library or (cls, key) == (Explorer, "name")):
                yield from (
                    arguments(f"{name}.{key}", own)
                    if inspect.isfunction(own)
                    else [f"{name}.{key}"]
                )


def commands(name, command):
    yield name
    for option in command.params:
        yield from (f"{name} {flag}" for flag in (*option.opts, *option.secondary_opts))
    for key, own in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {key}", own)


def answers(fit):
    name, fertility = fit.populations[0], shipped_fit()
    yield "change", tx.change(fit, 2010, 2020)
    yield "demand_satisfied", tx.demand_satisfied(fit, fit)
    yield "differences", tx.differences({"a": fit, "b": fit}, 2020)
    yield "error_densities", tx.error_densities(fit)
    yield "explain", tx.explain(fit, fit, name)
    yield "influence", tx.influence(fit, name)
    yield "phases", tx.phases(fertility)
    yield "search", tx.search(fit.data, minutes=1e-9)
    yield "sensitivity", tx.sensitivity(fit)
    yield "shared_shocks", tx.shared_shocks(fit)
    yield "smoother_sd", tx.smoother_sd(fit)
    yield "trajectories", tx.trajectories(fit, name, draws=1).filter(regex=r"^\D")


def tables():
    for path in sorted(STORED.glob("1/*.nc")):
        fit = tx.load(path)
        yield from ((f"{fit._kind} {name}", getattr(fit, name)()) for name in fit._tables)
    fit = tx.load(STORED / "1" / "tmmp.nc")
    yield "check", fit.data.frame.iloc[:, :5]
    yield "compare", tx.compare([fit, fit])
    yield "overview", tx.overview(fit)
    yield "verdicts", tx.verdicts({"a": fit}).filter(regex="^(?!fit: )")
    yield "aggregate", tx.aggregate(fit, dict.fromkeys(fit.populations, 1))
    yield "reaching", tx.reaching(fit, 0.5, 2020)
    yield "shares", tx.shares(fit, fit)
    yield from answers(fit)
    rows = tx.predictions(
        fit.model.replace(data_model=tx.NormalErrors()), fit.data, cutoffs=2012, quick=True
    )
    yield "predictions", rows.drop(columns=fit.data.frame.columns[5:], errors="ignore")
    yield "validate", tx.scores(rows)
    world = mortality.simulate_births(survey_women=100, census_women=200)
    yield "brass", mortality.brass(world.summary)
    yield "direct", mortality.direct_estimates(world.births)
    yield "cohort", mortality.cohort_rates(world.births)


def surface():
    for module in (tx, plots, mortality):
        for key in module.__all__:
            name, own = (
                f"{module.__name__.removeprefix('tmmp_explorer')}.{key}".lstrip("."),
                getattr(module, key),
            )
            yield from members(name, own) if inspect.isclass(own) else arguments(name, own)
    for cls in (Explorer, Simulation):
        yield from members(cls.__name__, cls)
    yield from commands("tmmp", typer.main.get_command(cli._app()))
    for what, names in {"preset": PRESETS, "data": CATALOGUE, "role": ROLES, "view": PAGES}.items():
        yield from (f"{what} {name}" for name in names)
    for name, table in tables():
        yield from (f"{name} column {column}" for column in table)


def test_nothing_pinned_has_gone():
    assert set(PINNED.read_text("utf-8").splitlines()) - set(surface()) == set()


if __name__ == "__main__":
    lines = {*PINNED.read_text("utf-8").splitlines(), *surface()}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
