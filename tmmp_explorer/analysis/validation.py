"""Scoring models on rows that they have not seen."""

import itertools
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.holdout import (
    Split,
    blinded,
    checked_rulings,
    predicted,
    rulings_on,
    sealed,
    without_excluded,
)
from tmmp_explorer.data import Observations, read, read_table
from tmmp_explorer.data.files.sources import Where, select
from tmmp_explorer.design.layout import lay_out, taken_by
from tmmp_explorer.errors import Cancelled, FitError, InputError, optional_module, unknown
from tmmp_explorer.fitting.fit import Fit, fit
from tmmp_explorer.fitting.inputs import DataLike, Rulings
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.fitting.sampler import Progress, Sampler, check_settings
from tmmp_explorer.fitting.suggestion import suggest
from tmmp_explorer.model.data_models.screening import Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.model.spec import Spec

DESIGNS = ("latest", "all", "random")
Models = ModelLike | Sequence[ModelLike | None] | None


class Outcome(NamedTuple):
    rows: pd.DataFrame
    fit: Fit


@dataclass(frozen=True)
class _Task:
    name: str
    model: Model | None  # None for the one that the training rows suggest
    data: Observations
    split: Split
    level: float


def grid(model: ModelLike, choices: Mapping[str, Sequence[object]]) -> list[Model]:
    """Every combination of `{"systematic.knots": [5, 7], "smoother": ["ar1", "rw2"]}`."""
    base, models = as_model(model), []
    for values in itertools.product(*choices.values()):
        changes = dict(zip(choices, values, strict=True))
        words = [f"{path.rpartition('.')[2]}={value}" for path, value in changes.items()]
        models.append(_changed(base, changes).replace(name=" ".join([base.name, *words])))
    return models


def _changed(spec: Any, changes: Mapping[str, object]) -> Any:
    own = {path: value for path, value in changes.items() if "." not in path}
    spec = spec.replace(**own)
    for field in dict.fromkeys(path.partition(".")[0] for path in changes.keys() - own.keys()):
        if not isinstance(part := getattr(spec, field, None), Spec):
            raise unknown("part", field, (name for name, value in spec if isinstance(value, Spec)))
        prefix = f"{field}."
        inner = {p.removeprefix(prefix): v for p, v in changes.items() if p.startswith(prefix)}
        spec = spec.replace(**{field: _changed(part, inner)})
    return spec


