import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.analysis import validation


def test_predictions_and_scores_of_a_model_whose_answer_is_known(tmmp, tmp_path):
    """With every parameter but a random walk fixed, the prediction is a known normal."""
    model = tx.Model(
        name="known",
        systematic=tx.Level(level=tx.Fixed(0)),
        smoother=tx.RW1(sd=tx.Fixed(0.5)),
        data_model=tx.NormalErrors(source_sd=tx.Fixed(0)),
        timeline=tx.Timeline(reference=2000, step=1),
    )
    (tmp_path / "m.toml").write_text(model.to_toml())
    rows = [
        ("A", 2001, 1, 1e-3),
        ("A", 2003, 9, 1),
        ("A", 2005, 4.5, 1),
        ("B", 2001, 0, 1e-3),
        ("B", 2005, 0.5, 1),
        ("C", 2005, 0, 1),
    ]
    pd.DataFrame(rows, columns=["population", "year", "value", "se"]).to_csv(
        tmp_path / "d.csv", index=False
    )
    options = ["--cutoff", 2003, "--level", 0.8, "--predictions", tmp_path / "p.csv"]
    status, out, _ = tmmp("validate", tmp_path / "d.csv", "--model", tmp_path / "m.toml", *options)
    table, found = pd.read_csv(io.StringIO(out)).iloc[0], pd.read_csv(tmp_path / "p.csv")
    known = stats.norm([1, 0], np.sqrt(4 * 0.25 + 1))
    assert (status, table["n"], table["inside"], table["above"]) == (0, 2, 0.5, 0.5)
    np.testing.assert_allclose(found[["lower", "upper"]].T, known.interval(0.8), atol=0.13)
    np.testing.assert_allclose(found["pit"], known.cdf([4.5, 0.5]), atol=0.02)
    assert table["log_score"] == pytest.approx(known.logpdf([4.5, 0.5]).mean(), abs=0.15)
    assert table["interval_score"] == pytest.approx(
        table["width"] + 10 * (4.5 - found["upper"][0]) / 2
    )


@pytest.mark.slow
def test_a_grid_on_dask_gives_the_same_table_and_then_resumes(fertility, tmp_path):
    from distributed import LocalCluster

    models = tx.grid("tfr-spline", {"systematic.knots": [2, 3]})
    options = {"cutoffs": [2009], "level": 0.8, "quick": True, "by": "region"}
    plain = tx.validate(models, fertility, **options)
    with LocalCluster(
        host="127.0.0.1", n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as cluster:
        spread = tx.validate(
            models, fertility, executor=cluster.scheduler_address, workspace=tmp_path, **options
        )
    pd.testing.assert_frame_equal(plain, spread)
    assert plain["model"].unique().tolist() == ["tfr-spline knots=2", "tfr-spline knots=3"]
    stages = []
    again = tx.validate(
        models,
        fertility,
        workspace=tmp_path,
        progress=lambda stage, _: stages.append(stage),
        **options,
    )
    pd.testing.assert_frame_equal(plain, again)
    assert len(stages) == 2 and all("Loading" in stage for stage in stages)


def test_the_engine_chains_and_percent_reach_the_fit(tmmp, tmp_path, surveys):
    rows = surveys.frame[["population", "year", "value"]]
    rows.assign(value=100 * rows["value"]).to_csv(tmp_path / "d.csv", index=False)
    options = ["--cutoff", 2010, "--quick", "--workspace", tmp_path / "kept", "--percent"]
    status, out, _ = tmmp(
        "validate", tmp_path / "d.csv", *options, "--engine", "blocked", "--chains", 3
    )
    (fit,) = map(tx.load, (tmp_path / "kept").rglob("*.nc"))
    assert fit.diagnostics().loc[0, ["engine", "chains"]].tolist() == ["blocked", 3]
    assert status == 0 and fit.model.link == tx.Logit()
    assert 0 < pd.read_csv(io.StringIO(out))["width"].item() < 1


def test_one_failed_fit_does_not_lose_the_rest(fertility):
    class Broken(tx.Level):
        def stan_rate(self, stan, setting):
            stan.model("this is not Stan")

    models = [tx.Model(name="broken", systematic=Broken()), "tfr-spline"]
    table = tx.validate(models, fertility, design="random", quick=True)
    assert table["n"].iloc[0] == 0 and table["verdict"].iloc[0].startswith("Failed")
    assert table["n"].iloc[1] > 20 and table["inside"].iloc[1] > 0.8


@pytest.mark.parametrize(
    ("name", "cutoff", "training", "scored"),
    [("mcpr", 2010, 691, 133), ("mcpr", 2015, 864, 99), ("tfr_phase2", 2014, 2080, 161)],
)
def test_the_papers_rows(reference_data, name, cutoff, training, scored):
    data = tx.read(reference_data / "expected" / f"{name}.csv")
    where = {"in_phase3": False} if "tfr" in name else None
    split = validation.splits_of(data, [cutoff], "latest", 0, where, 1)[0]
    assert (split.training.sum(), split.scored.sum()) == (training, scored)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "at least one cutoff"),
        ({"cutoffs": 1900}, "both sides"),
        ({"cutoffs": 2009, "level": 95}, "between 0 and 1"),
        ({"cutoffs": 2009, "engine": "blocks"}, "'blocked'"),
        ({"cutoffs": 2009, "chains": 1}, "chains must be"),
        ({"cutoffs": 2009, "by": "regoin"}, "'region'"),
        ({"cutoffs": 2009, "score_where": {"in_phase": False}}, "'in_phase3'"),
    ],
)
def test_bad_options_are_refused_before_any_fit(fertility, options, message):
    with pytest.raises(tx.InputError, match=message):
        tx.validate("tfr-spline", fertility, **options)
