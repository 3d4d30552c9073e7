import io

import pandas as pd
import pytest
import xarray as xr

import tmmp_explorer as tx


@pytest.mark.parametrize("name", ["tfr_fit", "nos_fit"])
def test_a_saved_fit_gives_the_same_tables(name, request, tmmp, tmp_path):
    fit, path = request.getfixturevalue(name), tmp_path / "fit.nc"
    fit.save(path)
    loaded = tx.load(path)
    assert loaded.model == fit.model
    for table in fit._tables:
        pd.testing.assert_frame_equal(
            getattr(loaded, table)(), getattr(fit, table)(), check_dtype=False
        )
    exported = pd.read_csv(io.StringIO(tmmp("export", path, "estimates")[1]))
    exported["caution"] = exported["caution"].astype(object).fillna("")
    pd.testing.assert_frame_equal(exported, fit.estimates(), check_dtype=False)
    with xr.open_datatree(path) as tree:
        assert tree["posterior"]["eta"].dims == ("chain", "draw", "population", "year")
