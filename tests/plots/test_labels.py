"""What the titles and axes of plots say."""

import tmmp_explorer as tx


def options(plot):
    return plot.opts.get("plot").kwargs


def test_small_multiples_count_in_the_unit_of_their_axis(normal_fit):
    own = options(tx.plots.small_multiples(normal_fit, ["Akoria", "Bemara"]))
    assert own["ylabel"].endswith("(%)")
    assert 1 < max(float(text) for _, text in own["yticks"]) <= 100
