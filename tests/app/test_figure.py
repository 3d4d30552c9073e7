"""A figure that is refilled in place equals one that HoloViews draws afresh."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.models import Plot as Figure

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.figure import Plot


def seen(figure):
    """Title, limits, and each mark's place, colour and shape."""
    found = [figure.title.text, figure.x_range.start, figure.y_range.start, figure.y_range.end]
    for renderer in figure.renderers:
        data = renderer.data_source.data
        rows = len(next(iter(data.values())))
        for name in sorted(renderer.glyph.dataspecs()):
            spec = renderer.glyph.lookup(name).get_value(renderer.glyph)
            if hasattr(spec, "field"):
                values = list(data.get(spec.field, ()))
                if hasattr(spec.transform, "factors"):
                    colours = dict(zip(spec.transform.factors, spec.transform.palette))  # noqa: B905
                    values = [colours[value] for value in values]
            else:
                values = [getattr(spec, "value", None)] * rows
            found.append([name, values])
    return found


DRAWINGS = {
    "country": lambda fits, name: plots.country(fits, name),
    "transition": lambda fits, name: plots.transition(fits, name),
    "part": lambda fits, name: plots.part(fits, name, "change"),
    "observations": lambda fits, name: plots.observations(fits[0].data, name),
    "prior": lambda fits, name: plots.prior_paths(tx.simulate(fits[0].model, fits[0].data), name),
    "lab": lambda _, name: plots.smoother_projections(size=len(name) / 10),
}


@pytest.mark.parametrize("drawing", DRAWINGS)
def test_refilling_changes_nothing_but_the_wait(drawing, normal_fit, nos_fit):
    fits, place = [normal_fit, nos_fit], Plot()
    rows = nos_fit.outliers().groupby("population").agg({"flagged": "sum", "source": "nunique"})
    plainest, *others = rows.sort_values(["flagged", "source"]).index
    place.draw(DRAWINGS[drawing](fits, plainest), key=1)
    root = place.__panel__().get_root(Document())
    figure = root.select_one({"type": Figure})
    for name in [others[-1], others[0], plainest]:
        place.draw(DRAWINGS[drawing](fits, name), key=1)
        assert root.select_one({"type": Figure}) is figure
        np.testing.assert_equal(seen(figure), seen(hv.render(DRAWINGS[drawing](fits, name))))
