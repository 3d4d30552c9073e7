import json

import pytest

from tmmp_explorer import mortality
from tmmp_explorer.errors import InputError


def squares(**corners):
    features = [
        {
            "properties": {"ISO": f"X{n}", "NAME_0": "Land", "NAME_1": name, "local": name[::-1]},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]],
            },
        }
        for n, (name, (x, y)) in enumerate(corners.items())
    ]
    return {"type": "FeatureCollection", "features": features}


def test_regions_on_a_map_adjoin_along_an_edge_but_not_at_a_corner(tmp_path):
    (tmp_path / "map.geojson").write_text(json.dumps(squares(Ab=(0, 0), Cd=(1, 0), Ef=(2, 1))))
    graph = mortality.read_neighbours(tmp_path / "map.geojson")
    assert (graph.pairs, graph.islands) == ((("Ab", "Cd"),), ["Ef"])
    assert graph.notes == ("On the map, no region shares a border with Ef.",)
    again = mortality.read_neighbours(graph.frame)
    assert (again.regions, again.pairs) == (graph.regions, graph.pairs)
    local = mortality.read_neighbours(tmp_path / "map.geojson", regions=["BA", "DC"])
    assert local.regions == ("bA", "dC", "fE")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[1]", "not a GeoJSON FeatureCollection"),
        ('{"features": [3]}', "feature 1 is not a valid Polygon"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [1, 2]}}]}', "feature 1"),
        (
            '{"features": [{"geometry": {"type": "Polygon", "coordinates": [[[1, 2]]]}}]}',
            "property",
        ),
    ],
)
def test_a_broken_map_is_refused(tmp_path, text, message):
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(InputError, match=message):
        mortality.read_neighbours(tmp_path / "map.json")


def test_the_readers_notes_are_passed_on(small, tmmp, tmp_path):
    small.save(tmp_path)
    edges = tmp_path / "neighbours.csv"
    edges.write_text("Borders of 2010\n\n" + edges.read_text())
    (note,) = mortality.read_neighbours(edges).notes
    assert (
        note
        in tmmp("births", tmp_path / "births.csv", "--method=fertility", "--neighbours", edges)[2]
    )
