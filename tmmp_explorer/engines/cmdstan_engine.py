"""Compiled Stan, through cmdstanpy. `run` runs inside the worker process."""

import hashlib
import tempfile
from pathlib import Path
from typing import Any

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
            "CmdStan is not installed. Run `python -m cmdstanpy.install_cmdstan` (it needs a C++ "
            "compiler), or set CMDSTAN to its folder, or use the default engine, stanli."
        ) from error


def sample_arguments(job: Job, *, major_version: int) -> dict[str, Any]:
    """The job as arguments of `CmdStanModel.sample`."""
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
        # A first phase that lasts the whole warm-up leaves no window in which to adapt the metric.
        arguments |= {"adapt_init_phase": job.warmup, "adapt_metric_window": 0}
        arguments["adapt_step_size"] = 0
    if isinstance(job.inv_metric, np.ndarray):
        rows = np.broadcast_to(job.inv_metric, (job.chains, job.inv_metric.shape[-1]))
        name = "inv_metric" if major_version >= 2 else "metric"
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


def _program_file(source: str) -> Path:
    # CmdStan compiles again whenever the file is newer than its executable.
    path = cache_folder("cmdstan") / f"m{hashlib.sha256(source.encode()).hexdigest()[:16]}.stan"
    if not path.exists():
        with replacing(path) as scratch:
            scratch.write_text(source, encoding="utf-8")
    return path


def run(job: Job, report: Report) -> Run:
    import cmdstanpy

    model = cmdstanpy.CmdStanModel(stan_file=_program_file(job.source))
    arguments = sample_arguments(job, major_version=int(cmdstanpy.__version__.split(".")[0]))
    with tempfile.TemporaryDirectory() as folder, reading_progress(job.chains, report):
        return as_run(job, model.sample(output_dir=folder, **arguments))
