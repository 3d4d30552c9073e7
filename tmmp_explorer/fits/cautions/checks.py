"""Every check of a TMMP's answer, the gravest first."""

from collections.abc import Iterator

from tmmp_explorer.fits.cautions import answer, evidence
from tmmp_explorer.fits.cautions.caution import Caution
from tmmp_explorer.fits.contents import Contents

_CHECKS = (
    answer.out_of_range,
    answer.against_the_transition,
    answer.past_the_decline,
    answer.boundless,
    evidence.conflicting_series,
    evidence.swollen_sources,
    evidence.followed_conflicts,
    evidence.never_varying,
    evidence.too_few,
)


def checked(held: Contents) -> Iterator[Caution]:
    for check in _CHECKS:
        yield from check(held)
