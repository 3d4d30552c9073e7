"""The table of populations by times, and what is known in it."""

from dataclasses import dataclass

import numpy as np

from tmmp_explorer.design import paths
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.model.systematic.base import StanRate


@dataclass(frozen=True)
class Grid:
    """Where populations start at their first observation, each row has its own years."""

    stan: Stan
    design: Design
    before: int  # the columns before the reference time
    time: np.ndarray  # (population, column): a position in the design's years, or past their end

    @classmethod
    def of(cls, stan: Stan, design: Design) -> "Grid":
        (before, after), years, step = paths.span(design), design.years, design.setting.step
        after = int(design.cells.offset.max()) if design.exact else after
        times = "years" if step == 1 else f"periods of {step} years"
        if design.from_first:
            stan.data("int T", after + 1, f"{times}, counted from each population's first")
            stan.data("array[C] int first_year", years[design.reference], "to read the results by")
        else:
            stan.data("int T", len(years), f"{times}, from {years[0]} to {years[-1]}")
            stan.data("int t_ref", before + 1, f"the reference time, {years[before]}")
        time = design.reference[:, None] + np.arange(-before, after + 1)
        grid = cls(stan, design, before, time)
        who = np.arange(len(time))[:, None]
        marks = design.model.smoother.marks(design.setting, who, years[0] + step * time)
        for name, values in marks.items():
            stan.data(f"matrix[C, T] {name}", values, "of the step that leaves this time")
        return grid

    @property
    def reference(self) -> str:
        return "1" if self.design.from_first else "t_ref"

    def shift(self) -> str | None:
        """Covariates and offset, as a matrix."""
        design, terms = self.design, []
        place = np.arange(len(self.time))[:, None], np.minimum(self.time, len(design.years) - 1)
        if count := len(design.covariates):
            self.stan.data(f"array[{count}] matrix[C, T] covariate", design.covariates[:, *place])
            terms += [f"diag_pre_multiply(beta[{k}], covariate[{k}])" for k in range(1, count + 1)]
        if design.offset.any():
            self.stan.data("matrix[C, T] known_offset", design.offset[place])
            terms.append("known_offset")
        return " + ".join(terms) or None

    def level(self, time: str) -> str:
        """η at a time, before covariates and offset."""
        return self.design.setting.link.stan_inverse.format(f"x[:, {time}]")

    def change(self, rate: StanRate, time: str) -> str:
        """The systematic change in a step from a time."""
        return " ".join(rate(self.level(time), str).split()).replace("( ", "(")

    def size(self, time: str) -> tuple[str | None, str | None]:
        """The smoother's `stan_size`, for a step from a time."""
        column = f":, {time}"
        mean, sd = self.design.model.smoother.stan_size(self.stan, self.level(time), column)
        return mean, sd and sd.replace(f"[population[{column}]]", "")

    def line(self, rate: StanRate | None) -> str:
        """x at the time t less its smoother, where the rate does not depend on the level."""
        return "level" + (f" + (t - {self.reference}) * {self.change(rate, 't')}" if rate else "")
