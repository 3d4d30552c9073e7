import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import tmmp_explorer as tx
from tmmp_explorer.analysis.holdout import blinded, crps, sealed
from tmmp_explorer.analysis.validation import outcome, splits_of


def test_the_crps_of_a_normal():
    draws, z = stats.norm.ppf(np.arange(0.5, 5000) / 5000)[:, None], np.array([0.7])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(draws, z) == pytest.approx(exact, abs=1e-4)


def as_published(frame):
    """With every third se imputed and possible outliers marked, both from all the rows."""
    imputed = frame.index % 3 == 0
    largest = frame["se"].mask(imputed).groupby(frame["population"]).transform("max")
    far = frame["value"] < frame.groupby("population")["value"].transform("mean")
    return tx.read(
        frame.assign(
            se=frame["se"].mask(imputed, largest), se_imputed=imputed, possible_outlier=far
        )
    )


def with_other_held_out_rows(frame):
    late = frame["year"] >= 2010
    changes = {"value": 0.9, "se": 0.08, "source": "New"}
    return frame.assign(**{name: frame[name].mask(late, new) for name, new in changes.items()})


def test_changing_the_held_out_rows_leaves_the_fit_as_it_was(surveys, trend_model):
    model, fits, given = trend_model.replace(data_model=tx.NOS()), [], []
    for data in map(as_published, [surveys.frame, with_other_held_out_rows(surveys.frame)]):
        split = splits_of(data, [2010], "latest", 0, None, 1)[0]
        rows, fit = outcome(model, data, split, 0.95, seed=1, quick=True)
        fits.append(fit)
        given.append(data.frame[split.training])
    assert not any(given[0][name].equals(given[1][name]) for name in ("se", "possible_outlier"))
    assert fits[0].draws["posterior"].equals(fits[1].draws["posterior"])
    assert fits[0].outliers()["reason"].equals(fits[1].outliers()["reason"])
    assert np.isfinite(rows["log_score"]).all()


@pytest.mark.parametrize(("trend_share", "sd"), [(0, 0.04), (0.1, np.hypot(0.04, 0.5))])
def test_a_new_reference_survey_may_be_an_outlier_if_the_trend_can_make_it_one(trend_share, sd):
    """The truth is known, and so vast a scale gives every outlier error the slab's sd."""
    errors = tx.NOS(
        trend_share=trend_share, outlier_scale=tx.Fixed(1e6), outlier_slab=tx.Fixed(0.5)
    )
    model = tx.Model(
        link="logit",
        systematic=tx.Level(level=tx.Fixed(0)),
        smoother=tx.WhiteNoise(sd=tx.Fixed(1e-4)),
        data_model=errors,
    )
    rows = {"year": [2000, 2001, 2002, 2005], "source": ["DHS", "MICS", "DHS", "DHS"]}
    data = tx.read(pd.DataFrame(rows).assign(population="A", value=[0.5, 0.6, 0.51, 0.5], se=0.01))
    found = tx.predictions(model, data, cutoffs=2003, quick=True).iloc[0]
    assert logit(found["upper"]) == pytest.approx(1.96 * sd, rel=0.06)
    assert not found["possible_outlier"]


def test_the_suggested_model_follows_the_training_rows_alone(surveys):
    frame = surveys.frame
    data = tx.read(frame.assign(value=frame["value"].mask(frame["year"] >= 2010, -1)))
    split = splits_of(data, [2010], "latest", 0, None, 1)[0]
    assert (blinded(None, data, split)[0].link, tx.suggest(data).link) == (
        tx.Logit(),
        tx.Identity(),
    )


@pytest.mark.parametrize(
    "name",
    ["input_file_fpemdata_2021-03-12-1144.csv", "Track20_2026_Database_for_FPET2_032726.csv"],
)
def test_no_held_out_error_of_a_published_file_is_imputed_to_a_training_row(reference_data, name):
    raw = pd.read_csv(reference_data / "raw" / name, encoding_errors="replace", low_memory=False)
    columns = {column.lower().replace(".", "_"): column for column in raw}
    se, late = columns["se_modern"], raw[columns["start_date"]] >= 2010
    found = []
    for table in raw, raw.assign(**{se: raw[se].mask(late, 3 * raw[se])}):
        data = tx.read(table)
        split = splits_of(data, [2010], "latest", 0, None, 1)[0]
        found.append(sealed(data, split).frame[split.training])
    pd.testing.assert_frame_equal(*found)
    assert "possible_outlier" not in found[0] and found[0]["se"].notna().all()


def test_the_log_score_of_a_precise_survey_and_of_an_impossible_value():
    """Four steps of a known random walk on the log scale, seen almost without error."""
    model = tx.Model(
        link=tx.Log(),
        systematic=tx.Level(level=tx.Fixed(0)),
        smoother=tx.RW1(sd=tx.Fixed(0.5)),
        data_model=tx.NormalErrors(scale="link", source_sd=tx.Fixed(1e-4)),
        timeline=tx.Timeline(reference=2000, step=1),
    )
    later = np.exp([-2.5, -1, 0, 0.5, 2])
    rows = [(f"p{k}", 2001, 1, 1e-3) for k in range(6)]
    rows += [(f"p{k}", 2005, value, np.nan) for k, value in enumerate([*later, 0])]
    data = tx.read(pd.DataFrame(rows, columns=["population", "year", "value", "se"]))
    split = splits_of(data, [2003], "latest", 0, None, 1)[0]
    found = outcome(model, data, split, 0.95, seed=1).rows
    miss = found["log_score"][:5] - stats.lognorm(1).logpdf(later)
    assert (miss.abs() < 0.4).all() and (miss.abs() < 5 * found["log_score_mcse"][:5]).all()
    assert found["log_score"].iloc[5] == -np.inf and found["pit"].iloc[5] == 0
    assert 0 < tx.scores(found[:5])["log_score_mcse"].item() < 0.1
