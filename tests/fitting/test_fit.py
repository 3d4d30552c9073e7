import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx

LIMITS = ["lower_95", "lower_80", "lower_50", "median", "upper_50", "upper_80", "upper_95"]


def test_exact_data_are_kept_and_projected(tfr_fit, fertility):
    table = tfr_fit.estimates()
    assert tfr_fit.converged and tfr_fit.verdict.startswith("Converged")
    assert (np.diff(table[LIMITS], axis=1) >= 0).all()
    seen = fertility.frame.merge(table)
    np.testing.assert_allclose(seen[["lower_95", "upper_95"]].T, [seen["value"]] * 2)
    assert len(seen) == len(fertility)
    kenya = tfr_fit.estimates("kenya").set_index("year")
    widths = (kenya["upper_95"] - kenya["lower_95"]).loc[2013:]
    assert widths.is_monotonic_increasing and widths.index[-1] == 2038
    assert "finished the fertility decline" in tfr_fit.verdict


def test_transitions_cover_every_level(tfr_fit):
    table = tfr_fit.transitions("Kenya")
    assert table.drop_duplicates("level")["name"].tolist() == [
        "World",
        "Africa",
        "Eastern Africa",
        "Kenya",
    ]
    assert (table["upper_95"] <= 0).all() and (table.loc[table["eta"] <= 1, "lower_95"] == 0).all()


def test_a_fit_to_simulated_data_recovers_the_truth():
    def around(mean, sd):
        return tx.Pooled(levels=(), world=tx.Normal(mean, 1e-3), spread=[tx.Fixed(sd)])

    frame = pd.MultiIndex.from_product(
        [[f"p{k}" for k in range(25)], range(1990, 2002, 2)], names=["population", "year"]
    )
    model = tx.Model(
        link="logit",
        systematic=tx.RisingSpline(
            knots=3, level=around(-1.5, 0.5), coefficient=around(0, 0.3), asymptote=tx.Fixed(0.8)
        ),
        smoother=tx.WhiteNoise(sd=tx.Fixed(0.08)),
        data_model=tx.NormalErrors(source_sd=tx.Fixed(0.005)),
        timeline=tx.Timeline(step=1, end=2010),
    )
    truth = tx.simulate(model, frame.to_frame(index=False).assign(value=0.5, se=0.005), seed=2)
    free = tx.Pooled(levels=(), spread=[tx.HalfNormal(1)])
    model = model.replace(
        systematic=model.systematic.replace(level=free, coefficient=free),
        smoother=tx.WhiteNoise(sd=tx.HalfNormal(1)),
    )
    fit = tx.fit(model, truth.observations(), draws=200)
    assert fit.converged
    found = fit.parameters().set_index("parameter")
    for name, value in {"tau": 0.08, "level_sd_population": 0.5}.items():
        assert found.loc[name, "lower_95"] < value < found.loc[name, "upper_95"] < 1.7 * value
    table = fit.estimates().assign(truth=truth.draws["prior"]["eta"][0, 0].to_numpy().ravel())
    for part in (table[table["year"] <= 2000], table[table["year"] > 2000]):
        assert part["truth"].between(part["lower_95"], part["upper_95"]).mean() >= 0.88
        assert 0.35 <= part["truth"].between(part["lower_50"], part["upper_50"]).mean() <= 0.65


def test_the_command_gives_the_same_draws_for_the_same_seed(tmmp, tmp_path, tfr_fit):
    where = ["--where", "subregion=Eastern Africa", "--where", "subregion=Southern Europe"]
    status, out, err = tmmp(
        "fit", "gapminder-tfr", *where, "--model", "tfr-spline", "--out", tmp_path / "f.nc"
    )
    assert (status, out) == (0, "") and "Converged" in err
    assert tx.load(tmp_path / "f.nc").draws["posterior"].equals(tfr_fit.draws["posterior"])


def test_a_quick_fit_says_that_it_is_approximate(fertility):
    fit = tx.fit("tfr-double-logistic", fertility, quick=True)
    assert not fit.converged and fit.verdict.startswith("Approximate")
    assert fit.diagnostics()["approximate"].item()
    assert "[approximate]" in tx.plots.transition(fit, "Kenya").opts.get("plot").kwargs["title"]


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        (None, "tfr-spline", "no such file"),
        ("population,year\nA,2000\n", "tfr-spline", "in.csv has no column 'value'"),
        (
            "population,year,value\nA,2000,0.3\nA,2001,1.30\n",
            "mcpr-spline",
            "in.csv, row 3: value '1.30' is outside",
        ),
        ("population,year,value\nA,2000,3\n", "tfr-splien", "'tfr-spline'"),
        (
            "population,year,value\nA,2000,3\nA,2000,4\n",
            "tfr-spline",
            "row 3: year '2000' appears twice",
        ),
    ],
)
def test_bad_input_exits_with_one_message(tmmp, tmp_path, text, model, message):
    if text:
        (tmp_path / "in.csv").write_text(text)
    status, out, err = tmmp(
        "fit", tmp_path / "in.csv", "--model", model, "--out", tmp_path / "f.nc"
    )
    assert (status, out) == (2, "") and message in err and err.count("Error") == 1
    assert not (tmp_path / "f.nc").exists()
