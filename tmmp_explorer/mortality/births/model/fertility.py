"""When women had their children, which summary histories do not say.

Fertility is estimated from the full histories, and its point estimate is used as if known.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

from tmmp_explorer.data import read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.model.effects import (
    Effect,
    Predictor,
    random_walks,
    region_effect,
)
from tmmp_explorer.mortality.births.model.guide import ExponentialPrior, Mode, find_mode
from tmmp_explorer.mortality.births.model.likelihoods import Trials
from tmmp_explorer.mortality.births.model.study import Study
from tmmp_explorer.mortality.births.read.columns import OLDEST, YOUNGEST
from tmmp_explorer.mortality.births.read.periods import year_of

MODELS = ("smooth", "bands")
AGES = np.arange(YOUNGEST, OLDEST)  # at which a woman can have given birth before the survey year
YEARS_AGO = np.arange(1, len(AGES) + 2)

_BAND_STARTS = [15, 20, 25, 30, 35]
_PRIORS = {
    "period": ExponentialPrior(9.210),
    "age": ExponentialPrior(1.0),  # the paper states none, and estimates an sd near 2
    "space": ExponentialPrior(9.210),
    "iid": ExponentialPrior(1 / 400, power=-2),
}


def birth_timing(study: Study, children: pd.DataFrame, rates: np.ndarray, first: int) -> np.ndarray:
    """For each row of `children`, the share born in the 1st, 2nd, … year before the survey.

    `rates` are by place × mother's age × period, from the period that begins in `first`.
    """
    place, mother_age = study.place(children)[:, None], children[["mother_age"]].to_numpy()

    def at_age(years_younger: np.ndarray, began: np.ndarray) -> np.ndarray:
        age = mother_age - years_younger - YOUNGEST
        period = ((began - first) // study.periods.years).astype(int).clip(0, rates.shape[2] - 1)
        return rates[place, age.clip(0, len(AGES) - 1), period] * (age >= 0)

    if study.whole_years:
        expected = at_age(YEARS_AGO, children[["year"]].to_numpy() - YEARS_AGO)
    else:
        # Her birthday was half a year ago, on average, so each past year straddles two of her ages.
        birthday = children[["date"]].to_numpy() - 0.5
        older, younger = (at_age(back, birthday - back) for back in (YEARS_AGO - 1, YEARS_AGO))
        expected = older + younger
    if not (possible := expected.any(axis=1)).all():
        raise InputError(
            f"Women aged {children['mother_age'][~possible].min()} report children, but fertility "
            "is 0 at every younger age."
        )
    return expected / expected.sum(axis=1, keepdims=True)


def fertility_rates(study: Study, model: str | Source, periods: np.ndarray) -> np.ndarray:
    """The yearly probability of a birth, by place × mother's age × period."""
    estimators: dict[str, Callable[[Study, np.ndarray], np.ndarray]] = {
        "smooth": _smooth,
        "bands": _bands,
    }
    named = isinstance(model, str) and estimators.get(model)
    rates = named(study, periods) if named else _given(model)[:, None]
    return np.broadcast_to(rates, (len(study.strata) * len(study.regions), len(AGES), len(periods)))


