"""Children born and dead by the mother's age, as each source reports them."""

import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.read.columns import OLDEST, YOUNGEST, domains, same_spelling
from tmmp_explorer.mortality.births.read.full import Full, read_full_histories
from tmmp_explorer.mortality.births.read.summary import Summary, read_summary_histories

_COUNTS = ["women", "ceb", "cd"]


def children_by_age(full: Full | None = None, *, summary: Summary | None = None) -> pd.DataFrame:
    """Weighted `women`, `ceb` and `cd` by source, region and the mother's age at the survey.

    `parity` is children born per woman, for which full histories need their women's recode.
    `mother_age` is the first of `ages` years.
    """
    parts = []
    if full is not None:
        histories = read_full_histories(full)
        births = histories.births
        if births["mother_born"].isna().any():
            raise InputError("Mothers' ages need their dates of birth, v011, in the births recode.")
        parts.append(_by_age(births.assign(ceb=1, cd=births["died_aged"].notna())))
        if histories.women is not None:
            parts.append(_by_age(histories.women.assign(women=1)))
    if summary is not None:
        rows = read_summary_histories(summary).frame
        parts.append(rows.assign(weight=rows["weight"] * rows["copies"], history="summary"))
    if not parts:
        raise InputError("Give full histories, summary histories, or both.")
    keys = ["source", "history", "mother_age", "ages"]
    rows = pd.concat(same_spelling(parts)).reindex(columns=[*keys, "region", "weight", *_COUNTS])
    rows[_COUNTS] = rows[_COUNTS].astype(float).mul(rows["weight"], axis=0)
    sums = {region: own.groupby(keys)[_COUNTS].sum() for region, own in domains(rows)}
    table = pd.concat(sums, names=["region"]).reset_index()
    table["women"] = table["women"].replace(0, np.nan)
    return table.assign(
        parity=table["ceb"] / table["women"], proportion_dead=table["cd"] / table["ceb"]
    )


def _by_age(rows: pd.DataFrame) -> pd.DataFrame:
    age = ((rows["interview"] - rows["mother_born"]) // 12).astype(int)
    return rows.assign(mother_age=age, ages=1, history="full")[age.between(YOUNGEST, OLDEST)]
