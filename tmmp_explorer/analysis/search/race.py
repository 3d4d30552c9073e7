"""The search: a climb from the starting model, on which poor candidates are dropped early."""

import os
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.holdout import checked_rulings, rulings_on, without_excluded
from tmmp_explorer.analysis.search import judging, ranking
from tmmp_explorer.analysis.search.candidates import Candidate, neighbours
from tmmp_explorer.analysis.search.ranking import Entry
from tmmp_explorer.analysis.search.trials import Runner, Trial
from tmmp_explorer.analysis.validation import connected, splits_of
from tmmp_explorer.data import Observations, read
from tmmp_explorer.design.layout import lay_out, taken_by
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.inputs import DataLike, Rulings
from tmmp_explorer.fitting.sampler import Progress, check_settings
from tmmp_explorer.fitting.suggestion import suggest
from tmmp_explorer.model.presets import ModelLike, as_model

_TRAINING_SHARES = (0.6, 0.72, 0.85)
_FEWEST_POPULATIONS, _FEWEST_ROWS = 5, 20
# A short search of large data would end before it had tried anything, so it takes a sample.
_MINUTES_FOR_ALL, _SAMPLED_ROWS, _SAMPLED_POPULATIONS = 30, 1500, 30
_FINALISTS = 3
_SCREENING_SHARE = 0.5  # of the time that is left
_PATIENCE = 0.12  # the share of all the time that one fit may take


