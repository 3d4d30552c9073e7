"""The blocked sampler's log density against Stan's, for every component that it takes."""

from dataclasses import replace

import numpy as np
import pytest
from examples import DATA_MODELS, LINKS, SMOOTHERS, SYSTEMATIC, Program, data_for, small_data

import tmmp_explorer as tx
from tmmp_explorer.design.guide import first_guide
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.engines.blocked.chains import Chains
from tmmp_explorer.engines.blocked.density.whole import Steering
from tmmp_explorer.engines.blocked.scope import obstacle
from tmmp_explorer.engines.blocked.warmup import first_tuning
from tmmp_explorer.model.parameters import SharedParameter
from tmmp_explorer.program.writer import write_program

BASE = tx.Model(link="logit", timeline=tx.Timeline(reference=2005))
POOLED = tx.Pooled(levels=["region"], spread=[tx.Exponential(2), tx.GammaPrecision(2, 1)])


def suited(**changes):
    """The base with these changes, and with whatever else they need."""
    for link in ("logit", "identity", "log"):
        for systematic in (tx.LinearTrend(), tx.RisingSpline()):
            try:
                return BASE.replace(**{"link": link, "systematic": systematic} | changes)
            except tx.InputError:
                continue


CANDIDATES = [
    *(suited(link=link) for link in LINKS),
    *(suited(systematic=part) for part in SYSTEMATIC),
    *(suited(smoother=smoother) for smoother in SMOOTHERS),
    *(suited(smoother=s, systematic=tx.RisingSpline()) for s in (tx.ARMA11(), tx.RW2())),
    *(suited(data_model=data_model) for data_model in DATA_MODELS),
    suited(link="probit", data_model=tx.Binomial()),
    suited(data_model=tx.NOS(panels=["MICS"], biased=["MICS"])),
    suited(data_model=tx.NOS(panels=["MICS"]), systematic=tx.RisingSpline()),
    suited(covariates=tx.Covariates(beta=POOLED), offset="offset", timeline={"reference": "first"}),
    suited(systematic=tx.LinearTrend(level=tx.Shared(), slope=tx.Fixed(0.1))),
    suited(systematic=tx.RisingSpline(level=tx.Separate()), smoother=tx.AR1(rho=tx.Fixed(0.5))),
]
MODELS = [m for m in dict.fromkeys(CANDIDATES) if not obstacle(lay_out(m, data_for(m)))]


class Probe:
    """One chain, whose density can be read at its present state."""

    def __init__(self, design):
        self.design, self.chains = design, Chains(design, 2, seed=1)
        self.tuning = first_tuning(self.chains)
        guide = first_guide(design)
        poor = replace(guide, path=guide.path - 0.3, value=guide.value + 0.2)
        spread, variance = np.full(len(guide.path), 0.1), np.full(len(guide.value), 0.01)
        self.chains.steer(Steering(poor, spread, variance))
        self.chains.prepare(self.tuning, lambda: None)

    def draws(self, sweeps=0):
        return self.chains.named(self.chains.run(self.tuning, 1, sweeps, lambda _: None))

    def shocks(self, chain, change=0):
        """The plain shocks, when z is changed so."""
        own, places = self.chains.each[chain], self.chains.target.z_place
        own.state.z[places] += change
        self.chains.advance(own, self.tuning, 0, self.chains.room(1)[0])
        own.state.z[places] -= change
        return own.arrays["shock"].ravel()[places]

    def log_jacobian(self, chain):
        """Of the shocks in z, by differences; and of the nodes in Stan's standardised ones."""
        steps = 1e-6 * np.eye(len(self.chains.target.z_place))
        slopes = np.array([self.shocks(chain, h) - self.shocks(chain, -h) for h in steps]) / 2e-6
        used = np.abs(slopes).sum(axis=0) > 0
        pool, trees = self.chains.each[chain].state.pool, self.chains.slots.poolings
        nodes = sum(np.diff(tree.first) @ np.log(pool[tree.sds]) for tree in trees)
        self.shocks(chain)
        return np.linalg.slogdet(slopes[used][:, used])[1] - nodes

    def as_stan(self, chain, draws):
        design, shocks = self.design, self.chains.each[chain].arrays["shock"]
        point = {name: draws[name][chain] for name, p in design.shared.items() if not p.fixed}
        for name, own in design.hierarchies.items():
            if own.levels:
                nodes, tree = draws[f"{name}_node"][chain], design.trees[own.levels]
                padded = np.append(nodes, np.full((*nodes.shape[:-1], 1), own.mean), axis=-1)
                point[f"{name}_z"] = nodes - padded[..., tree.parent]
                for level, sd in zip(tree.nodes.values(), own.sds, strict=True):
                    sd = draws[sd.name][chain, ..., None] if isinstance(sd, SharedParameter) else sd
                    point[f"{name}_z"][..., level] /= sd
        lanes, count = self.chains.density.lanes, len(design.populations)
        for k in range(shocks.shape[1]):
            by_cell = shocks.ravel()[lanes.position(shocks, k)]
            for label in [f"_{k + 1}"] + [""] * (k == 0):
                point |= {f"z_start{label}": by_cell[:count], f"z{label}": by_cell[count:]}
        return point

    def idle(self, chain):
        """Shocks that move nothing. Stan has some, and the chain others."""
        state, places = self.chains.each[chain].state, self.chains.target.z_place
        idle = self.shocks(chain) == self.shocks(chain, 1.0)
        if self.chains.slots.level_sd == self.chains.slots.zero:
            lanes, shocks = self.chains.density.lanes, self.chains.density.shocks
            level = lanes.position(self.chains.each[chain].arrays["z"], shocks[0] - 1)
            idle |= np.isin(places, level[: lanes.count])
        return -np.sum(state.z[places][idle] ** 2) / 2


def label(model):
    return ", ".join(repr(value)[:40] for name, value in model if value != getattr(BASE, name))


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_the_log_density_is_stans(model):
    design = lay_out(model, data_for(model))
    probe, stan = Probe(design), Program(write_program(design, None))
    draws, gaps = probe.draws(sweeps=5), []
    for chain in range(2):
        ours = draws["lp"][chain] - probe.idle(chain) - probe.log_jacobian(chain)
        point = {k: v for k, v in probe.as_stan(chain, draws).items() if k in stan.names}
        gaps.append(ours - stan.density(stan.model.unconstrain(point)))
    assert abs(np.diff(draws["lp"])) > 1e-3
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)


def test_what_it_cannot_take_is_what_the_manual_says():
    left = {m for m in CANDIDATES if m not in MODELS}
    assert {m.smoother.kind for m in left} == {"ar1", "p-spline", "squared-exponential"}
    with pytest.raises(tx.InputError, match="P-spline smoother has no state-space form"):
        tx.fit(BASE.replace(smoother=tx.PSpline()), small_data(), engine="blocked")
