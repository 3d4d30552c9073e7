"""From a sampler's draws to the labelled ones of a fit, and back to what components take."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from tmmp_explorer.design import paths
from tmmp_explorer.design.draws import mixed_along_the_ridge, values_of
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.data_models.base import NoisyDataModel, Score
from tmmp_explorer.model.data_models.normal_errors import normal_score
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.pooling import POPULATION, WORLD
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, state_names

PATHS = ("eta", "epsilon")
_NUMBERS_IN_A_CHUNK = 1_000_000
_SINGLE_PRECISION_FROM = 5_000  # population-years


def flat(draws: Mapping[str, np.ndarray]) -> Values:
    """With the chains joined."""
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in draws.items()}


def by_chain(draws: Values, chains: int) -> Values:
    return {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in draws.items()}


def watched(design: Design, draws: Values) -> Values:
    """What the verdict covers: every parameter but those of single rows, and η."""
    per_row = [name for name, parameter in design.shared.items() if parameter.per_row]
    return {name: values for name, values in draws.items() if name not in ("epsilon", *per_row)}


def wanted_from_stan(design: Design) -> list[str]:
    smoother, state = design.model.smoother, ["z"]
    if isinstance(smoother, StateSpaceSmoother):
        state = state_names(smoother.system(smoother.typical_shape(design.setting)).carry.shape[1])
    nodes = [f"{name}_node" for name in design.hierarchies]
    return [*design.shared, *design.hierarchies, *nodes, "x", *state]


def completed(design: Design, draws: Values, count: int, rng: np.random.Generator) -> Values:
    """The parameters, and η and ε for every year. Paths that were not sampled are simulated."""
    cells = len(design.populations) * len(design.years)
    size = max(1, _NUMBERS_IN_A_CHUNK // cells)
    shape = (count, len(design.populations), len(design.years))
    precision = np.float32 if cells >= _SINGLE_PRECISION_FROM else np.float64
    draws = mixed_along_the_ridge(design, draws, rng)
    kept = dict(parameter_draws(design, draws, count))
    kept |= {name: np.empty(shape, precision) for name in PATHS}
    for start in range(0, count, size):
        chunk = {name: values[start : start + size] for name, values in draws.items()}
        values = values_of(design, chunk, min(size, count - start))
        walked = paths.whole(design, values, chunk if "x" in chunk else {}, rng)
        for name, path in zip(PATHS, walked, strict=True):
            kept[name][start : start + size] = path
    return kept


def parameter_draws(design: Design, draws: Values, count: int) -> Iterator[tuple[str, np.ndarray]]:
    yield from ((name, draws[name]) for name, p in design.shared.items() if not p.fixed)
    if "change_sd" in design.shared:
        yield "tau", values_of(design, draws, count)["tau"][:, 0]
    for name, chain in design.hierarchies.items():
        if not chain.levels:
            continue
        yield name, draws[name]
        for level, nodes in design.trees[chain.levels].nodes.items():
            if level != POPULATION:
                own = nodes.start if level == WORLD else nodes
                yield chain.mean_name(level), draws[f"{name}_node"][..., own]


def labelled(design: Design, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
    """`draws` are what `completed` gives, shaped (chain, draw, ...)."""
    axes: dict[str, dict[str, object]] = {name: {} for name in draws}
    for name, shared in design.shared.items():
        axes[name] = {f"{name}_label": list(shared.labels)} if shared.labels is not None else {}
    for name, chain in design.hierarchies.items():
        own = {f"{name}_label": list(chain.parameter.labels)} if chain.parameter.labels else {}
        axes[name] = own | {POPULATION: design.populations}
        for level in chain.levels:
            if level != POPULATION:
                mean, groups = chain.mean_name(level), design.trees[chain.levels].labels[level]
                axes[mean] = own | ({} if level == WORLD else {f"{mean}_group": groups})
    axes |= {name: {POPULATION: design.populations, "year": design.years} for name in PATHS}
    return xr.Dataset(
        {name: (("chain", "draw", *axes[name]), values) for name, values in draws.items()},
        coords={dim: labels for name in draws for dim, labels in axes[name].items()},
    )


def draws_by_label(
    parameter: SharedParameter, drawn: xr.Dataset, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A parameter for other data: (draw, label). What was not `drawn` follows its prior."""
    draws = parameter.draw(count, rng)
    if parameter.name not in drawn or parameter.per_row:
        return draws
    seen = drawn[parameter.name].to_numpy().reshape(count, -1)
    if parameter.labels is None:
        return seen
    columns = [label.casefold() for label in drawn[drawn[parameter.name].dims[-1]].to_numpy()]
    for position, label in enumerate(parameter.labels):
        if label.casefold() in columns:
            draws[:, position] = seen[:, columns.index(label.casefold())]
    return draws


def on_link_scale(design: Design, eta: np.ndarray) -> np.ndarray:
    """Finite even where η has rounded to an end of its range."""
    with np.errstate(divide="ignore"):
        x = design.setting.link.forward(eta.astype(float))
    return np.nan_to_num(x, nan=np.nan, posinf=17, neginf=-100)


def scored(design: Design, draws: Values) -> Score:
    """Each fitted row given the others; exact data, given the earlier ones."""
    data_model, setting = design.model.data_model, design.setting
    values = values_of(design, draws, len(draws["eta"]))
    if isinstance(data_model, NoisyDataModel):
        fitted = on_link_scale(design, draws["eta"][:, *design.place(setting.rows)])
        return data_model.score_given_others(values, fitted, setting)
    surprise, sd = _surprises(design, draws["eta"], values)
    stretch = setting.link.slope(setting.link.forward(setting.column("value")))
    return normal_score(surprise, sd * stretch)


def replicated(design: Design, draws: Values, rng: np.random.Generator) -> np.ndarray:
    """New values (draw, row) for the fitted rows."""
    eta, data_model = draws["eta"][:, *design.place(design.setting.rows)], design.model.data_model
    if not isinstance(data_model, NoisyDataModel):
        return eta
    values = values_of(design, draws, len(eta))
    return data_model.simulate(values, on_link_scale(design, eta), design.setting, rng)


def predicted(design: Design, draws: Values, rng: np.random.Generator) -> np.ndarray:
    """Like `replicated`, but an exact value is drawn given the earlier ones, as it is `scored`."""
    if not design.exact:
        return replicated(design, draws, rng)
    link, values = design.setting.link, values_of(design, draws, len(draws["eta"]))
    surprise, sd = _surprises(design, draws["eta"], values)
    expected = link.forward(design.setting.column("value")) - surprise * sd
    return link.inverse(expected + sd * rng.standard_normal(sd.shape))


def _surprises(design: Design, eta: np.ndarray, values: Values) -> list[np.ndarray]:
    """Of each exact row: its standardised surprise, and its sd on the link scale."""
    x = on_link_scale(design, eta[:, *design.cell_place])
    x -= design.shift(values)[:, *design.cell_place]
    return [part[:, design.cells.of_row] for part in paths.surprises(design, values, x)]
