"""Surveys that are in plain conflict with the others, whatever the data model has made of them.

A data model can absorb a gross error, by letting a source's sd or the smoother's grow. So each
survey is set against what the others of its population imply, and the gap is measured by a
yardstick that is made of medians, which a few gross errors cannot stretch.
"""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.posterior import on_link_scale
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.data_models.series import SeriesErrors
from tmmp_explorer.model.parameters import Values

Series = tuple[pd.Index, pd.Index]  # the rows of the lower, and of the higher

_PLAIN = 3  # yardsticks
# In units of the data's spread on the link scale, which is 1 under the log and the logit.
_LEAST_GAP, _LEAST_GAP_OF_SERIES = 0.15, 0.3
_FREE_LEVEL, _FREE_SLOPE = 1, 0.01
_BORROWED_ROWS = 12  # a source's yardstick counts all sources' as this many rows of its own
_WIDEST_SOURCE = 2.5  # its yardstick, over that of all sources
_FEWEST_PAIRS, _YEARS_APART = 3, 2


def gaps(design: Design, draws: Values, values: Values) -> pd.DataFrame:
    """For each fitted row: what the others imply (`expected`), and whether it is `in_conflict`.

    Its `gap` from that, its `error` from the estimate and the sds are on the link scale.
    """
    setting, data_model, link = design.setting, design.model.data_model, design.setting.link
    rows = setting.rows
    if not isinstance(data_model, NoisyDataModel):
        columns = ["gap", "error", "sampling_sd", "source_sd", "usual_sd", "expected"]
        return pd.DataFrame(np.nan, rows.index, columns).assign(in_conflict=False)
    place = design.place(rows)
    fitted = on_link_scale(design, draws["eta"][:, *place])
    estimate = np.median(fitted, axis=0)
    if isinstance(data_model, NOS | SeriesErrors):
        error, stretch = np.median(data_model.errors(values, fitted, setting), axis=0), 1.0
    elif data_model.on_link_scale:
        error, stretch = link.forward(setting.column("value")) - estimate, 1.0
    else:
        stretch = np.maximum(link.slope(estimate), 1e-12)
        error = (setting.column("value") - link.inverse(estimate)) / stretch
    parts = {
        name: np.median(variance, axis=0) + np.zeros(len(rows))
        for name, variance in data_model.error_parts(values, fitted, setting).items()
    }
    none = np.zeros(len(rows))
    source, total = parts.get("source", none), sum(parts.values(), none)
    sampling = parts.get("sampling", none) / stretch**2
    ordinary = (total - source - parts.get("outlier", none) + np.median(source)) / stretch**2

    wander, covariance = _smoother(design, draws, values)
    noise = np.maximum(total / stretch**2, 1e-10 * setting.spread**2)
    others = [
        _Others(own, covariance(place[0][own[0]], place[1][own]), noise, wander[place] + error)
        for own in rows.groupby("population").indices.values()
    ]
    gap, unsure = np.empty((2, len(rows)))
    for own in others:
        gap[own.rows], unsure[own.rows] = own.left_out()
    base = np.sqrt(unsure + ordinary)
    # Where no source has an error of its own, as with counts, all share one yardstick.
    sources = rows["source"].to_numpy() if "source" in parts else none
    scale = _robust_scales(np.abs(gap) / base, sources)

    def yardstick(which: np.ndarray, unsure: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(scale[which] ** 2 * (unsure + ordinary[which]), sampling[which]))

    usual, in_conflict = yardstick(np.arange(len(rows)), unsure), np.zeros(len(rows), dtype=bool)
    for own in others:
        # The worst goes first, or it would cast doubt on its neighbours.
        while len(own.rows) > 1:
            size, unsure = own.left_out()
            plain = np.abs(size) / yardstick(own.rows, unsure)
            plain[np.abs(size) < _LEAST_GAP * setting.spread] = 0
            if plain.max() < _PLAIN:
                break
            worst = int(plain.argmax())
            in_conflict[own.rows[worst]], gap[own.rows[worst]] = True, size[worst]
            own.drop(worst)
    table = {
        "gap": gap,
        "error": error,
        "sampling_sd": np.sqrt(sampling),
        "source_sd": np.sqrt(source) / stretch,
        "usual_sd": usual,
        "expected": link.inverse(estimate + error - gap),
        "in_conflict": in_conflict,
    }
    return pd.DataFrame(table, rows.index)


