import inspect
import json
import threading
from dataclasses import replace

import numpy as np
import psutil
import pytest

import tmmp_explorer as tx
from tmmp_explorer.engines import Job, cmdstan_engine, sample

JOB = Job(
    "data { vector[3] y; } parameters { real mu; vector[2] z; } model { y ~ "
    "normal(mu, 1); z ~ std_normal(); }",
    {"y": np.array([1.0, 2.0, 3.0])},
)
ENDLESS = replace(JOB, draws=200, thin=100_000)


def has_cmdstan():
    try:
        cmdstan_engine.require()
    except tx.InputError:
        return False
    return True


@pytest.mark.parametrize(
    "engine",
    [
        "stanli",
        pytest.param(
            "cmdstan",
            marks=pytest.mark.skipif(
                not has_cmdstan(), reason="needs CmdStan, and so a C++ toolchain"
            ),
        ),
    ],
)
def test_an_engine_finds_a_known_posterior_and_goes_on_from_it(engine):
    shares = []
    run = sample(JOB, engine=engine, report=shares.append)
    assert run.draws["z"].shape == (2, 500, 2)
    assert (run.draws["mu"].mean(), run.draws["mu"].std()) == pytest.approx((2, 3**-0.5), abs=0.08)
    assert shares == sorted(shares) and shares[-1] == 1
    onward = replace(
        JOB, warmup=0, inits=run.last, inv_metric=run.inv_metric, step_size=run.step_size
    )
    np.testing.assert_allclose(sample(onward, engine=engine).stats["step_size"], run.step_size)


def workers():
    return [
        p
        for p in psutil.Process().children()
        if p.status() != "zombie" and "engines.worker" in " ".join(p.cmdline())
    ]


def test_cancelling_ends_the_worker():
    cancel = threading.Event()
    with pytest.raises(tx.Cancelled):
        sample(ENDLESS, report=lambda _: cancel.set(), cancel=cancel)
    assert not workers()


def test_a_killed_worker_gives_a_message():
    with pytest.raises(tx.FitError, match="ended before it had finished"):
        sample(ENDLESS, report=lambda _: [worker.kill() for worker in workers()])


def test_stans_own_error_is_passed_on():
    with pytest.raises(tx.FitError, match="not in scope"):
        sample(replace(JOB, source="model { y ~ normal(0, 1); }"))


@pytest.mark.skipif(has_cmdstan(), reason="CmdStan is installed")
def test_a_missing_cmdstan_says_how_to_install_it(tmmp, tmp_path):
    status, _, err = tmmp(
        "fit",
        "gapminder-tfr",
        "--model",
        "tfr-spline",
        "--out",
        tmp_path / "f.nc",
        "--engine",
        "cmdstan",
    )
    assert status == 2 and "install_cmdstan" in err


@pytest.mark.parametrize("warmup", [0, 50])
def test_cmdstanpy_accepts_the_arguments(warmup):
    import cmdstanpy
    from cmdstanpy.cmdstan_args import SamplerArgs

    job = replace(
        JOB, warmup=warmup, adapt_metric=False, inv_metric=np.ones(3), step_size=0.1, thin=2
    )
    given = cmdstan_engine.sample_arguments(job, major_version=int(cmdstanpy.__version__[0]))
    inspect.signature(cmdstanpy.CmdStanModel.sample).bind(None, **given)
    known = inspect.signature(SamplerArgs).parameters
    sampler = SamplerArgs(
        **{name: value for name, value in given.items() if name in known and name != "metric"}
    )
    sampler.validate(chains=2)
    assert {"num_samples=1000", f"num_warmup={warmup}", "thin=2"} <= set(sampler.compose(0, []))


def test_cmdstans_files_are_read_as_chains_of_draws(tmp_path):
    cmdstanpy = pytest.importorskip("cmdstanpy", minversion="2")
    header = (
        "lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,mu,z.1,z.2\n"
    )
    timing = (
        "#\n#  Elapsed Time: 0 seconds (Warm-up)\n#  0 seconds (Sampling)\n#  0 seconds (Total)\n"
    )
    for chain in (1, 2):
        rows = "".join(f"-1,0.9,0.5,2,3,0,1,{chain}{draw},{draw},{chain}\n" for draw in range(3))
        (path := tmp_path / f"m_{chain}.csv").write_text(
            header + "# Adaptation terminated\n" + rows + timing
        )
        settings = {
            "num_samples": 3,
            "num_warmup": 9,
            "algorithm": {"value": "hmc", "hmc": {"max_depth": 10}},
        }
        config = {f"stan_{part}_version": "2" for part in ("major", "minor", "patch")} | {
            "model_name": "m_model",
            "method": {"value": "sample", "sample": settings},
            "id": chain,
            "output": {"file": str(path)},
        }
        metric = {"stepsize": 0.5, "metric_type": "diag_e", "inv_metric": [1.0, 2.0, 3.0]}
        for name, content in {"config": config, "metric": metric}.items():
            (tmp_path / f"m_{chain}_{name}.json").write_text(json.dumps(content))
    fit = cmdstanpy.from_output_files(sorted(map(str, tmp_path.iterdir())))
    run = cmdstan_engine.as_run(replace(JOB, draws=3), fit)
    assert run.draws["mu"].tolist() == [[10, 11, 12], [20, 21, 22]]
    assert run.last[1]["z"].tolist() == [2, 2]
    assert run.stats["n_steps"].shape == (2, 3) and run.inv_metric.tolist() == [[1, 2, 3]] * 2
