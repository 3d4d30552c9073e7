"""Full birth histories, read from DHS births and women's recodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from tmmp_explorer.data import Table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.data.text import count, each, listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.read import columns
from tmmp_explorer.mortality.births.read.columns import filled, labels

_ALIVE = dict.fromkeys(["1", "yes", "y", "true", "alive", "oui", "si", "sí"], 1.0)
_ALIVE |= dict.fromkeys(["0", "no", "n", "false", "dead", "non"], 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class FullHistories:
    """Checked recodes of one or more surveys. Dates are century-month codes.

    `births` has a row for each child: `source`, `region`, `residence`, `interview`, `stratum`,
    `cluster`, `weight`, `mother`, `mother_born`, `born`, and `died_aged` in months (NaN if alive).
    `women`, where given, has the first four, `weight` and `mother_born`.
    """

    births: pd.DataFrame
    women: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        births = self.births
        return (
            f"<FullHistories {listing(births['source'].unique())}: {count(len(births), 'birth')}, "
            f"{count(int(births['died_aged'].count()), 'death')}, "
            f"{count(births['region'].nunique(), 'region')}>"
        )


Full: TypeAlias = Source | Sequence[Source] | FullHistories


def read_full_histories(
    births: Full,
    *,
    women: Source | Sequence[Source] | None = None,
    region: str | None = None,
    calendar_shift: int | None = None,
) -> FullHistories:
    """Read DHS births recodes, and the women's recodes that the fertility model needs.

    A survey is named by its column `source`, or else by its first year, like DHS2010. `region`
    names a column to use in place of `v024`. `calendar_shift` is the months to add to every date;
    Ethiopia's 92 are added unasked where `v000` names it.
    """
    if isinstance(births, FullHistories):
        if women is not None or region is not None or calendar_shift is not None:
            raise InputError("These histories are already read. Give options with the files.")
        return births
    return from_tables(columns.tables(births), columns.tables(women), region, calendar_shift)


def from_tables(
    tables: list[Table], mothers: list[Table], region: str | None, shift: int | None
) -> FullHistories:
    if not tables:
        raise InputError("No births recode was given.")
    frames = columns.same_spelling(
        [_births(table, region, shift) for table in tables]
        + [_women(table, region, shift) for table in mothers]
    )
    of_births, of_women = frames[: len(tables)], frames[len(tables) :]
    columns.refuse_repeats(of_births, "births")
    columns.refuse_repeats(of_women, "women")
    all_births = pd.concat(of_births, ignore_index=True)
    for table, frame in zip(mothers, of_women, strict=True):
        if strays := set(frame["source"]) - set(all_births["source"]):
            raise InputError(
                f"{table.name} holds the women of {listing(sorted(strays))}, but the births are "
                f"of {listing(all_births['source'].unique())}."
            )
    return FullHistories(
        all_births,
        pd.concat(of_women, ignore_index=True) if of_women else None,
        tuple(note for table in tables + mothers for note in table.notes),
    )


def _interviews(table: Table, region: str | None, shift: int | None) -> pd.DataFrame:
    """What both recodes say of the woman."""
    interview = columns.months(table, "v008", shift)
    place = table.require(region) if region else filled(table, "region", "v024")
    frame = pd.DataFrame(
        {
            "source": labels(table, filled(table, "source"), columns.survey_name(interview)),
            "region": columns.regions(table, place),
            "residence": columns.residences(table, filled(table, "v025", "urban")),
            "interview": interview,
            "mother_born": np.nan,
        }
    )
    if column := filled(table, "v011"):
        frame["mother_born"] = columns.months(table, column, shift).astype(float)
        table.refuse(frame["mother_born"] > interview, column, "is after the interview (v008)")
    return frame


def _women(table: Table, region: str | None, shift: int | None) -> pd.DataFrame:
    if table.find("b3"):
        raise InputError(
            f"{table.name} has a row for each birth (b3), so it lacks the childless. "
            "Give the women's recode, which has a row for each woman."
        )
    table.numbers(table.require("v011"), required=True)
    weight = columns.weights(table, filled(table, "v005", "weight"))
    return _interviews(table, region, shift).assign(weight=weight)


def _births(table: Table, region: str | None, shift: int | None) -> pd.DataFrame:
    if not table.find("b3"):
        raise InputError(
            f"{table.name} is not a births recode: it has no column b3, the child's date of birth. "
            f"Its columns are {listing(table.columns)}."
        )
    frame = _interviews(table, region, shift)
    born, column = columns.months(table, "b3", shift), table.require("b3")
    table.refuse(born > frame["interview"], column, "is a birth after the interview (v008)")
    table.refuse(born < frame["mother_born"], column, "is before the mother's own birth (v011)")
    table.refuse(born < frame["interview"] - 12 * 60, column, "is over 60 years before v008")

    mother = filled(table, "caseid")
    cluster = filled(table, "v021", "v001", "cluster") or mother
    if cluster is None:
        raise InputError(f"{table.name} has no column of clusters: v021 or v001.")
    if cluster == mother:
        table.notes.append(f"{table.name} has no clusters (v021), so each mother counts as one.")
    stratum = filled(table, "v022", "v023")
    design = labels(table, filled(table, "v024", "region"), "") + " " + frame["residence"]
    return frame.assign(
        stratum=table.text(stratum, required=True) if stratum else design,
        cluster=table.text(cluster, required=True),
        weight=columns.weights(table, filled(table, "v005", "weight")),
        mother=labels(table, mother, np.nan),
        born=born,
        died_aged=_age_at_death(table, frame["interview"] - born),
    )


def _age_at_death(table: Table, age_now: pd.Series) -> pd.Series:
    column = table.require("b7")
    age = table.numbers(column, whole=True)
    table.refuse(age < 0, column, "is a death before birth")
    table.refuse(age > age_now, column, "is a death after the interview (b3 + b7 is above v008)")
    if status := filled(table, "b5"):
        alive = each(table.text(status), lambda cell: _ALIVE.get(cell.lower(), np.nan), float)
        table.refuse(alive.isna(), status, "is neither alive (1, yes) nor dead (0, no)")
        table.refuse((alive == 0) & age.isna(), column, "is empty, but the child is dead (b5)")
        table.refuse((alive == 1) & age.notna(), column, "is an age at death of a living child")
    return age
