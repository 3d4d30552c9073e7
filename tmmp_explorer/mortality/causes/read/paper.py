"""The ages and causes of Schumacher et al. (2022), and what the paper assumes about them."""

import re
from collections.abc import Sequence

from tmmp_explorer.data.text import key

AGES = ("0-6d", "7-27d", "1-5m", "6-11m", "12-23m", "24-59m")
CAUSES = (
    "prematurity",
    "birth asphyxia/trauma",
    "congenital anomalies",
    "other non-communicable",
    "injuries",
    "diarrhea",
    "acute respiratory infections",
    "other communicable",
)

_OTHER_SPELLINGS = {
    "birthasphyxia": "birth asphyxia/trauma",
    "diarrhoea": "diarrhea",
    "acuterespinfections": "acute respiratory infections",
    "othergrp1": "other communicable",
}
_KNOWN = {
    "age": {key(age): age for age in AGES},
    "cause": {key(cause): cause for cause in CAUSES} | _OTHER_SPELLINGS,
}
_SHARED_WALKS = {
    **dict.fromkeys(AGES[1:], "older"),
    **dict.fromkeys(CAUSES[2:4], "non-communicable"),
    **dict.fromkeys((CAUSES[5], CAUSES[7]), "communicable"),
}


def recognised(factor: str, labels: Sequence[str]) -> dict[str, str]:
    """The paper's name for each label, or nothing unless it has one for all of them."""
    known = _KNOWN.get(factor, {})
    keys = {label: re.sub(r"(?<=\d)(d|m)(ay|onth)s?$", r"\1", key(label)) for label in labels}
    return (
        {label: known[k] for label, k in keys.items()} if known.keys() >= {*keys.values()} else {}
    )


def groups(factor: str, labels: Sequence[str]) -> dict[str, str]:
    """The paper's groups if the labels are the paper's; otherwise one for each label."""
    names = recognised(factor, labels)
    return {label: _SHARED_WALKS.get(names.get(label, ""), label) for label in labels}


def structural_zeros(ages: Sequence[str], causes: Sequence[str]) -> list[tuple[str, str]]:
    """Prematurity and birth asphyxia from six months on, if the labels are the paper's."""
    return [
        (age, cause)
        for age, age_name in recognised("age", ages).items()
        for cause, cause_name in recognised("cause", causes).items()
        if age_name in AGES[3:] and cause_name in CAUSES[:2]
    ]


def broad_ages(ages: Sequence[str]) -> dict[str, list[str]]:
    """The first month and the rest, if the labels are the paper's; otherwise all together."""
    names, merged = recognised("age", ages), dict[str, list[str]]()
    for age in ages:
        group = "all ages" if not names else "neonatal" if names[age] in AGES[:2] else "older"
        merged.setdefault(group, []).append(age)
    return merged
