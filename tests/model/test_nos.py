import numpy as np
import pandas as pd
import pytest
from examples import Program
from scipy import stats
from scipy.special import logit

import tmmp_explorer as tx
from tmmp_explorer.data import read_table
from tmmp_explorer.data.layouts import contraception
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.model.data_models.screening import reasons_by_rule
from tmmp_explorer.program.writer import write_program

ROWS = pd.DataFrame(
    [
        ("A", 1988.0, "DHS", 0.10, False),
        ("A", 2005.0, "DHS", 0.22, False),
        ("A", 2015.2, "PMA", 0.35, False),
        ("A", 2010.0, "MICS", 0.31, True),
        ("A", 2015.9, "PMA", 0.38, False),
        ("A", 2013.5, "PMA", 0.30, False),
        ("B", 2015.0, "PMA", 0.50, False),
        ("B", 2001.0, "National survey", 0.40, False),
        ("B", 2004.0, "Other", 0.42, False),
    ],
    columns=["population", "year", "source", "value", "population_differs"],
).assign(se=0.01)
MODEL = tx.Model(
    link="logit", systematic="level", smoother="rw1", data_model=tx.NOS(biased=["MICS"])
)


def joint(draws, design):
    """The mean and covariance of logit y, from the paper's formulas."""
    one = {name: values[0] for name, values in draws.items()}
    source = dict(zip(["MICS", "National survey", "Other", "PMA"], one["source_sd"], strict=True))
    variance = (0.01 / (ROWS["value"] * (1 - ROWS["value"]))) ** 2 + ROWS["source"].map(
        source
    ).fillna(0) ** 2
    variance = (variance + ROWS["population_differs"] * one["characteristic_sd"] ** 2).to_numpy(
        copy=True
    )
    tau, slab, gamma = one["outlier_scale"], one["outlier_slab"], one["gamma"]
    variance[design.screening["possible_outlier"]] += (tau * slab * gamma) ** 2 / (
        slab**2 + (tau * gamma) ** 2
    )
    panel = ((ROWS["source"] == "PMA") & (ROWS["population"] == "A")).to_numpy()
    gaps = np.abs(ROWS["year"].to_numpy()[:, None] - ROWS["year"].to_numpy())
    correlation = np.where(np.outer(panel, panel), one["panel_rho"][0] ** gaps, np.eye(len(ROWS)))
    x = one["x"][design.cells.of_row] + one["tau"] * one["e"][design.cells.of_row]
    return x + (ROWS["source"] == "MICS") * one["bias"][0], correlation * np.sqrt(
        np.outer(variance, variance)
    )


def test_the_likelihood_with_a_panel_is_scipys():
    design = lay_out(MODEL, tx.read(ROWS))
    stan = write_program(design, None)
    program, y = Program(stan), logit(ROWS["value"])
    stan.values["y"] = y.to_numpy() + 0.3 * np.arange(len(y))
    moved = Program(stan)
    for seed in (1, 2):
        point = program.point(seed)
        normal = stats.multivariate_normal(*joint(program.at(point), design))
        expected = normal.logpdf(y) - normal.logpdf(stan.values["y"])
        assert program.density(point) - moved.density(point) == pytest.approx(expected)
    # What does not depend on y: the determinant.
    other = point + 0.5 * (program.names == "panel_rho")
    rho = [program.at(p)["panel_rho"].item() for p in (other, point)]
    densities = [
        stats.multivariate_normal(*joint(program.at(p), design)).logpdf(y) for p in (other, point)
    ]
    jacobian = np.log(rho[0] * (1 - rho[0]) / (rho[1] * (1 - rho[1])))
    assert program.density(other) - program.density(point) == pytest.approx(
        densities[0] - densities[1] + jacobian
    )


def test_a_row_given_the_others_is_the_conditional_normal():
    model = MODEL.replace(data_model=MODEL.data_model)
    design = lay_out(
        model, tx.read(ROWS), tuple(tx.Ruling("A", 2015, "trust", value=v) for v in (0.35, 0.38))
    )
    program = Program(write_program(design, None))
    draws = program.at(program.point())
    mean, covariance = joint(draws, design)
    score = model.data_model.score_given_others(
        values_of(design, draws, 1), draws["fitted"] - draws["shift"], design.setting
    )
    precision, y = np.linalg.inv(covariance), logit(ROWS["value"])
    z = precision @ (y - mean) / np.sqrt(precision.diagonal())
    plain = ~design.screening["possible_outlier"]
    np.testing.assert_allclose(score.cdf[0, plain], stats.norm.cdf(z[plain]), atol=1e-9)


def test_each_possible_outlier_has_its_reason():
    reasons = lay_out(MODEL, tx.read(ROWS)).screening["reason"].tolist()
    outside = "not from the reference source ({})"
    assert reasons == [
        *(
            "DHS before 1990",
            "",
            outside.format("DHS"),
            "sampled population differs from the target",
        ),
        *[outside.format("DHS")] * 2,
        *(outside.format("National survey"), "", outside.format("National survey")),
    ]


def test_the_rule_gives_track20s_own_flags(reference_data):
    path = next((reference_data / "raw").glob("Track20*"))
    table = contraception.surveys(read_table(path), (), track20=True)
    rows = contraception.described(table).rename(columns={"code": "population"})
    by_rule = reasons_by_rule(rows, "DHS") != ""
    assert len(rows) == 1432
    np.testing.assert_array_equal(by_rule, table.flags("possible_outlier"))
    assert by_rule[rows.index.isin(tx.read(path)._origin["row"])].sum() == 840


@pytest.mark.parametrize(
    "off", ["sampling_error", "source_error", "characteristic_error", "outlier_error"]
)
@pytest.mark.parametrize(
    "rows", [ROWS, ROWS[1:2], ROWS[ROWS["source"] == "PMA"]], ids=["all", "one", "panel"]
)
def test_any_part_can_be_off_and_any_kind_of_row_absent(off, rows):
    program = Program(
        write_program(
            lay_out(MODEL.replace(data_model=tx.NOS(**{off: False})), tx.read(rows)), None
        )
    )
    assert np.isfinite(program.gradient(program.point())).all()
    assert {"source_error": "source_sd", "outlier_error": "gamma"}.get(
        off, "characteristic_sd" * ("char" in off)
    ) not in program.names


@pytest.mark.parametrize(
    ("ruling", "message"),
    [
        (tx.Ruling("A", 1999, "trust"), "matches no row"),
        (tx.Ruling("A", 2015, "trust"), "PMA 0.35, PMA 0.38"),
    ],
)
def test_a_ruling_must_name_one_row(ruling, message):
    with pytest.raises(tx.InputError, match=message):
        tx.fit(MODEL, ROWS, rulings=[ruling])
