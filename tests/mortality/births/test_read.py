import re

import numpy as np
import pandas as pd
import pytest

from tmmp_explorer import mortality
from tmmp_explorer.errors import InputError


@pytest.fixture
def recode():
    return pd.DataFrame(
        {
            "v001": [1, 1, 2],
            "v005": [500_000, 500_000, 2_000_000],
            "v008": 1325,
            "v011": [1000, 1000, 950],
            "v024": ["north", "north", "south"],
            "v025": [1, 1, 2],
            "b3": [1250, 1290, 1300],
            "b5": [1, 0, 1],
            "b7": [np.nan, 3, np.nan],
        }
    )


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("b7", -1, "b7 '-1' is a death before birth"),
        ("b7", 36, "b7 '36' is a death after the interview"),
        ("b7", np.nan, "b7 '' is empty, but the child is dead"),
        ("b5", 1, "b7 '3' is an age at death of a living child"),
        ("b5", 9, "b5 '9' is neither alive"),
        ("b3", 1326, "b3 '1326' is a birth after the interview"),
        ("b3", 999, "b3 '999' is before the mother's own birth"),
        ("v008", 2010, "v008 '2010' is not a past date"),
        ("v025", 3, "v025 '3' is neither urban"),
        ("v005", -1, "v005 '-1'"),
    ],
)
def test_an_impossible_birth_is_named_by_its_row(recode, tmp_path, column, value, message):
    recode.loc[1, column] = value
    recode.convert_dtypes().to_csv(tmp_path / "br.csv", index=False)
    with pytest.raises(InputError, match=re.escape(f"br.csv, row 3: {message}")):
        mortality.read_full_histories(tmp_path / "br.csv")


def test_codes_saved_with_a_decimal_point_are_the_same_codes(recode, tmp_path):
    recode.astype({"v025": float}).to_csv(tmp_path / "b.csv", index=False)
    read = mortality.read_full_histories
    pd.testing.assert_frame_equal(
        *(read(own).births.drop(columns="source") for own in (tmp_path / "b.csv", recode))
    )


def test_a_labelled_stata_recode_is_read_like_its_csv(recode, tmp_path):
    labels = {"b5": {0: "no", 1: "yes"}, "v025": {1: "urban", 2: "rural"}}
    labels["v024"] = {1: "north", 2: "south"}
    coded = recode.assign(v024=[1, 1, 2], v022=np.nan)
    coded.to_stata(tmp_path / "XXBR61FL.DTA", write_index=False, value_labels=labels)
    births = mortality.read_full_histories(tmp_path / "XXBR61FL.DTA").births
    pd.testing.assert_frame_equal(births, mortality.read_full_histories(recode).births)
    assert births["source"].unique().tolist() == ["DHS2010"]
    assert births["weight"].tolist() == [0.5, 0.5, 2]
    assert births["stratum"].tolist() == ["north urban", "north urban", "south rural"]


def test_ethiopian_dates_are_moved_to_the_gregorian_calendar(recode):
    for options, table in [({}, recode.assign(v000="ET6")), ({"calendar_shift": 92}, recode)]:
        births = mortality.read_full_histories(table, **options).births
        assert births.loc[0, ["born", "interview", "mother_born"]].tolist() == [1342, 1417, 1092]


def test_recodes_must_belong_together(recode):
    women = recode.drop(columns=["b3", "b5", "b7"])
    with pytest.raises(InputError, match="both the survey 'DHS2010'"):
        mortality.read_full_histories([recode, recode])
    with pytest.raises(InputError, match="lacks the childless"):
        mortality.read_full_histories(recode, women=recode)
    with pytest.raises(InputError, match="women of DHS2014, but the births are of DHS2010"):
        mortality.read_full_histories(recode, women=women.assign(v008=1380))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("cd", "4758", "cd '4758' gives more dead than born"),
        ("cd", "", "cd '' is missing"),
        ("women", "0", "ceb '4757' is more than 30 children a woman"),
        ("ceb", "-1", "ceb '-1'"),
        ("mother_age", "25-34", "mother_age '25-34' is not a five-year group"),
        ("mother_age", "young", "mother_age 'young' is neither an age nor a group"),
    ],
)
def test_an_impossible_summary_is_named_by_its_row(panama, tmmp, tmp_path, column, value, message):
    table = panama["both"].astype(str)
    table.loc[2, column] = value
    table.to_csv(tmp_path / "census.csv", index=False)
    status, out, err = tmmp("brass", tmp_path / "census.csv")
    assert (status, out) == (2, "")
    assert f"census.csv, row 4: {message}" in err


def test_women_groups_and_a_womens_recode_give_the_same_brass(world):
    women = world.women.assign(v005=10**6).drop(columns="v021")
    by_woman = pd.DataFrame(
        {"mother_age": women["v012"], "ceb": women["v201"], "cd": women["v206"] + women["v207"]}
    )
    groups = by_woman.assign(women=1, mother_age=women["v012"] // 5 * 5).groupby("mother_age")
    first, *others = (
        mortality.brass(table)["q"][:7] for table in (women, by_woman, groups.sum().reset_index())
    )
    for other in others:
        np.testing.assert_allclose(first, other)


def test_rows_that_cannot_be_used_are_left_out_with_a_note():
    table = pd.DataFrame({"mother_age": [14, 20, 20, 31, 50], "ceb": [0, 2, 2, None, 5], "cd": 0})
    summary = mortality.read_summary_histories(table)
    assert summary.frame[["mother_age", "ceb", "copies"]].to_numpy().tolist() == [[20, 2, 2]]
    assert "2 rows that are not of women aged 15 to 49" in summary.notes[0]
    assert "1 row without children born" in summary.notes[1]


def test_censuses_in_one_file_are_kept_apart(panama):
    both = pd.concat([panama["boys"].assign(year=1970), panama["girls"].assign(year=1980)])
    table = mortality.brass(both).set_index("source")
    np.testing.assert_allclose(
        table.loc["summary 1980", "q"], mortality.brass(panama["girls"])["q"]
    )
