"""How large an input may be. Each limit is far above real use, and is checked before the work."""

from tmmp_explorer.errors import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 5_000_000
CELLS = 200_000_000
POPULATIONS = 5_000
FIRST_YEAR, LAST_YEAR = 1500, 2300
SPAN_YEARS = 400
POPULATION_YEARS = 500_000


def at_most(found: int, limit: int, name: str, what: str) -> None:
    if found > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the limit. Use a part.")
