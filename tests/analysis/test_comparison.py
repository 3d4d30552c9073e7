import numpy as np
import pytest

import tmmp_explorer as tx


def test_compare_prefers_the_model_that_allows_for_outliers(normal_fit, nos_fit, tfr_fit):
    table = tx.compare([normal_fit, nos_fit])
    assert table["model"].tolist() == ["trend-nos", "trend"]
    assert (
        table["weight"].sum() == pytest.approx(1)
        and table["elpd_diff"].iloc[1] < 0 < table["dse"].iloc[1]
    )
    with pytest.raises(tx.InputError, match="different data"):
        tx.compare([normal_fit, tfr_fit])


def test_a_likelihood_on_the_link_scale_is_a_density_of_the_value(normal_fit):
    from scipy import stats
    from scipy.special import logit

    row, posterior = normal_fit.data.frame.iloc[3], normal_fit.draws["posterior"].to_dataset()
    mean = logit(posterior["eta"].sel(population=row["population"], year=row["year"]))
    sd = np.hypot(
        row["se"] / (row["value"] * (1 - row["value"])),
        posterior["source_sd"].sel(source_sd_label=row["source"]),
    )
    below, above = (stats.norm.cdf(logit(row["value"] + h), mean, sd) for h in (-1e-6, 1e-6))
    np.testing.assert_allclose(
        np.exp(normal_fit.draws["log_likelihood"]["value"][..., 3]),
        (above - below) / 2e-6,
        atol=1e-5,
    )