def search(
    data: DataLike,
    *,
    minutes: float = 5,
    start: ModelLike | None = None,
    cutoffs: Sequence[int] = (),
    rulings: Rulings = (),
    seed: int = 1,
    engine: str = "auto",
    workspace: str | os.PathLike[str] | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """A row for each candidate, ranked by CRPS on the years from each cutoff on. Low is good.

    `gain` is the share of the starting model's score that it saves. `attrs` has the `best` model,
    all the `models` by name, and a `summary`. Setting `cancel`, or Ctrl-C, gives what is known so
    far; with the same `workspace`, another search repeats none of its fits.
    `rulings` hold as they do in `predictions`.
    """
    check_settings(seed=seed)
    if isinstance(minutes, bool) or not (isinstance(minutes, int | float) and 0 < minutes < inf):
        raise InputError(f"minutes must be a number above 0, not {minutes!r}.")
    given = read(data)
    ruled = checked_rulings(rulings, given)
    model = suggest(without_excluded(given, ruled)).model if start is None else as_model(start)
    whole = without_excluded(taken_by(model, given), ruled)
    first = Entry(Candidate(lay_out(model, whole).model, model.name))
    observations = whole if minutes >= _MINUTES_FOR_ALL else _sample_of(whole, seed)
    years = sorted(set(np.ravel(cutoffs).tolist())) or usual_cutoffs(observations)
    if len(np.ravel(cutoffs)):
        splits_of(observations, [*years], "all", 0, None, seed)  # refuses one that scores nothing
    if lack := _too_little(observations, years):
        return ranking.undecided(first, lack)

    frame, options = observations.frame, {"seed": seed, "engine": engine, "workspace": workspace}
    weights = judging.weights_of(frame[frame["year"] < years[-1]])
    with nullcontext() if executor is None else connected(executor) as pool:
        runner = Runner(
            observations, options | {"rulings": rulings_on(observations, ruled)}, pool, cancel
        )
        race = _Race([first], whole, years, weights, runner, 60 * minutes, progress)
        with suppress(KeyboardInterrupt):
            race.run()
    table = ranking.ranked(race.entries, years, weights, finished=race.finished)
    if (some := len(observations.populations)) < (every := len(whole.populations)):
        table.attrs["summary"] += (
            f" It used {some} of the {every} populations, drawn at random: a search of "
            f"{_MINUTES_FOR_ALL} minutes or more uses them all."
        )
    return table


def _sample_of(data: Observations, seed: int) -> Observations:
    sizes = data.frame["population"].value_counts().sort_index().sample(frac=1, random_state=seed)
    count = max(_SAMPLED_POPULATIONS, (sizes.cumsum() <= _SAMPLED_ROWS).sum())
    return data.subset(data.frame["population"].isin(sizes.index[:count]))


def usual_cutoffs(data: Observations) -> list[int]:
    """Those that leave about 60, 72 and 85% of the rows to train on."""
    years = data.frame["year"]
    found = years.quantile(_TRAINING_SHARES, interpolation="higher")
    return sorted({int(year) for year in found if year > years.min()})


def _too_little(data: Observations, cutoffs: list[int]) -> str:
    frame = data.frame
    before = frame["year"] < min(cutoffs, default=-inf)
    scored = frame[~before & frame["population"].isin(frame["population"][before])]
    populations = scored["population"].nunique()
    if populations >= _FEWEST_POPULATIONS and len(scored) >= _FEWEST_ROWS:
        return ""
    return (
        f"There is too little data to tell models apart: {len(scored)} rows of {populations} "
        f"populations can be held out, and it takes {_FEWEST_ROWS} of {_FEWEST_POPULATIONS}."
    )


@dataclass
class _Race:
    entries: list[Entry]  # the first is the starting model
    whole: Observations  # which every candidate must be able to take
    cutoffs: list[int]
    weights: pd.Series
    runner: Runner
    seconds: float
    progress: Progress | None
    began: float = field(default_factory=time.time)
    finished: bool = False  # whether it ran out of ideas before it ran out of time

    def run(self) -> None:
        leader = self.entries[0]
        self._try([leader], self.cutoffs, share=1, each=inf)
        while leader.has(self.cutoffs) and self._left() > 0:
            known = [entry.candidate for entry in self.entries]
            near = neighbours(leader.candidate, self.whole)
            names = [candidate.name for candidate in known]
            new = [Entry(c.apart_from(names)) for c in near if not any(map(c.same_as, known))]
            self.entries += new
            each = max(_PATIENCE * self.seconds, 3 * leader.slowest)
            self._try(new, self.cutoffs[:1], share=_SCREENING_SHARE, each=each, quick=True)
            finalists = self._finalists(new, leader)
            self._try(finalists, self.cutoffs, share=1, each=each)
            ahead = [entry for entry in finalists if self._leads(entry, leader)]
            if not ahead and all(entry.results for entry in new):
                self.finished = self._left() > 0
                return
            leader = max(ahead, key=lambda entry: self._gain(entry, leader).value, default=leader)
            self.entries = [entry for entry in self.entries if entry.results]

    def _finalists(self, screened: list[Entry], leader: Entry) -> list[Entry]:
        """The best on the first cutoff, unless they are well behind the leader there."""
        hopeful = []
        for entry in screened:
            if entry.scored:
                saved = self._gain(entry, leader)
                entry.dropped = True
                if saved.value + saved.se > 0:
                    hopeful.append((saved.value, entry))
        best = [entry for _, entry in sorted(hopeful, key=lambda pair: -pair[0])[:_FINALISTS]]
        for entry in best:
            entry.dropped = False
        return best

    def _leads(self, entry: Entry, leader: Entry) -> bool:
        """Enough to climb on from, which is less than it takes to win."""
        if not entry.has(self.cutoffs) or entry.failed:
            return False
        saved = self._gain(entry, leader)
        sound = not judging.fault(entry.rows) or bool(judging.fault(leader.rows))
        return sound and saved.value > max(saved.se, judging.LEAST_GAIN)

    def _gain(self, entry: Entry, rival: Entry) -> judging.Ratio:
        return judging.gain(entry.rows, rival.rows, self.weights)

    def _left(self) -> float:
        stopped = self.runner.cancel and self.runner.cancel.is_set()
        return 0 if stopped else self.began + self.seconds - time.time()

    def _try(
        self,
        entries: list[Entry],
        cutoffs: list[int],
        *,
        share: float,
        each: float,
        quick: bool = False,
    ) -> None:
        by_name = {entry.candidate.name: entry for entry in entries}
        trials = (
            Trial(entry.candidate.model, cutoff, quick)
            for entry in entries
            for cutoff in cutoffs
            if entry is self.entries[0] or not entry.failed
        )
        self._report(f"Trying {len(entries)} models" if len(entries) > 1 else "Trying a model")
        until = time.time() + share * self._left()
        for trial, result in self.runner.run(trials, until=until, each=each):
            by_name[trial.model.name].results[trial.cutoff] = result
            self._report(f"Tried {trial.model.name}, from {trial.cutoff}")

    def _report(self, stage: str) -> None:
        if self.progress:
            self.progress(stage, min(1, (time.time() - self.began) / self.seconds))
