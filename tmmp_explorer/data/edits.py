"""Adding a survey to observations, or correcting one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.data.observations import Observations


def is_survey(frame: pd.DataFrame, labels: Mapping[str, object], value: float) -> np.ndarray:
    same = np.all([frame[column] == label for column, label in labels.items()], axis=0)
    return same & np.isclose(frame["value"], value, rtol=1e-6, atol=0)


def with_survey(
    data: Observations, labels: Mapping[str, object], old: float, value: float, se: float
) -> Observations:
    """`labels` are its population, year and source. It is a new one if `old` is NaN."""
    frame = data.frame.copy()
    if np.isnan(old):
        own = frame[frame["population"] == labels["population"]]
        if own.empty:
            return data
        # What all of a population's rows share is a fact about it, such as its region.
        facts = {
            c: own[c].iloc[0] for c in own if own[c].dtype.kind == "O" and own[c].nunique() == 1
        }
        facts = {c: fact for c, fact in facts.items() if isinstance(fact, str) and c != "survey"}
        new = pd.DataFrame([facts | dict(labels) | {"value": value, "se": se}])
        frame = pd.concat([frame, new], ignore_index=True)
    else:
        frame.loc[is_survey(frame, labels, old), ["value", "se"]] = value, se
    return replace(data, frame=frame, _origin=None)
