import holoviews as hv
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tmmp_explorer import plots
from tmmp_explorer.errors import InputError


def paths(plot, kind=hv.Contours):
    return plot.traverse(specs=lambda element: type(element) is kind)[-1].data


def test_the_census_takes_the_hatching_off_the_latest_map(world, alone, joint):
    plot = plots.u5mr_map({"a": alone, "b": joint}, world.neighbours, ["1975-1979", "2005-2009"])
    data = hv.render(plot).renderers[0].data_source.data
    hatched = (np.array(data["hatch"]) != " ").reshape(2, 2, 9).sum(axis=2)
    assert hatched[0, 0] == 9 and hatched[1, 1] < hatched[0, 1]
    latest = joint.estimates().query("period == '2005-2009'").set_index("region")["median"]
    assert_allclose(data["median"][-9:], 1000 * latest[list(data["region"][-9:])])
    with pytest.raises(InputError, match="has no shapes"):
        plots.u5mr_map(joint, world.neighbours.frame)


def test_the_maps_of_the_two_effects_make_up_the_third(world, joint):
    shapes = paths(plots.region_effects(joint, world.neighbours), hv.Polygons)
    spatial, unstructured, total = np.reshape([shape["median"] for shape in shapes], (3, 9))
    assert_allclose(spatial * unstructured, total, atol=0.03)


def test_the_lines_are_those_of_their_tables(joint, fertility_table):
    urban = joint.strata().query("region == 'Delta' and stratum == 'urban'")["median"]
    assert_allclose(paths(plots.u5mr_strata(joint, "delta"))[1]["y"], 1000 * urban)
    assert_allclose(paths(plots.age_trends(joint))[0]["y"], joint.trends()["median"][:7])
    assert {p["series"] for p in paths(plots.u5mr_regions(joint, ["delta"]))} == {"All", "Delta"}
    by_age, _ = plots.fertility_by_age(fertility_table, period="1990-1994")
    rural = fertility_table.query("region == 'All' & stratum == 'rural' & period == '1990-1994'")
    assert_allclose(paths(by_age)[0]["y"], 1000 * rural["median"])
