import pytest

import tmmp_explorer as tx
from tmmp_explorer import mortality


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"deaths": -1}, [], "row 4: deaths '-1' is negative"),
        ({"exposure": 0, "deaths": 2}, [], "row 4: exposure '0' leaves"),
        ({"year": 2000}, [], "row 4: repeats the cell of row 2"),
        ({}, ["--cause-group", "x=one"], "leaves out 'y'"),
    ],
)
def test_bad_counts_are_named(tiny, tmmp, tmp_path, change, options, message):
    rows = tiny
    rows.loc[2, list(change)] = list(change.values())
    rows.to_csv(tmp_path / "c.csv", index=False, float_format="%g")
    status, _, err = tmmp("causes", tmp_path / "c.csv", "--out", tmp_path / "c.nc", *options)
    assert status == 2 and message in err


def test_rounding_up_is_reported(tiny):
    counts = mortality.read_causes(tiny.assign(deaths=2.25))
    assert "adds 15 deaths to 45" in " ".join(counts.notes)
    with pytest.raises(tx.InputError, match="cannot be correlated"):
        mortality.CauseModel(correlated=True, multistage="shared")