class _Others:
    """One population's rows as a normal vector, from which rows can be left out."""

    def __init__(
        self, rows: np.ndarray, process: np.ndarray, noise: np.ndarray, departure: np.ndarray
    ) -> None:
        self.rows, self._noise, self._departure = rows, noise, departure
        self._precision = np.linalg.inv(process + np.diag(noise[rows]))

    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row less what the others imply, and the variance of what they imply."""
        variance = 1 / np.diag(self._precision)
        gap = variance * (self._precision @ self._departure[self.rows])
        return gap, np.maximum(variance - self._noise[self.rows], 0)

    def drop(self, position: int) -> None:
        column, kept = self._precision[position], np.arange(len(self.rows)) != position
        self._precision = (self._precision - np.outer(column, column) / column[position])[kept][
            :, kept
        ]
        self.rows = self.rows[kept]


def _smoother(
    design: Design, draws: Values, values: Values
) -> tuple[np.ndarray, Callable[[int, np.ndarray], np.ndarray]]:
    """What the smoother has added to x, and how x may depart from the systematic part."""
    setting, steps = design.setting, len(design.years) - 1
    typical = {name: np.median(own, axis=0, keepdims=True) for name, own in values.items()}
    basis = design.model.smoother.basis(steps, steps, typical, setting.step)[0]
    wander = np.nan_to_num(draws["epsilon"].mean(axis=0, dtype=float))
    if setting.on_rate:
        wander, basis = wander.cumsum(axis=1), basis.cumsum(axis=0)
        wander -= wander[np.arange(len(wander)), design.reference][:, None]
        basis = basis - basis[steps]
    unit, tau = basis @ basis.T, np.broadcast_to(typical["tau"][0], len(wander))

    def covariance(population: int, years: np.ndarray) -> np.ndarray:
        times = steps + years - design.reference[population]
        centred = (years - years.mean()) * setting.step
        line = _FREE_LEVEL**2 + _FREE_SLOPE**2 * np.outer(centred, centred)
        return tau[population] ** 2 * unit[np.ix_(times, times)] + setting.spread**2 * line

    return wander, covariance


def _robust_scales(size: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The sd that the median size implies, for each row's source."""
    borrowed = np.quantile(size, (np.arange(_BORROWED_ROWS) + 0.5) / _BORROWED_ROWS)
    own = pd.Series(size).groupby(source).transform(lambda s: np.median(np.r_[s, borrowed]))
    return np.minimum(own.to_numpy(), _WIDEST_SOURCE * np.median(size)) / ndtri(0.75)


def spikes(design: Design) -> pd.Series:
    """Whether each exact value lies well outside the range of the two beside it, as a slip does.

    A change of pace does not. Beside a last value stands where the last step would have led.
    """
    setting = design.setting
    rows = setting.rows.assign(x=setting.link.forward(setting.column("value"))).sort_values("year")
    own = rows.groupby("population")["x"]
    before = own.shift(1)
    after = own.shift(-1).fillna(2 * before - own.shift(2))
    beyond = np.maximum(
        rows["x"] - np.maximum(before, after), np.minimum(before, after) - rows["x"]
    )
    spike = beyond > _LEAST_GAP * setting.spread
    # The way back from a spike is not another.
    return spike & ~spike.groupby(rows["population"]).shift(fill_value=False)


def series(design: Design, gaps: pd.DataFrame) -> list[Series]:
    """Runs of surveys of the same years that stay far apart, by a steady amount."""
    rows = design.setting.rows[["population", "year", "source"]].join(gaps).dropna(subset="error")
    least = _LEAST_GAP_OF_SERIES * design.setting.spread
    errors = rows.groupby("population")["error"]
    wide = rows[errors.transform("max") - errors.transform("min") > least]
    found = []
    for _, own in wide.groupby("population"):
        for first, second in _pairings(own):
            one, other = own.loc[first], own.loc[second]
            apart = other["error"].to_numpy() - one["error"].to_numpy()
            usual = np.median(apart)
            unsteady = np.median(np.abs(apart - usual)) / ndtri(0.75)
            chance = np.median(np.hypot(*(side["sampling_sd"].to_numpy() for side in (one, other))))
            if abs(usual) > max(least, _PLAIN * unsteady, _PLAIN * chance):
                sides = first.unique(), second.unique()
                found.append(sides if usual > 0 else sides[::-1])
    return found


def _pairings(rows: pd.DataFrame) -> Iterator[Series]:
    """Neighbouring surveys of two sources, or the lowest and highest of one source's year."""
    by_source = dict(list(rows.sort_values("year", kind="stable").groupby("source")))
    for one, other in combinations_with_replacement(by_source.values(), 2):
        if one is other:
            errors = one[one.duplicated("year", keep=False)].groupby("year")["error"]
            first, second = pd.Index(errors.idxmin()), pd.Index(errors.idxmax())
        else:
            years = np.abs(one["year"].to_numpy()[:, None] - other["year"].to_numpy())
            near = np.nonzero(years <= _YEARS_APART)
            first, second = one.index[near[0]], other.index[near[1]]
        if min(first.nunique(), second.nunique()) >= _FEWEST_PAIRS:
            yield first, second
