"""A caution, the rows that it applies to, and its wording in verdicts and tables."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

from tmmp_explorer.data.text import listing

Span = Sequence[float]  # the first year and the last
ALWAYS: Span = (0, 9999)
_MOST_NAMES, _MOST_NAMES_IN_BRIEF = 60, 5


@dataclass(frozen=True)
class Caution:
    """`text` says what is wrong and what to do, and is shown after the populations' names.

    One with no `spans` applies to every row, and its `text` stands alone.
    """

    kind: str
    text: str
    spans: Mapping[str, Sequence[Span]] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: str, text: str, populations: Iterable[str]) -> Self:
        """On all the years of some populations."""
        return cls(kind, text, {name: [ALWAYS] for name in populations})

    def covers(self, population: str, year: float | None) -> bool:
        spans = self.spans.get(population, ()) if self.spans else [ALWAYS]
        return any(year is None or first <= year <= last for first, last in spans)

    def sentence(self, most: int) -> str:
        return f"{listing(self.spans, most)}: {self.text}" if self.spans else self.text


@dataclass(frozen=True)
class Cautions:
    """All those of one fit. A table's cells also carry the `doubt` about its sampler, if any."""

    items: tuple[Caution, ...] = ()
    doubt: str = ""

    def __iter__(self) -> Iterator[Caution]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def on(self, populations: Collection[str], year: float | None = None) -> Self:
        """Those that apply to any of the populations, naming no others."""
        kept = []
        for caution in self.items:
            names = [name for name in populations if caution.covers(name, year)]
            if not caution.spans:
                kept.append(caution)
            elif names:
                kept.append(replace(caution, spans={name: caution.spans[name] for name in names}))
        return replace(self, items=tuple(kept))

    def sentences(self, *, brief: bool = False) -> tuple[str, ...]:
        most = _MOST_NAMES_IN_BRIEF if brief else _MOST_NAMES
        return tuple(caution.sentence(most) for caution in self.items)

    def cell(self, populations: Collection[str], year: float | None = None) -> str:
        """The `caution` of one row that draws on these populations, such as a total."""
        sentences = self.on(populations, year).sentences(brief=True)
        return " ".join(filter(None, [self.doubt, *sentences]))

    def column(self, populations: Iterable[str], years: Iterable[float] | None = None) -> list[str]:
        """The `caution` of rows that are each of one population."""
        names = list(populations)
        named = {name for caution in self.items for name in caution.spans}
        times = [None] * len(names) if years is None else years
        usual = self.cell(())
        return [
            self.cell([name], year) if name in named else usual
            for name, year in zip(names, times, strict=True)
        ]

    def to_json(self) -> str:
        return json.dumps([asdict(caution) for caution in self.items])


def from_json(text: str) -> tuple[Caution, ...]:
    return tuple(Caution(**fields) for fields in json.loads(text))
