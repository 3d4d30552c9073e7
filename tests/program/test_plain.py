"""The plain program against the NumPy twins, and against the program that is sampled."""

import re

import numpy as np
import pandas as pd
import pytest
from examples import SMOOTHERS, SYSTEMATIC, Program, data_for, small_data

import tmmp_explorer as tx
from tmmp_explorer.design import paths
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.fits.posterior import scored
from tmmp_explorer.fits.tmmp import world_of
from tmmp_explorer.fitting.shipped import shipped_fit
from tmmp_explorer.model.data_models.screening import screen
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.program.plain import write_plain
from tmmp_explorer.program.writer import write_program

TIMELINE = tx.Timeline(start=1999, reference=2005, end=2012)
EXTRA = {"covariates": tx.Covariates(), "offset": "offset"}
FERTILITY = {
    "A": [6.8, 7.0, 6.4, 5.0, 3.6, 2.4, 1.8, 1.5, 1.6, 1.7, 1.9],
    "B": [2.9, 2.5, 1.9, 1.6, 1.7, 1.8, 1.6],
    "C": [6.5, 6.1, 5.4],
}


def fertility():
    rows = [(n, 1953 + 5 * k, v) for n, own in FERTILITY.items() for k, v in enumerate(own)]
    return tx.read(pd.DataFrame(rows, columns=["population", "year", "value"]))


def designs():
    for name, model in PRESETS.items():
        if name.startswith("tfr"):
            yield name, model, fertility
        else:
            yield name, model.replace(timeline=TIMELINE), small_data
    yield "a trend in five-year steps", tx.Model(data_model=tx.Exact()), fertility


def others():
    """Every systematic part and smoother, with noisy data and with exact data that have gaps."""
    parts = [
        (part, tx.LevelNoise() if part.kind == "double-logistic" else tx.AR1())
        for part in SYSTEMATIC
    ]
    parts += [
        (tx.RisingSpline() if n % 2 or s.kind == "scaled-ar1" else tx.LinearTrend(), s)
        for n, s in enumerate(SMOOTHERS)
    ]
    for number, (systematic, smoother) in enumerate(parts):
        for data_model in (tx.NormalErrors(), tx.Exact()):
            try:
                model = tx.Model(
                    link=tx.Logit() if hasattr(systematic, "asymptote") else tx.Identity(),
                    systematic=systematic,
                    smoother=smoother,
                    data_model=data_model,
                    timeline=TIMELINE.replace(reference="first" if number % 4 == 1 else 2005),
                    **EXTRA if number % 3 == 0 else {},
                )
            except tx.InputError:
                continue
            yield (
                f"{systematic.kind}+{smoother.kind}+{data_model.kind}",
                model,
                lambda m=model: data_for(m),
            )


CASES = [pytest.param(*own, id=name) for name, *own in designs()]
CASES += [pytest.param(*own, id=name, marks=pytest.mark.slow) for name, *own in others()]


def pooled_as_sampled(design, plain):
    """The plain program's values of the pooling, as the standard normals of the sampled one."""
    found = {}
    for name, chain in design.hierarchies.items():
        parts = []
        for level in chain.levels:
            if level == "world":
                parts.append(
                    (plain[f"{name}_mean_world"][0][..., None] - chain.mean) / chain.sds[0]
                )
            else:
                parts.append(plain[f"{name}_z_{level}"][0])
        if parts:
            if chain.levels[-1] == "population":
                parts[-1] = parts[-1][..., np.argsort(design.trees[chain.levels].leaf)]
            found[f"{name}_z"] = np.concatenate(parts, axis=-1)
    return found


