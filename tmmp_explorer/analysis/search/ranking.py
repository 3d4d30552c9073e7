"""The search's verdict: a table, the model to use, and a sentence."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tmmp_explorer.analysis.search import judging
from tmmp_explorer.analysis.search.candidates import Candidate
from tmmp_explorer.analysis.search.trials import TOO_SLOW, Result
from tmmp_explorer.data.text import count, listing

COLUMNS = [
    *("model", "chosen", "score", "gain", "gain_se", "coverage", "interval_score"),
    *("converged", "cutoffs", "weight", "status"),
]
_IN_A_STACK = 4


@dataclass
class Entry:
    candidate: Candidate
    results: dict[int, Result] = field(default_factory=dict)  # by cutoff
    dropped: bool = False

    @property
    def scored(self) -> list[int]:
        return sorted(cutoff for cutoff, result in self.results.items() if result.rows is not None)

    def has(self, cutoffs: list[int]) -> bool:
        """Whether full fits have scored it on all of them."""
        return set(cutoffs) <= {own for own in self.scored if not self.results[own].quick}

    @property
    def failed(self) -> bool:
        """Whether a full fit has fallen short, so that no other is worth its time."""
        return any(
            own.rows is None or not (own.quick or own.rows["converged"].all())
            for own in self.results.values()
        )

    @property
    def rows(self) -> pd.DataFrame:
        return pd.concat([self.results[cutoff].rows for cutoff in self.scored], ignore_index=True)

    @property
    def slowest(self) -> float:
        return max(result.seconds for result in self.results.values())

    @property
    def problem(self) -> str:
        return next((result.problem for result in self.results.values() if result.problem), "")


def undecided(start: Entry, reason: str) -> pd.DataFrame:
    row = {"model": start.candidate.name, "chosen": True, "cutoffs": 0, "weight": 1.0}
    table = pd.DataFrame([row | {"status": reason}], columns=COLUMNS)
    return _with_models(table, [start], f"{reason} The starting model stays.")


def ranked(
    entries: list[Entry], cutoffs: list[int], weights: pd.Series, *, finished: bool
) -> pd.DataFrame:
    """The first entry is the starting model."""
    start, *others = tried = [entries[0], *(entry for entry in entries[1:] if entry.results)]
    rivals = sum(bool(entry.scored) for entry in others)
    if not start.has(cutoffs):
        failed = start.problem not in ("", TOO_SLOW)
        why = start.problem if failed else "Give it more minutes."
        return undecided(start, f"The search ended before its first model was scored. {why}")
    rows = [_row(entry, start, cutoffs, weights, rivals) for entry in tried]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.sort_values(["cutoffs", "gain"], ascending=False, kind="stable")
    sound = table[table["status"].isin([_CLEAR, _UNCLEAR, _START])]
    start_fault = judging.fault(start.rows)
    winners = sound[sound["gain"] >= 0] if start_fault else sound[sound["status"] == _CLEAR]
    chosen = winners.index[0] if len(winners) else 0
    table["chosen"] = table.index == chosen
    best = {row: tried[row] for row in sound.index[:_IN_A_STACK]} or {0: start}
    shares = judging.stacking_weights({e.candidate.name: e.rows for e in best.values()})
    table["weight"] = table["model"].map(shares).fillna(0).round(3)
    summary = _summary(table.loc[chosen], table.loc[0], rivals, cutoffs)
    ahead = sound[sound["gain"] > sound["gain_se"].clip(lower=judging.LEAST_GAIN)]
    if chosen == 0 and len(ahead):
        first = ahead.iloc[0]
        summary += f" Ahead, perhaps by luck, is {first['model']}, by {_in_percent(first)}."
    more = "" if finished else " The search was cut short, so more time may find a better one."
    return _with_models(table.reset_index(drop=True), tried, summary + more)


_START, _CLEAR, _UNCLEAR = "the starting model", "clearly better", "not clearly better"
_DROPPED = "dropped after a quick fit"


def _row(
    entry: Entry, start: Entry, cutoffs: list[int], weights: pd.Series, tried: int
) -> dict[str, Any]:
    row: dict[str, Any] = {"model": entry.candidate.name, "cutoffs": len(entry.scored)}
    if not entry.scored:
        return row | {"status": entry.problem}
    rows, complete = entry.rows, entry.has(cutoffs)
    saved = judging.gain(rows, start.rows, weights)
    row |= {"gain": saved.value, "gain_se": saved.se, "coverage": judging.coverage(rows).value}
    row["converged"] = bool(rows["converged"].all())
    if not complete:
        unfinished = "not converged" if entry.failed else TOO_SLOW
        return row | {"status": _DROPPED if entry.dropped else entry.problem or unfinished}
    merit = _START if entry is start else _CLEAR if judging.is_clear(saved, tried) else _UNCLEAR
    return row | {
        "score": judging.losses(rows, weights).sum() / len(rows),
        "interval_score": rows["interval_score"].mean(),
        "status": judging.fault(rows) or merit,
    }


def _summary(chosen: pd.Series, start: pd.Series, rivals: int, cutoffs: list[int]) -> str:
    covers = f"its 95% intervals hold {chosen['coverage']:.0%} of the held-out rows"
    when = f"the years from {listing(cutoffs)} on"
    if chosen["model"] == start["model"]:
        doubt = (
            ""
            if start["status"] == _START
            else f" Caution: it is itself marked “{start['status']}”."
        )
        return (
            f"Keep {start['model']}: of {count(rivals, 'other model')} tried on {when}, none is "
            f"both sound and clearly better, and {covers}.{doubt}"
        )
    gain = _in_percent(chosen)
    unsound = "" if start["status"] == _START else f", which is marked “{start['status']}”"
    return (
        f"Use {chosen['model']}: it predicts {when} {gain} better than {start['model']}{unsound}, "
        f"and {covers}."
    )


def _in_percent(row: pd.Series) -> str:
    return f"{row['gain']:.0%} (± {2 * row['gain_se']:.0%})"


def _with_models(table: pd.DataFrame, entries: list[Entry], summary: str) -> pd.DataFrame:
    models = {entry.candidate.name: entry.candidate.model for entry in entries}
    best = models[table["model"][table["chosen"]].item()]
    table.attrs = {"summary": summary, "best": best, "models": models, "start": next(iter(models))}
    return table
