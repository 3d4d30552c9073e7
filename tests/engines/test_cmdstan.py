import inspect
from dataclasses import replace

import cmdstanpy
import numpy as np
import pytest
import xarray as xr

import tmmp_explorer as tx
from tmmp_explorer.engines import Job, cmdstan_engine, sample

JOB = Job(
    "// τ and ρ\ndata { vector[3] y; } parameters { real mu; vector[2] z; }"
    "model { y ~ normal(mu, 1); z ~ std_normal(); }",
    {"y": np.array([1.0, 2.0, 3.0])},
)


@pytest.fixture(scope="module")
def installed():
    try:
        cmdstan_engine.require()
    except tx.InputError:
        pytest.skip("needs CmdStan, and so a C++ toolchain")


def test_a_missing_cmdstan_says_how_to_install_it(tmmp, tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    options = "--model", "tfr-spline", "--engine", "cmdstan", "--out", tmp_path / "f.nc"
    status, _, err = tmmp("fit", "gapminder-tfr", *options)
    assert status == 2 and "conda-forge" in err and "install_cmdstan" in err


def test_cmdstanpy_accepts_the_arguments():
    job = replace(JOB, warmup=50, adapt_metric=False, inv_metric=np.ones(3))
    inspect.signature(cmdstanpy.CmdStanModel.sample).bind(
        None, **cmdstan_engine.sample_arguments(job)
    )
    with pytest.raises(ValueError, match="only stanli"):
        cmdstan_engine.sample_arguments(replace(job, inv_metric={"mu": 0.3}))


@pytest.mark.slow
def test_it_finds_a_known_posterior_and_keeps_a_given_metric(installed):
    shares = []
    run = sample(JOB, engine="cmdstan", report=shares.append)
    assert run.draws["z"].shape == (2, 500, 2)
    assert (run.draws["mu"].mean(), run.draws["mu"].std()) == pytest.approx((2, 3**-0.5), abs=0.08)
    assert shares == sorted(shares) and shares[-1] == 1
    metric = np.array([[0.3, 0.9, 1.1], [0.4, 1.2, 0.8]])
    tuned = replace(JOB, warmup=50, adapt_metric=False, inv_metric=metric, inits=run.last)
    np.testing.assert_allclose(sample(tuned, engine="cmdstan").inv_metric, metric)
    onward = replace(tuned, warmup=0, step_size=0.4, thin=2)
    np.testing.assert_allclose(sample(onward, engine="cmdstan").stats["step_size"], 0.4)


def assert_they_agree(make):
    """With no restart, and within Monte Carlo error."""
    import arviz_stats

    stages = []
    fits = make(engine="cmdstan", progress=lambda stage, _: stages.append(stage)), make()
    assert [fit.diagnostics()["engine"][0] for fit in fits] == ["cmdstan", "stanli"]
    assert fits[0].converged and not any("smaller steps" in stage for stage in stages)
    means, errors = [], []
    for fit in fits:
        eta = fit.draws["posterior"]["eta"].isel(year=slice(None, None, -4))
        eta = eta.stack(cell=["population", "year"]).reset_index("cell", drop=True).dropna("cell")
        means.append(eta.mean(["chain", "draw"]))
        errors.append(arviz_stats.mcse(xr.Dataset({"eta": eta}))["eta"].fillna(0))
    gap, error = abs(means[0] - means[1]), np.hypot(*errors)
    assert gap.size > 5 and (gap <= 4.5 * error + 1e-9).all()


@pytest.mark.slow
def test_a_fit_agrees_with_stanli(installed):
    data = tx.read("gapminder-tfr", where={"region": "Oceania"})
    assert_they_agree(lambda engine="stanli", **o: tx.fit("tfr-spline", data, engine=engine, **o))


@pytest.mark.slow
def test_a_refit_agrees_with_stanli(installed):
    inputs = "mcpr-spline", "Akoria", "mcpr-teaching"
    assert_they_agree(lambda engine="stanli", **o: tx.refit(*inputs, engine=engine, **o))
