"""Each component's Stan text against its NumPy twin, and both against known values."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from examples import DATA_MODELS, LINKS, SMOOTHERS, SYSTEMATIC, Program, data_for
from scipy.special import expit, logit

import tmmp_explorer as tx
from tmmp_explorer.design import paths
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.guide import first_guide
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.fits.posterior import completed, scored
from tmmp_explorer.program.writer import write_program

SLOTS = {"link": LINKS, "systematic": SYSTEMATIC, "smoother": SMOOTHERS, "data_model": DATA_MODELS}


def covering_models():
    """Few models that between them have every allowed pair of components."""
    allowed = {}
    for parts in product(*SLOTS.values()):
        try:
            model = tx.Model(
                **dict(zip(SLOTS, parts, strict=True)), timeline=tx.Timeline(reference=2005)
            )
        except tx.InputError:
            continue
        allowed[model] = set(combinations(map(repr, parts), 2))
    wanted, chosen = set().union(*allowed.values()), []
    while wanted:
        best = max(allowed, key=lambda model: len(allowed[model] & wanted))
        wanted -= allowed[best]
        extra = {"covariates": tx.Covariates(), "offset": "offset"} if len(chosen) % 3 == 0 else {}
        chosen.append(best.replace(**extra))
    return chosen


def label(model):
    return "+".join(getattr(model, slot).kind for slot in SLOTS)


@pytest.mark.parametrize("model", covering_models(), ids=label)
def test_stan_and_numpy_agree_for_every_pair(model):
    design = lay_out(model, data_for(model))
    program = Program(write_program(design, first_guide(design)))
    point, direction = program.point(sd=0.3), program.point(seed=2)
    slope = (
        program.density(point + 1e-6 * direction) - program.density(point - 1e-6 * direction)
    ) / 2e-6
    assert program.gradient(point) @ direction == pytest.approx(slope, rel=1e-3, abs=1e-3)

    draws, rng = program.at(point), np.random.default_rng(1)
    values = values_of(design, draws, 1)
    np.testing.assert_allclose(values["tau"].ravel(), draws.get("tau", values["tau"]).ravel())
    unit = paths.smoother_paths(design, values, draws, rng)
    eta = paths.walk(design, values, unit)[0][:, *design.place(design.setting.rows)]
    errors = model.data_model
    bias = errors.bias(values, design.setting) if isinstance(errors, tx.SeriesErrors) else 0
    expected = (
        design.setting.column("value")[None]
        if design.exact
        else model.link.inverse(draws["fitted"] - bias)
    )
    np.testing.assert_allclose(eta, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "smoother", [s for s in SMOOTHERS if s.kind not in ("level-noise", "scaled-ar1")], ids=str
)
def test_stans_smoother_has_the_twins_covariance(smoother):
    frame = pd.DataFrame(
        {"population": "A", "year": np.arange(2001, 2012), "value": np.linspace(1, 2, 11)}
    )
    model = tx.Model(
        systematic="level", smoother=smoother, timeline=tx.Timeline(reference=2005, end=2011)
    )
    design = lay_out(model, tx.read(frame))
    program = Program(write_program(design, None))
    shocks = np.char.startswith(program.names, "z")
    rest = program.point() * ~shocks
    root = np.vstack(
        [program.at(rest + unit)["e"][:, design.cells.of_row] for unit in np.eye(len(rest))[shocks]]
    )
    basis = smoother.basis(4, 6, values_of(design, program.at(rest), 1))[0]
    np.testing.assert_allclose(root.T @ root, basis @ basis.T, atol=1e-8)


def likelihood_cases():
    for data_model, link in product(DATA_MODELS, LINKS):
        if data_model.kind not in ("exact", "nos"):
            try:
                yield tx.Model(link=link, data_model=data_model, systematic="level")
            except tx.InputError:
                continue
    for smoother, systematic in product(SMOOTHERS, [tx.LinearTrend(), tx.DoubleLogistic()]):
        try:
            yield tx.Model(systematic=systematic, smoother=smoother, data_model=tx.Exact())
        except tx.InputError:
            continue


@pytest.mark.parametrize("model", list(likelihood_cases()), ids=label)
def test_stans_likelihood_is_the_twins(model):
    data = data_for(model)
    if model.data_model == tx.Exact():  # with no gaps, so that every cell is scored
        data = tx.read(data.frame.assign(year=2000 + data.frame.groupby("population").cumcount()))
    design, totals = lay_out(model, data), []
    program = Program(write_program(design, None))
    normals = np.char.endswith(program.names, "_z") | np.char.startswith(program.names, "z")
    for seed in (1, 2):
        point = np.where(normals, program.point(seed), program.point())
        whole = completed(design, program.at(point), 1, np.random.default_rng(1))
        likelihood = np.nansum(scored(design, whole).log_density)
        totals.append(program.density(point) + point[normals] @ point[normals] / 2 - likelihood)
    assert totals[0] == pytest.approx(totals[1], rel=1e-7, abs=1e-5)


KNOWN_RATES = {0: 0.1, 0.1: 0.12875, 0.3: 0.085, 0.5: 0.0475, 0.7: 0.00625, 0.8: 0}
KNOWN_PATH = {
    1970: 0.030903,
    1989: 0.241725,
    1990: 0.268941,
    1991: 0.293232,
    2010: 0.567775,
    2030: 0.662521,
}
COEFFICIENTS = np.array([0.10, 0.15, 0.08, 0.05])


def test_the_known_rates_of_the_rising_spline():
    values = {"asymptote": np.array([[0.8]]), "coefficient": COEFFICIENTS[None, :, None]}
    rates = tx.RisingSpline().rate(np.array([list(KNOWN_RATES)]), values)
    np.testing.assert_allclose(rates[0], list(KNOWN_RATES.values()), atol=1e-12)


def test_the_path_that_the_authors_stan_program_gives():
    systematic = tx.RisingSpline(
        level=tx.Fixed(-1), asymptote=tx.Fixed(0.8), coefficient=tx.Separate(prior=tx.Normal())
    )
    model = tx.preset("mcpr-spline").replace(
        systematic=systematic, smoother=tx.WhiteNoise(sd=tx.Fixed(0.05))
    )
    design = lay_out(
        model, tx.read(pd.DataFrame({"population": "A", "year": list(KNOWN_PATH), "value": 0.3}))
    )
    program, offset = Program(write_program(design, None)), design.cells.offset
    point = np.zeros(len(program.names))
    point[program.names == "coefficient_z"] = np.log((COEFFICIENTS - 0.01) / (0.3 - COEFFICIENTS))
    point[np.char.startswith(program.names, "z")] = np.cos(offset + (offset < 0))
    draws = program.at(point)
    np.testing.assert_allclose(
        model.link.inverse(draws["fitted"][0]), list(KNOWN_PATH.values()), atol=1e-6
    )
    eta = paths.walk(
        design, values_of(design, draws, 1), np.cos(design.years - 1990.0)[None, None]
    )[0]
    np.testing.assert_allclose(
        eta[0, 0, np.isin(design.years, list(KNOWN_PATH))], list(KNOWN_PATH.values()), atol=1e-6
    )


def test_the_closed_transitions_follow_their_formulas():
    eta, one = np.array([[0.2, 0.5]]), np.ones((1, 1))
    expected = logit(0.8 * expit(logit(eta / 0.8) + 0.1)) - logit(eta)
    values = {"asymptote": 0.8 * one, "pace": 0.1 * one}
    np.testing.assert_allclose(tx.Logistic().rate(eta, values), expected)
    np.testing.assert_allclose(tx.ApproximateLogistic().rate(eta, values), expected, rtol=0.06)

    tfr, k = np.array([[0.9, 2.0, 4.0, 6.5]]), 2 * np.log(9)
    values = {
        "start": 7,
        "end": 1.6,
        "pace": 0.8,
        "early": np.log(1),
        "middle": np.log(2),
        "late": np.log(3),
    }
    expected = (
        -0.8 * (expit(k * (tfr - 1.6 - 1.35) / 2.7) - expit(k * (tfr - 7 + 0.45) / 0.9)) * (tfr > 1)
    )
    np.testing.assert_allclose(
        tx.DoubleLogistic().rate(tfr, {n: v * one for n, v in values.items()}), expected
    )