def validate(
    models: Models, data: DataLike, *, by: str | Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """One row of `scores` for each model and cutoff. The options are those of `predictions`."""
    observations = read(data)
    check_by(by, observations)
    return scores(predictions(models, observations, **options), by=by)


def check_by(by: str | Sequence[str], data: Observations) -> None:
    """Refuse a column to split the scores by before the fits are made, not after."""
    known = [*data.frame, "horizon"]
    for column in [by] if isinstance(by, str) else by:
        if column not in known:
            raise unknown("column", column, known)


def predictions(
    models: Models,
    data: DataLike,
    *,
    cutoffs: float | Sequence[float] = (),
    design: str = "latest",
    share: float = 0.2,
    level: float = 0.95,
    score_where: Where | None = None,
    as_given: bool = False,
    rulings: Rulings = (),
    seed: int = 1,
    quick: bool = False,
    engine: str = "auto",
    chains: int | None = None,
    workspace: str | os.PathLike[str] | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Fit each model to the rows with `year < cutoff`, and predict the others: a row for each.

    `design` scores each population's "latest" held-out time or "all" of them, or leaves out a
    "random" `share`. `executor` is one of `concurrent.futures`, or a Dask scheduler's address.
    Finished fits stay in the `workspace` folder. A fit that fails gives one row that says why.

    A model of None is the one that the training rows suggest. `as_given` keeps the data's
    `possible_outlier` and imputed errors, though these may have been worked out from all rows.
    A survey that `rulings` exclude is neither fitted nor scored; other verdicts hold in training.
    """
    check_settings(seed=seed, chains=chains)
    Sampler(engine)  # refuses an unknown or missing engine, or every fit would fail on it
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level:g}.")
    observations = read(data)
    ruled = checked_rulings(rulings, observations)
    tasks = [
        _Task(name, model, own, split, level)
        for name, (model, own) in _checked(models, observations, ruled).items()
        for split in splits_of(own, np.ravel(cutoffs).tolist(), design, share, score_where, seed)
    ]
    options: dict[str, Any] = {
        "as_given": as_given,
        "rulings": ruled,
        "seed": seed,
        "quick": quick,
        "engine": engine,
        "chains": chains,
        "workspace": workspace,
    }
    tables = []
    if executor is None:
        for number, task in enumerate(tasks, start=1):

            def report(stage: str, done: float, number: int = number) -> None:
                if progress:
                    progress(f"Fit {number} of {len(tasks)}: {stage}", done)

            tables.append(_rows(task, **options, progress=report, cancel=cancel))
    else:
        tables = _spread(executor, tasks, options, progress, cancel)
    return pd.concat(tables, ignore_index=True)


def splits_of(
    data: Observations,
    cutoffs: list[float],
    design: str,
    share: float,
    where: Where | None,
    seed: int,
) -> list[Split]:
    if design not in DESIGNS:
        raise unknown("design", design, DESIGNS)
    if (design == "random") == bool(cutoffs):
        raise InputError("Give at least one cutoff year, or else the random design with none.")
    year = data.frame["year"].to_numpy()
    training = {cutoff: year < cutoff for cutoff in cutoffs}
    if design == "random":
        if not 0 < share < 1:
            raise InputError(f"share must be between 0 and 1, not {share:g}.")
        training = {np.nan: np.random.default_rng(seed).permutation(len(year)) >= share * len(year)}
    table = replace(read_table(data.frame), name=data.name)
    wanted = table.cells.index.isin(select(table, where).cells.index)
    splits = [Split.of(data, c, rows, latest=design == "latest") for c, rows in training.items()]
    if not all((split.scored & wanted).any() for split in splits):
        raise InputError(f"No held-out row has {dict(where or {})}.")
    return [replace(split, scored=split.scored & wanted) for split in splits]


def _checked(
    models: Models, data: Observations, rulings: Sequence[Ruling]
) -> dict[str, tuple[Model | None, Observations]]:
    """Under a name of its own, each model and the rows that it takes.

    One that cannot take these data is refused before any fit.
    """
    found: dict[str, tuple[Model | None, Observations]] = {}
    for given in [models] if isinstance(models, Model | str | os.PathLike | None) else models:
        model = suggest(without_excluded(data, rulings)) if given is None else as_model(given)
        lay_out(model, own := without_excluded(taken_by(model, data), rulings))
        name = unique(model.name, found)
        found[name] = None if given is None else model.replace(name=name), own
    if not found:
        raise InputError("Give at least one model.")
    return found


def outcome(
    model: Model | None,
    data: Observations,
    split: Split,
    level: float,
    *,
    as_given: bool = False,
    rulings: Sequence[Ruling] = (),
    **options: Any,
) -> Outcome:
    """The split is of data `without_excluded`."""
    data = data if as_given else sealed(data, split)
    model, training = blinded(model, data, split)
    result = fit(model, training, rulings=rulings_on(training, rulings), **options)
    rows = predicted(result, data, split, level, options["seed"])
    labelled = _labelled(rows, result.name, split, level, result.converged, result.verdict)
    return Outcome(labelled, result)


def _rows(task: _Task, **options: Any) -> pd.DataFrame:
    try:
        rows = outcome(task.model, task.data, task.split, task.level, **options).rows
    except (FitError, InputError) as error:
        return _failed(task, error)
    return rows.assign(model=task.name)


def _failed(task: _Task, error: BaseException) -> pd.DataFrame:
    row = pd.DataFrame({"value": [np.nan]})
    return _labelled(row, task.name, task.split, task.level, False, f"Failed: {error}")


def _labelled(
    rows: pd.DataFrame, name: str, split: Split, level: float, converged: bool, verdict: str
) -> pd.DataFrame:
    cutoff = int(split.cutoff) if split.cutoff % 1 == 0 else split.cutoff
    table = rows.assign(
        model=name, cutoff=cutoff, level=level, converged=converged, verdict=verdict
    )
    return table[["model", "cutoff", *table.columns.drop(["model", "cutoff"])]]


def _spread(
    executor: Executor | str,
    tasks: list[_Task],
    options: Mapping[str, Any],
    progress: Progress | None,
    cancel: threading.Event | None,
) -> list[pd.DataFrame]:
    with connected(executor) as pool:
        futures = [pool.submit(_rows, task, **options) for task in tasks]
        try:
            for done, _ in enumerate(as_completed(futures), start=1):
                if cancel and cancel.is_set():
                    raise Cancelled("The validation was cancelled.")
                if progress:
                    progress(f"Fitting {len(tasks)} models", done / len(tasks))
        finally:
            for future in futures:
                future.cancel()
    return [
        _failed(task, error) if (error := future.exception()) else future.result()
        for task, future in zip(tasks, futures, strict=True)
    ]


@contextmanager
def connected(executor: Executor | str) -> Iterator[Executor]:
    if not isinstance(executor, str):
        yield executor
        return
    distributed = optional_module("distributed", extra="dask", purpose="A Dask cluster")
    try:
        client = distributed.Client(executor, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {executor}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def scores(rows: pd.DataFrame, *, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Sum up `predictions`. Low `interval_score` and `crps` are good, and high `log_score`."""
    keys = ["model", "cutoff", *([by] if isinstance(by, str) else by)]
    needed = ["value", "lower", "upper", "error", "interval_score", "crps", "log_score"]
    if rows["value"].notna().any():
        for column in set(keys + needed) - set(rows):
            raise unknown("column", column, rows.columns)
    wanted = [*keys, *needed, "log_score_mcse", "converged", "verdict"]
    rows = rows.reindex(columns=list(dict.fromkeys(wanted)))
    seen = np.where(rows["value"].notna(), 1.0, np.nan)
    rows = rows.assign(
        below=seen * (rows["value"] < rows["lower"]),
        inside=seen * rows["value"].between(rows["lower"], rows["upper"]),
        above=seen * (rows["value"] > rows["upper"]),
        width=rows["upper"] - rows["lower"],
        size=rows["error"].abs(),
        variance=rows["log_score_mcse"] ** 2,
        fit_number=rows.groupby(keys[:2], sort=False, dropna=False).ngroup(),
    )
    table = rows.groupby(["fit_number", *keys], dropna=False).agg(
        n=("value", "count"),
        **{name: (name, "mean") for name in ("below", "inside", "above", "width")},
        median_error=("error", "median"),
        median_abs_error=("size", "median"),
        **{name: (name, "mean") for name in ("interval_score", "crps", "log_score")},
        converged=("converged", "all"),
        verdict=("verdict", "first"),
        log_score_mcse=("variance", "mean"),
    )
    table["log_score_mcse"] = np.sqrt(table["log_score_mcse"] / table["n"])
    return table.droplevel(0).reset_index()
