import numpy as np
import pytest

import tmmp_explorer as tx
from tmmp_explorer.plots.paper.printing import printed


@pytest.fixture(scope="module")
def stacked(normal_fit, nos_fit):
    return tx.stack([normal_fit, nos_fit], [1, 3])


def test_a_stack_is_whole_draws_of_its_members_by_weight(stacked, normal_fit, nos_fit):
    def paths(fit):
        eta = fit.draws["posterior"]["eta"].to_numpy()
        return {draw.tobytes() for draw in eta.reshape(-1, *eta.shape[2:])}

    mixed = paths(stacked)
    shares = [len(mixed & paths(fit)) / len(mixed) for fit in (normal_fit, nos_fit)]
    assert shares == pytest.approx([0.25, 0.75], abs=0.005)
    assert set(stacked.cautions) == {*normal_fit.cautions, *nos_fit.cautions}


def test_it_is_saved_totalled_exported_and_plotted(tmmp, stacked, tmp_path):
    stacked.save(path := tmp_path / "stack.nc")
    loaded, name = tx.load(path), stacked.populations[0]
    assert loaded.estimates().equals(stacked.estimates()) and "trend-nos, 75%" in loaded.verdict
    weights = dict.fromkeys(loaded.populations, 1)
    total = tx.aggregate(loaded, weights, by="world")
    mean = stacked.draws["posterior"]["eta"].mean("population").median(["chain", "draw"])
    np.testing.assert_allclose(total["median"], mean, atol=0.02)
    assert tmmp("export", path, "estimates")[0] == 0
    assert b"a stack of trend-nos, 75%" in printed(tx.plots.countries(loaded, name), "svg")
    tx.plots.country(loaded, name)


def test_a_stack_of_one_has_that_fits_totals(normal_fit):
    weights, limits = dict.fromkeys(normal_fit.populations, 1), ["lower_95", "upper_95"]
    own, stacked = (
        tx.aggregate(fit, weights, by="world") for fit in (normal_fit, tx.stack([normal_fit], [1]))
    )
    np.testing.assert_allclose(stacked[limits], own[limits])
    assert stacked["caution"].equals(own["caution"])


def test_the_command_takes_the_weights_of_compare(tmmp, normal_fit, nos_fit, tmp_path):
    normal_fit.save(tmp_path / "normal.nc")
    nos_fit.save(tmp_path / "nos.nc")
    err = tmmp("stack", tmp_path / "normal.nc", tmp_path / "nos.nc", "--out", tmp_path / "s.nc")[2]
    weight = tx.compare({"normal": normal_fit, "nos": nos_fit}).set_index("model")["weight"]["nos"]
    assert f"nos, {round(weight, 3):.0%}" in err


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.parameters(),
        lambda fit: fit.transitions(),
        lambda fit: fit.refit(fit.populations[0]),
        lambda fit: tx.sensitivity(fit),
        lambda fit: tx.compare([fit, fit]),
    ],
)
def test_what_needs_one_model_is_refused(stacked, call):
    with pytest.raises(tx.InputError, match="A stack"):
        call(stacked)


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [1, np.nan], ["a", 1]])
def test_bad_weights_are_refused(normal_fit, weights):
    with pytest.raises(tx.InputError, match="Give 2 weights"):
        tx.stack([normal_fit, normal_fit], weights)
