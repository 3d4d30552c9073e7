"""Which data an entry holds for, and what is said when it does not."""

import io
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.errors import RecordWarning

pytestmark = pytest.mark.filterwarnings("error::tmmp_explorer.errors.RecordWarning")
STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"
ROWS = [
    (who, year, "DHS", year / 10_000) for who in ("Turkey", "Peru") for year in (2000, 2005, 2010)
]


def table(rows, name="surveys.csv"):
    frame = pd.DataFrame(rows, columns=["population", "year", "source", "value"])
    return replace(tx.read(frame), name=name)


DATA = table(ROWS)
TURKEY = DATA.frame["population"][0]


@pytest.fixture
def workspace(tmp_path):
    workspace = tx.Workspace(tmp_path / "w")
    workspace.rule(tx.Ruling(TURKEY, 2000, "trust"), author="ana", data=DATA)
    workspace.survey(DATA, TURKEY, 2000, "DHS", value=0.25, replaces=0.2, author="ana")
    workspace.survey(DATA, "Peru", 2005, "DHS", value=0.35, replaces=0.2005, author="ana")
    workspace.survey(DATA, "Peru", 2015, "DHS", value=0.4, author="ana")
    workspace.survey(DATA, "Peru", 2016, "MICS", value=0.5, author="ana")
    return workspace


def test_a_new_edition_is_offered_the_record_and_told_what_no_longer_matches(workspace):
    rows = [("Türkiye", *row[1:]) for row in ROWS[:3]] + ROWS[3:] + [("Peru", 2015, "DHS", 0.41)]
    rows[4] = ("Peru", 2005, "DHS", 0.21)
    new = table(rows, "2027.csv")
    with pytest.warns(RecordWarning, match="2, 5 .it was made for another edition"):
        assert workspace.corrected(new).frame is new.frame
    assert workspace.unmatched(new)["can_carry"].tolist() == [True, True, False, False, True]
    assert workspace.carry_over(new, author="ben") == [1, 2, 5]
    left = workspace.unmatched(new).set_index("id")["reason"]
    assert len(left) == 2 and "not have this survey" in left[3] and "their own survey" in left[4]
    with pytest.warns(RecordWarning):
        after = workspace.corrected(new)
    assert after.frame["value"].iloc[[0, 4, 6, 7]].tolist() == [0.25, 0.21, 0.41, 0.5]
    assert "3 (the data do not have" in after.notes[-1]
    assert [(r.verdict, r.value) for r in workspace.rulings(after)] == [("trust", 0.25)]
    assert workspace.unmatched(DATA).empty
    for entry in workspace.entries().query("kind == 'carry-over'")["id"]:
        workspace.undo(entry, author="ben")
    assert len(workspace.unmatched(new)) == 5


def test_an_unseen_entry_names_its_population_as_the_fit_does(tmp_path):
    workspace = tx.Workspace(tmp_path)
    workspace.rule(tx.Ruling("PER", 2005, "exclude"), author="ana")
    unseen = workspace.unseen(SimpleNamespace(data=DATA, rulings=()))
    assert unseen["population"].tolist() == ["Peru"]


def test_other_data_get_nothing_even_where_a_value_is_the_same(workspace):
    other = table([ROWS[0], *((*row[:3], 0.9) for row in ROWS[1:])], "other.csv")
    assert set(workspace.unmatched(other)["reason"]) == {"it was made for other data"}
    assert workspace.carry_over(other, author="ben") == []
    with pytest.warns(RecordWarning, match="other data"):
        assert workspace.rulings(other) == []
    with pytest.raises(tx.InputError, match="Entry 3 cannot be carried over"):
        workspace.carry_over(other, author="ben", entries=[3, 4])
    assert workspace.carry_over(other, author="ben", entries=[4]) == [4]


def test_the_record_follows_a_part_of_the_data_and_back(workspace):
    peru = DATA.subset(DATA.frame["population"] == "Peru")
    assert workspace.corrected(peru).frame["value"].tolist() == [0.2, 0.35, 0.201, 0.4, 0.5]
    assert workspace.unmatched(peru)["id"].tolist() == [1, 2]
    workspace.survey(peru, "Peru", 2010, "DHS", value=0.3, replaces=0.201, author="ana")
    assert workspace.corrected(DATA).frame["value"].iloc[5] == 0.3


def test_corrected_data_that_went_through_a_file_are_not_corrected_twice(workspace):
    again = tx.read(pd.read_csv(io.StringIO(workspace.corrected(DATA).frame.to_csv(index=False))))
    assert workspace.corrected(again).frame["value"].equals(again.frame["value"])
    assert [ruling.value for ruling in workspace.rulings(again)] == [0.25]
    workspace.survey(again, TURKEY, 2000, "DHS", value=0.26, replaces=0.25, author="ana")
    assert workspace.corrected(DATA).frame["value"].iloc[0] == 0.26