def woman_years(study: Study) -> pd.DataFrame:
    """`trials` and `births` by `place`, `age` and `period`, in years of age that were completed."""
    if study.women is None:
        raise InputError(
            "Summary histories need an estimate of fertility, and so the women's recode: childless "
            "women have no row among the births. Give it, or a table of fertility rates."
        )
    keys = ["place", "age", "period"]

    def completed(rows: pd.DataFrame) -> pd.DataFrame:
        ends = rows["mother_born"] + 12 * (rows["age"] + 1)
        rows = rows[rows["age"].isin(AGES) & (ends <= rows["interview"])]
        period = study.periods.containing(year_of(rows["mother_born"]) + rows["age"])
        return rows.assign(period=period, age=rows["age"].astype(int))

    women = study.women.assign(place=study.place(study.women))
    women = women.value_counts(["place", "mother_born", "interview"]).reset_index(name="women")
    lived = completed(women.merge(pd.DataFrame({"age": AGES}), how="cross"))
    births = study.births[study.births["source"].isin(study.women["source"].unique())]
    if births["mother_born"].isna().any():
        raise InputError("Fertility needs each mother's date of birth, v011, in the births recode.")
    age = (births["born"] - births["mother_born"]) // 12
    births = completed(births.assign(place=study.place(births), age=age))
    # A second birth within one year of age is a trial of its own.
    extra = births.duplicated(["source", "mother", "age"]) & births["mother"].notna()
    cells = (
        extra.groupby([births[name] for name in keys])
        .agg(births="size", extra="sum")
        .join(lived.groupby(keys)["women"].sum(), how="outer")
        .fillna(0)
    )
    if not cells["births"].any() or cells["births"][cells["women"] == 0].any():
        raise InputError(
            "The births and women's recodes do not match: some children have no mother of their "
            "region, stratum and date of birth (v011) among the women."
        )
    trials = np.maximum(cells["women"] + cells["extra"], cells["births"])
    return cells[["births"]].assign(trials=trials).reset_index()


def _bands(study: Study, periods: np.ndarray) -> np.ndarray:
    cells = woman_years(study)
    band = np.digitize(cells["age"], _BAND_STARTS) - 1
    births, trials = (np.bincount(band, cells[n], len(_BAND_STARTS)) for n in ("births", "trials"))
    if not trials.all():
        raise InputError(
            f"No woman has completed age {_BAND_STARTS[trials.argmin()]}, so fertility by bands "
            "is unknown there. Use the smooth fertility model."
        )
    return (births / trials)[np.digitize(AGES, _BAND_STARTS) - 1, None]


def _smooth(study: Study, periods: np.ndarray) -> np.ndarray:
    mode, baseline, shift = smooth_model(study, woman_years(study), periods)
    return expit(baseline @ mode.coefficients + (shift @ mode.coefficients)[:, None, None])


def smooth_model(
    study: Study, cells: pd.DataFrame, periods: np.ndarray
) -> tuple[Mode, np.ndarray, np.ndarray]:
    """An intercept for each stratum, RW2s over period and age, and ICAR and iid region effects.

    With the mode come the designs of the baseline (age, period, ·) and of the shift (place, ·).
    """
    span = study.periods.covering([*periods, cells["period"].min(), cells["period"].max()])
    age, period = np.indices((len(AGES), len(span))).reshape(2, -1)
    stratum, region = np.indices((len(study.strata), len(study.regions))).reshape(2, -1)
    predictor = Predictor(
        {
            "stratum": Effect(np.eye(len(study.strata)), stratum, by_group=True),
            **random_walks("period", len(span), period, variance="period"),
            **random_walks("age", len(AGES), age, variance="age"),
            "region": region_effect(study.adjacency, region),
        }
    )
    cell = (cells["age"] - YOUNGEST) * len(span) + np.searchsorted(span, cells["period"])
    counts = (cell, cells["place"], cells["age"] * 0, cells["trials"], cells["births"])
    mode = find_mode(predictor, [Trials(*map(np.asarray, counts))], _PRIORS)
    baseline = predictor.baseline.reshape(len(AGES), len(span), -1)[:, np.isin(span, periods)]
    return mode, baseline, predictor.shift


def _given(source: Source) -> np.ndarray:
    """Rates from a table of `mother_age, fertility`, each holding until the next age listed."""
    table = read_table(source)
    column = table.require("mother_age", "age")
    ages = table.numbers(column, required=True, whole=True, minimum=0)
    table.refuse(ages.duplicated(), column, "is listed twice")
    rates = table.numbers(table.require("fertility"), required=True, minimum=0, maximum=1)
    if not (ages <= YOUNGEST).any():
        raise InputError(f"{table.name} has no fertility for age {YOUNGEST}.")
    return rates.set_axis(ages).sort_index().reindex(AGES, method="ffill").to_numpy()
