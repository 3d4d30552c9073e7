"""Small data, every component, and ways to look inside a Stan program."""

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.engines import stanli_engine
from tmmp_explorer.model.spec import built_in


def members(family):
    return [cls() for cls in built_in() if cls.family == family]


LINKS = [link for link in members("link") if link.kind != "automatic"]
SYSTEMATIC = [
    *members("systematic part"),
    tx.FallingSpline(floor=0.05, degree=3),
    tx.RisingSpline(degree=1, knots=3),
]
SMOOTHERS = [
    *members("smoother"),
    tx.Matern(nu=0.5),
    tx.Matern(nu=2.5),
    tx.PSpline(order=1),
    tx.AR1(sd=tx.Pooled(levels=())),
]
DATA_MODELS = [
    *members("data model"),
    tx.NormalErrors(scale="link"),
    tx.NormalErrors(truncated=False),
]


def small_data(scale=1.0, seed=1):
    """Values that suit every link and data model, with gaps, and on both sides of 2005."""
    rng = np.random.default_rng(seed)
    years = {"A": [2000, 2002, 2003, 2008, 2010], "B": [2004, 2006, 2007], "C": [2009]}
    frame = pd.DataFrame(
        [(p, y) for p, own in years.items() for y in own], columns=["population", "year"]
    )
    events = rng.integers(20, 45, len(frame))
    return tx.read(
        frame.assign(
            value=scale * events / 100,
            se=scale * 0.02,
            source=rng.choice(["DHS", "MICS"], len(frame)),
            region=np.where(frame["population"] == "A", "North", "South"),
            events=events,
            trials=100,
            exposure=100 / scale,
            covariate=rng.normal(size=len(frame)),
            offset=rng.normal(0, 0.1, len(frame)),
        )
    )


def data_for(model):
    return small_data(
        12 if model.link == tx.Identity() and model.systematic.kind != "rising-spline" else 1
    )


class Program:
    def __init__(self, stan):
        self.model = stanli_engine.load(stan.source, stan.values)
        self.names = np.array([name.partition("[")[0] for name in self.model.constrained_names])

    def point(self, seed=1, sd=0.4):
        return np.random.default_rng(seed).normal(0, sd, len(self.names))

    def density(self, point):
        return self.model.log_prob_grad(point)[0]

    def gradient(self, point):
        return self.model.log_prob_grad(point)[1].copy()

    def at(self, point):
        """Every variable, with one leading axis."""
        still = {
            "warmup": 0,
            "samples": 1,
            "max_depth": 1,
            "step_size": 1e-14,
            "adapt_engaged": False,
        }
        fit = self.model.sample(chains=1, inits=point, refresh=0, **still)
        return {name: fit.draws(name)[0] for name in fit.variables}
