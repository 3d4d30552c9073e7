"""Random work on a record, against a model that simply numbers its surveys."""

import shutil
import tempfile
import warnings
from dataclasses import replace
from itertools import count

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import tmmp_explorer as tx
from tmmp_explorer.errors import RecordWarning
from tmmp_explorer.model.data_models.screening import VERDICTS, ruled

COLUMNS = ["population", "year", "source", "value", "se"]
# Two surveys differ only in their value, and two only in their source.
SURVEYS = [
    ("Akoria", 2000, "DHS", 0.1, 0.01),
    ("Akoria", 2000, "DHS", 0.2, 0.01),
    ("Akoria", 2000, "MICS", 0.2, 0.01),
    ("Bemara", 2005, "DHS", 0.3, 0.01),
]
DATA = tx.read(pd.DataFrame(SURVEYS, columns=COLUMNS))
OTHER = replace(DATA, frame=DATA.frame.assign(value=DATA.frame["value"] + 0.0001))
SEEDED = settings(
    stateful_step_count=20,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
picks, held = st.integers(0, 99), st.booleans()


class Review(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.workspace = tx.Workspace(tempfile.mkdtemp())
        self.raw = self.stale = DATA
        self.log = {}  # the standing entries by id: (survey's number, kind, content)
        self.fresh = count(len(SURVEYS))

    def teardown(self):
        shutil.rmtree(self.workspace.folder)

    def expected(self):
        """Each survey's row and verdict by its number, and the entries whose survey has gone."""
        surveys, orphans = {number: [*row, ""] for number, row in enumerate(SURVEYS)}, []
        for entry, (number, kind, content) in self.log.items():
            if kind == "add":
                surveys[number] = [*content, ""]
            elif number not in surveys:
                orphans.append(entry)
            elif kind == "correct":
                surveys[number][3:5] = content
            else:
                surveys[number][5] = content
        return surveys, orphans

    def one(self, pick):
        surveys = list(self.expected()[0].items())
        return surveys[pick % len(surveys)]

    def data(self, stale):
        return self.stale if stale else self.raw

    @rule(like=picks, year=st.sampled_from([2000, 2010]), stale=held)
    def add(self, like, year, stale):
        population, _, source = self.one(like)[1][:3]
        number = next(self.fresh)
        row = population, year, source, 0.4 + number / 100, 0.02
        entry = self.workspace.survey(
            self.data(stale), *row[:3], value=row[3], se=row[4], author="ana"
        )
        self.log[entry] = number, "add", row

    @rule(pick=picks, only_se=held, stale=held)
    def correct(self, pick, only_se, stale):
        (number, row), step = self.one(pick), next(self.fresh)
        value, se = row[3] if only_se else 0.4 + step / 100, step / 1000
        entry = self.workspace.survey(
            self.data(stale), *row[:3], value=value, se=se, replaces=row[3], author="ana"
        )
        self.log[entry] = number, "correct", (value, se)

    @rule(pick=picks, verdict=st.sampled_from(VERDICTS), tied=held, stale=held)
    def give_a_ruling(self, pick, verdict, tied, stale):
        number, row = self.one(pick)
        ruling = tx.Ruling(*row[:2], verdict, source=row[2], value=row[3])
        entry = self.workspace.rule(ruling, author="ana", data=self.data(stale) if tied else None)
        self.log[entry] = number, "rule", verdict

    @precondition(lambda self: self.log)
    @rule(pick=picks)
    def undo(self, pick):
        entry = list(self.log)[pick % len(self.log)]
        self.workspace.undo(entry, author="ben")
        del self.log[entry]

    @rule(name=st.sampled_from(["a.csv", "b.xlsx"]), order=st.permutations(range(len(SURVEYS))))
    def rename_and_sort(self, name, order):
        self.raw = replace(tx.read(DATA.frame.iloc[order]), name=name)

    @rule()
    def restart(self):
        self.workspace = tx.Workspace(self.workspace.folder)

    @rule()
    def hold_on_to_corrected_data(self):
        with warnings.catch_warnings(action="ignore", category=RecordWarning):
            self.stale = self.workspace.corrected(self.stale)

    @invariant()
    def the_record_matches(self):
        workspace, (surveys, orphans) = self.workspace, self.expected()
        with warnings.catch_warnings(action="ignore", category=RecordWarning):
            for data in (self.raw, self.stale):
                data = workspace.corrected(data)
                verdicts = ruled(data.frame, workspace.rulings(data))["ruling"]
                rows = data.frame[COLUMNS].assign(verdict=verdicts).to_numpy().tolist()
                assert sorted(rows) == sorted(surveys.values())
            assert workspace.unmatched(data)["id"].tolist() == orphans
            other = replace(OTHER, name=self.raw.name)
            assert workspace.corrected(other).frame is other.frame and not workspace.rulings(other)


@pytest.mark.parametrize("runs", [5, pytest.param(30, marks=pytest.mark.slow)])
def test_the_record_always_matches_a_simple_model(runs):
    run_state_machine_as_test(Review, settings=settings(SEEDED, max_examples=runs))