@pytest.mark.parametrize(("model", "data"), CASES)
def test_it_has_the_density_of_the_sampled_program_and_the_paths_of_the_twin(model, data):
    design = lay_out(model, data())
    plain, sampled = Program(write_plain(design)), Program(write_program(design, None))
    gaps = []
    for seed in (1, 2):
        draws = plain.at(point := plain.point(seed, sd=0.3))
        same = {n: draws[n][0] for n in design.shared if n in sampled.names}
        same |= pooled_as_sampled(design, draws)
        shocks = {n: np.zeros(np.sum(sampled.names == n)) for n in set(sampled.names) - set(same)}
        if "gap" in draws:
            shocks["gap_z"] = draws["gap"][0] / write_program(design, None).values["gap_unit"]
        there = sampled.model.unconstrain(same | shocks)
        reference = sampled.at(there)
        for name in {"tau", *design.hierarchies} & draws.keys():
            np.testing.assert_allclose(draws[name], reference[name], rtol=1e-8)
        gap = plain.density(point) - sampled.density(there)
        if not design.exact:  # the paths differ, so each gives up its shocks and its likelihood
            z = point[np.isin(plain.names, ["z", "z_start"])]
            values, data_model = values_of(design, reference, 1), design.model.data_model
            bias = data_model.bias(values, design.setting) if data_model.kind == "series" else 0
            gap += z @ z / 2 - likelihood(design, reference, draws["fitted"] - bias)
            gap += likelihood(design, reference, reference["fitted"] - bias)
            check_paths(design, draws | {"fitted": draws["fitted"] - bias}, values)
        gaps.append(gap)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)
    step = 1e-6 * plain.point(seed=3)
    rise = plain.density(point + step) - plain.density(point - step)
    assert plain.gradient(point) @ step == pytest.approx(rise / 2, rel=1e-3, abs=1e-9)


def likelihood(design, reference, fitted):
    if design.model.data_model.kind == "nos":  # its score integrates γ out
        y = design.setting.link.forward(design.setting.column("value"))
        return -np.sum(np.square((y - fitted) / reference["error_sd"])) / 2
    eta = np.zeros((1, len(design.populations), len(design.years)))
    eta[:, *design.place(design.setting.rows)] = design.setting.link.inverse(fitted)
    return scored(design, reference | {"eta": eta}).log_density.sum()


def check_paths(design, draws, values):
    unit = draws["e"] if "e" in draws else draws["epsilon"] / values["tau"][..., None]
    eta = paths.walk(design, values, unit)[0][0]
    for own, twin in zip(draws["eta"][0], eta, strict=True):
        twin = twin[np.isfinite(twin)]
        np.testing.assert_allclose(own[: len(twin)], twin, rtol=1e-7, atol=1e-9)
    rows = eta[design.place(design.setting.rows)]
    np.testing.assert_allclose(design.setting.link.inverse(draws["fitted"][0]), rows, rtol=1e-7)


@pytest.mark.parametrize(
    "smoother", [s for s in SMOOTHERS if s.kind not in ("level-noise", "scaled-ar1")], ids=str
)
def test_its_smoother_has_the_twins_covariance(smoother):
    frame = pd.DataFrame({"population": "A", "year": [2002, 2004, 2007], "value": [1, 1.4, 2]})
    timeline = tx.Timeline(reference=2005, end=2007)
    design = lay_out(
        tx.Model(systematic="level", smoother=smoother, timeline=timeline), tx.read(frame)
    )
    program = Program(write_plain(design))
    shocks = np.isin(program.names, ["z", "z_start"])
    rest = program.point() * ~shocks
    root = np.vstack([program.at(rest + unit)["epsilon"][0] for unit in np.eye(len(rest))[shocks]])
    values = values_of(design, program.at(rest), 1)
    basis = values["tau"].item() * smoother.basis(3, 2, values)[0]
    np.testing.assert_allclose(root.T @ root, basis @ basis.T, atol=1e-8)


def test_a_refit_past_the_decline_has_both_programs():
    fit = shipped_fit()
    own = fit.data.subset(fit.data.frame["population"] == "Italy")
    design = world_of(fit).lay_out(fit.model, own, screen(own.frame, (), None))
    for stan in write_plain(design), write_program(design, None):
        program = Program(stan)
        assert np.isfinite(program.gradient(program.point())).all()


def test_it_reads_like_the_equations():
    text = write_plain(lay_out(tx.preset("mcpr-spline"), tx.read("mcpr-teaching"))).source
    assert "epsilon[:, t] = rho * epsilon[:, t - 1] + w[:, t];" in text
    assert "level_mean_region[region_of_subregion]" in text
    assert not re.search(r"tree|stage|reach|\[1, 1\]", text)
    assert max(map(len, text.splitlines())) <= 100