def test_a_survey_cannot_be_added_twice_or_ruled_on_vaguely(workspace):
    with pytest.raises(tx.InputError, match="already has a DHS survey in 2015"):
        workspace.survey(DATA, "Peru", 2015, "DHS", value=0.4, author="ana")
    workspace.rule(tx.Ruling("Peru", 2010, "exclude"), author="ana")
    workspace.survey(DATA, "Peru", 2010, "MICS", value=0.3, author="ana")
    assert workspace.rulings(workspace.corrected(DATA))[-1].source == "DHS"
    with pytest.raises(tx.InputError, match="needs a source or value"):
        workspace.rule(tx.Ruling("Peru", 2010, "trust"), author="ana", data=DATA)
    late = workspace.rule(tx.Ruling("Peru", 2010, "trust"), author="ana")
    assert workspace.unmatched(DATA)["id"].tolist() == [late]


def test_a_correction_reaches_the_counts_that_a_model_reads(tmp_path):
    rows = {"population": "A", "year": [2000, 2001], "events": [10, 20], "trials": 100}
    data, workspace = tx.read(pd.DataFrame(rows)), tx.Workspace(tmp_path)
    entry = workspace.survey(data, "A", 2000, "", value=0.15, replaces=0.1, author="ana")
    corrected = workspace.corrected(data)
    assert corrected.frame["events"].tolist() == [15, 20]
    workspace.undo(entry, author="ana")
    pd.testing.assert_frame_equal(workspace.corrected(corrected).frame, data.frame)


def test_a_saved_fit_knows_which_entries_it_has_not_seen(tmp_path):
    workspace, world = tx.Workspace(tmp_path), tx.load(STORED / "tmmp.nc")
    data, row = world.data, world.data.frame.query("population == 'Akoria'").iloc[0]
    place = "Akoria", int(row["year"]), row["source"]
    ids = [
        workspace.rule(tx.Ruling(*place[:2], "trust"), author="ana", data=data),
        workspace.survey(
            data, *place, value=row["value"] * 1.1, se=0.01, replaces=row["value"], author="ana"
        ),
        workspace.survey(data, "Akoria", 2024, "DHS", value=0.5, se=0.02, author="ana"),
        workspace.rule(
            tx.Ruling(
                "Bemara", int(data.frame.query("population == 'Bemara'")["year"].iloc[0]), "exclude"
            ),
            author="ana",
            data=data,
        ),
    ]
    assert workspace.unseen(world)["id"].tolist() == ids
    corrected = workspace.corrected(data)
    key = workspace.keep(world.refit("Akoria", corrected, rulings=workspace.rulings(corrected)))
    assert workspace.unseen(fit := workspace.open(key)).empty
    for entry in ids:
        workspace.undo(entry, author="ben")
    assert workspace.unseen(fit)["id"].tolist() == ids[:3] and workspace.unseen(world).empty
    assert not fit.cautions and "predates a ruling" in workspace.open(key).cautions[0]
    as_read = data.frame.query("population == 'Akoria'")
    assert workspace.corrected(fit.data).frame["value"].tolist() == as_read["value"].tolist()
    assert tx.Workspace(tmp_path / "a colleague's").corrected(fit.data) is fit.data


def test_format_1_is_read_untouched_and_migrated_by_the_first_write(tmp_path):
    path = shutil.copytree(STORED / "workspace", tmp_path / "w") / "review.sqlite"
    data = tx.Workspace(path.parent).fits()[0].data
    with closing(sqlite3.connect(path)) as database, database:  # as that release wrote them
        database.executemany(
            "INSERT INTO entries (time, author, population, year, source, text, kind, value, "
            "new_value, data) VALUES ('2026-12-22', 'ana', 'Akoria', 2023, 'DHS', '', ?, ?, ?, ?)",
            [
                ("survey", 0.5, 0.6, data.name),
                ("exclude", 0.6, None, None),
                ("survey", 0.6, 0.7, data.name),
            ],
        )
    workspace, before = tx.Workspace(path.parent), path.read_bytes()
    for _ in ("format 1", "format 2"):
        for name in (data.name, "renamed.csv"):
            corrected = workspace.corrected(replace(data, name=name))
            assert corrected.frame["value"].tolist() == [*data.frame["value"], 0.7]
            assert [r.value for r in workspace.rulings(corrected)] == [None, 0.7]
        other = replace(data, frame=data.frame.assign(value=data.frame["value"] / 2))
        assert {4, 6, 8} <= set(workspace.unmatched(other)["id"])
        assert (path.read_bytes() == before) == (len(workspace.entries()) == 7)
        workspace.note("Akoria", "Later", author="ana")


def test_format_1_with_no_fit_goes_by_the_name_until_it_is_carried_over(tmp_path, surveys):
    shutil.copy(STORED / "workspace" / "review.sqlite", tmp_path)
    workspace, renamed = tx.Workspace(tmp_path), replace(surveys, name="renamed.csv")
    assert len(workspace.corrected(surveys)) == len(surveys) + 1
    assert workspace.carry_over(renamed, author="ana") == [4]
    assert len(workspace.corrected(renamed)) == len(surveys) + 1
