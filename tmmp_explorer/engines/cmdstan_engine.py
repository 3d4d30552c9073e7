"""Compiled Stan, through cmdstanpy. `run` runs inside the worker process."""

import hashlib
import inspect
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np

from tmmp_explorer.engines.job import SAMPLER_STATS, Job, Report, Run
from tmmp_explorer.engines.progress import reading_progress
from tmmp_explorer.errors import InputError, optional_module
from tmmp_explorer.files import cache_folder, replacing


def require() -> None:
    """Say how to install what is missing."""
    cmdstanpy = optional_module("cmdstanpy", extra="cmdstan", purpose="The cmdstan engine")
    try:
        cmdstanpy.cmdstan_path()
    except ValueError as error:
        raise InputError(
            "CmdStan is not installed. conda-forge has it, with a compiler: run `micromamba create "
            "-p FOLDER -c conda-forge cmdstan`, and put `micromamba run -p FOLDER` before your "
            "command. With your own C++ compiler, run `python -m cmdstanpy.install_cmdstan`, or "
            "set CMDSTAN to its folder. Or leave the engine out: the others need no compiler."
        ) from error


def sample_arguments(job: Job) -> dict[str, Any]:
    """The job as arguments of `CmdStanModel.sample`."""
    import cmdstanpy

    if job.explain or isinstance(job.inv_metric, Mapping):
        raise ValueError("only stanli can make a trial run")
    arguments: dict[str, Any] = {
        "data": dict(job.data),
        "chains": job.chains,
        "seed": job.seed,
        "inits": job.init_radius if job.inits is None else [dict(init) for init in job.inits],
        "iter_warmup": job.warmup,
        "iter_sampling": job.draws * job.thin,
        "thin": job.thin,
        "max_treedepth": job.max_depth,
        "step_size": job.step_size,
        "adapt_engaged": job.warmup > 0,
        "sig_figs": 17,
        "refresh": max(1, (job.warmup + job.draws * job.thin) // 100),
        "show_progress": False,
        "show_console": True,
        "force_one_process_per_chain": True,
    }
    if job.warmup > 0:
        arguments["adapt_delta"] = job.target_accept
    if job.warmup > 0 and not job.adapt_metric:
        # All of the warm-up is the last phase. After a first phase of any length Stan would close
        # the empty window, and put an estimate from no draws in the place of the metric.
        phases = {"adapt_init_phase": 0, "adapt_metric_window": 0, "adapt_step_size": job.warmup}
        arguments |= phases
    if job.inv_metric is not None:
        rows = np.broadcast_to(job.inv_metric, (job.chains, job.inv_metric.shape[-1]))
        known = inspect.signature(cmdstanpy.CmdStanModel.sample).parameters
        name = "inv_metric" if "inv_metric" in known else "metric"  # before cmdstanpy 1.3
        arguments[name] = [{"inv_metric": row.tolist()} for row in rows]
    return arguments


def as_run(job: Job, fit: Any) -> Run:
    """A `CmdStanMCMC` as a `Run`."""

    def by_chain(name: str) -> np.ndarray:
        values = fit.stan_variable(name)
        return values.reshape(job.chains, job.draws, *values.shape[1:])

    names = list(fit.metadata.stan_vars)
    parameters = {name: by_chain(name) for name in job.parameter_names if name in names}
    stats = {SAMPLER_STATS[name]: column.T for name, column in fit.method_variables().items()}
    adapted = fit.inv_metric if hasattr(fit, "inv_metric") else fit.metric
    return Run(
        draws={name: by_chain(name) for name in names if job.keep is None or name in job.keep},
        stats=stats,
        last=[
            {name: np.array(values[chain, -1]) for name, values in parameters.items()}
            for chain in range(job.chains)
        ],
        step_size=float(stats["step_size"][:, -1].min()),
        inv_metric=np.array(job.inv_metric if job.warmup == 0 else adapted),
    )


def _executable(source: str) -> Path:
    """Built apart and then put in place, so that a cancelled build leaves nothing half made."""
    import cmdstanpy

    # It is linked to the libraries of one installation.
    name = "m" + hashlib.sha256(f"{cmdstanpy.cmdstan_path()}\0{source}".encode()).hexdigest()[:16]
    path = cache_folder("cmdstan") / f"{name}{cmdstanpy.utils.EXTENSION}"
    with filelock.FileLock(path.with_suffix(".lock")), tempfile.TemporaryDirectory() as folder:
        if not path.exists():
            (program := Path(folder, f"{name}.stan")).write_text(source, encoding="utf-8")
            built = cmdstanpy.CmdStanModel(stan_file=program).exe_file
            with replacing(path) as scratch:
                shutil.copy(str(built), scratch)
    return path


def run(job: Job, report: Report) -> Run:
    import cmdstanpy

    arguments = sample_arguments(job)
    model = cmdstanpy.CmdStanModel(exe_file=_executable(job.source))
    with tempfile.TemporaryDirectory() as folder, reading_progress(job.chains, report):
        return as_run(job, model.sample(output_dir=folder, **arguments))
