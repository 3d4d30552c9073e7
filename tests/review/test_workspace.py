import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import tmmp_explorer as tx

WRITER = """
import sys
from tmmp_explorer import Workspace
workspace = Workspace(sys.argv[1])
for number in range(int(sys.argv[3])):
    print(workspace.note("Kenya", str(number), author=sys.argv[2]), flush=True)
"""


def test_writers_at_once_and_a_killed_one_lose_nothing(tmp_path):
    def start(author, notes):
        return subprocess.Popen(
            [sys.executable, "-c", WRITER, tmp_path / "w", author, notes], stdout=subprocess.PIPE
        )

    with start("ana", "60") as steady, start("ben", "100000") as doomed:
        confirmed = [int(doomed.stdout.readline()) for _ in range(60)]
        doomed.kill()
        confirmed += map(int, steady.stdout)
    entries = tx.Workspace(tmp_path / "w").entries()
    assert set(confirmed) <= set(entries["id"]) and len(set(confirmed)) == 120
    assert entries.query("author == 'ana'")["text"].tolist() == list(map(str, range(60)))


def test_the_same_fit_is_made_once_even_when_asked_for_at_once(fertility, tmp_path):
    stages = []

    def fit(name):
        model = tx.preset("tfr-spline").replace(name=name)
        return tx.fit(
            model,
            fertility,
            quick=True,
            workspace=tmp_path,
            progress=lambda *now: stages.append(now),
        )

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(fit, ["one", "other"])
    assert [stage for stage, _ in stages].count("Projecting") == 1
    assert (one.name, other.model.name) == ("one", "other") and one.estimates().equals(
        other.estimates()
    )
    tx.fit("tfr-spline", fertility, quick=True, workspace=tmp_path, seed=2)
    assert len(tx.Workspace(tmp_path).fits()) == 2


def test_rulings_and_corrections_can_be_undone(surveys, tmp_path):
    workspace, row = tx.Workspace(tmp_path / "w"), surveys.frame.iloc[0]
    assert workspace.entries().empty and not workspace.folder.exists()
    place = row["population"], int(row["year"]), row["source"]
    ruling = tx.Ruling(*place[:2], "exclude", source=row["source"], note="pilot only")
    ids = [
        workspace.rule(ruling, author="ana"),
        workspace.survey(surveys, *place, value=0.5, se=0.01, replaces=row["value"], author="ana"),
        workspace.survey(surveys, "bemara", 2024, "Phone", value=0.6, author="ben"),
    ]
    frame = workspace.corrected(surveys).frame
    assert workspace.rulings(surveys) == [ruling] and frame["value"].iloc[[0, -1]].tolist() == [
        0.5,
        0.6,
    ]
    assert frame.iloc[-1][["population", "subregion"]].tolist() == ["Bemara", "Eastern Africa"]
    with pytest.raises(tx.InputError, match="outside the range"):
        workspace.survey(surveys, *place, value=50, author="ana", model=tx.preset("mcpr-nos"))
    for entry in ids:
        workspace.undo(entry, author="ben")
    assert workspace.corrected(surveys) is surveys and not workspace.rulings(surveys)
    assert workspace.entries(undone=True)["undone_by"].tolist() == ["ben"] * 3


def test_a_newer_workspace_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "review.sqlite").execute(
        "PRAGMA user_version = 3"
    ).connection.close()
    with pytest.raises(tx.InputError, match="format version 3"):
        tx.Workspace(tmp_path)
