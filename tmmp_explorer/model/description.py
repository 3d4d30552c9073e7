"""A model in words."""

from collections.abc import Mapping
from math import inf

import pandas as pd

from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.links import Identity, Log
from tmmp_explorer.model.parameters import Parameter, SharedParameter
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.priors import Normal


class Readable(str):
    """Text that a notebook or the prompt shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def table(parts: Mapping[str, Component], setting: Setting) -> pd.DataFrame:
    # Whatever changes with the centre and spread of the data is marked, since here there are none.
    spread = 7 if setting.link == Identity() else 1
    centre = 7 if setting.link in (Identity(), Log()) else 0
    other = Setting(setting.link, setting.on_rate, setting.step, centre, spread)
    rows = []
    for slot, part in parts.items():
        elsewhere = part.parameters(other)
        for name, parameter in part.parameters(setting).items():
            prior = _prior(parameter)
            automatic = " (scaled to the data)" if prior != _prior(elsewhere[name]) else ""
            rows.append(
                (slot, part.title, name, parameter.meaning, _range(parameter), prior + automatic)
            )
    columns = ["part", "component", "parameter", "meaning", "range", "prior"]
    return pd.DataFrame(rows, columns=columns)


def _range(parameter: Parameter) -> str:
    low, high = parameter.bounds
    if high < inf:
        return f"{low:g} to {high:g}"
    return f"above {low:g}" if low > -inf else "any"


def _prior(parameter: Parameter) -> str:
    if isinstance(parameter, SharedParameter):
        return parameter.prior.in_words()
    if isinstance(parameter.pooling, Fixed):
        return parameter.pooling.in_words()
    chain = Hierarchy.of(parameter)
    steps = [
        f"{level}, sd {sd.prior.in_words()}"
        if isinstance(sd, SharedParameter)
        else f"{level} {Normal(mean=chain.mean, sd=sd).in_words()}"
        for level, sd in zip(chain.levels, chain.sds, strict=True)
    ]
    scale = parameter.stan_bounded("·")
    return " > ".join(steps) + (f"; then {scale}" if scale != "·" else "")


def describe(name: str, equations: Mapping[str, str], priors: pd.DataFrame) -> str:
    lines = [name]
    for slot, equation in equations.items():
        own = priors[priors["part"] == slot]
        title = f": {own['component'].iloc[0]}" if len(own) else ""
        lines += ["", slot.replace("_", " ").capitalize() + title]
        lines += [f"  {line}" for line in equation.splitlines()]
        lines += [f"  {row.parameter} ({row.meaning}): {row.prior}" for row in own.itertuples()]
    return Readable("\n".join(lines))
