"""Shared shocks, against a simulator in which they are known."""

import numpy as np
import pytest
from worlds import World

import tmmp_explorer as tx
from tmmp_explorer.analysis.totals.together import moving_together
from tmmp_explorer.fits.contents import contents

SHOCK = {"world": 0.1, "region": 0.2, "subregion": 0.15}


@pytest.fixture(scope="module")
def known():
    world = World(SHOCK, {})
    return world, world.fit()


def test_their_size_is_recovered(known):
    found = tx.shared_shocks(known[1]).set_index("level")
    # The variance of 40 shocks is itself known only to a fifth.
    assert found["shock"].to_dict() == pytest.approx(SHOCK, abs=0.06)
    assert found["drift"].sum() < 0.04
    assert not found["caution"].str.contains("too few").any()


@pytest.mark.parametrize("level", SHOCK)
def test_totals_cover_the_truth_and_independent_ones_do_not(known, level):
    world, fit = known
    assert world.covered(fit, level) == pytest.approx(0.8, abs=0.07)
    assert world.covered(fit, level, independent=True) < 0.65


def test_each_populations_own_draws_stay_as_they_were(known):
    held = contents(known[1])
    shared, own = moving_together(held), held.draws["eta"]
    assert (shared != own).any()
    np.testing.assert_array_equal(np.sort(shared, axis=0), np.sort(own, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(("drift", "se"), [({}, 0.05), ({"region": 0.08}, 0)])
def test_they_are_recovered_through_noise_and_beside_a_lasting_drift(drift, se):
    world = World(SHOCK, drift, se)
    found = tx.shared_shocks(fit := world.fit()).set_index("level")
    assert found["shock"].to_dict() == pytest.approx(SHOCK, abs=0.06)
    assert found["drift"].sum() == pytest.approx(sum(drift.values()), abs=0.04)
    assert world.covered(fit, "region") == pytest.approx(0.8, abs=0.07)


def test_few_data_put_a_caution_on_projected_totals_alone(normal_fit):
    table = tx.aggregate(normal_fit, dict.fromkeys(normal_fit.populations, 1), by="world")
    doubted = table.set_index("year")["caution"].str.contains("too few to tell")
    assert doubted[2030] and not doubted[2000]
