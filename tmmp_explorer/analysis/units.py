"""Values as people read them: 39%, or 3.4 births per woman."""

import re
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Self

from tmmp_explorer.data import Indicator, Observations
from tmmp_explorer.model.model import Model

# For a file that does not say what it measures, by the first word of the preset's name.
_USUAL = {
    "mcpr": Indicator("Modern contraceptive use", "%"),
    "unmet": Indicator("Unmet need among non-users", "%"),
    "tfr": Indicator("Total fertility", "births per woman"),
}


@dataclass(frozen=True)
class Unit:
    name: str  # of the indicator
    symbol: str  # what follows a number

    @classmethod
    def of(cls, model: Model, data: Observations) -> Self:
        indicator, proportion = data.indicator, model.link.range == (0, 1)
        if not (indicator.name or indicator.unit or data.label):
            indicator = _USUAL.get(re.split(r"\W", model.name)[0], indicator)
        name = indicator.name or data.label or ("Proportion" if proportion else "Value")
        return cls(name, indicator.unit or "%" * proportion)

    @property
    def scale(self) -> int:
        """What takes a fit's values to this unit."""
        return 100 if self.symbol == "%" else 1

    @property
    def axis(self) -> str:
        return f"{self.name} ({self.symbol})" if self.symbol else self.name

    @property
    def of_a_change(self) -> str:
        return "percentage points" if self.symbol == "%" else self.symbol

    def number(self, value: float, digits: int = 3) -> str:
        value *= self.scale
        if not value or not isfinite(value):
            return f"{value:g}"
        return f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)}{' ' * (self.symbol != '%')}{self.symbol}".strip()

    def change(self, difference: float) -> str:
        """Its size, without a sign."""
        return f"{self.number(abs(difference), 2)} {self.of_a_change}".strip()
