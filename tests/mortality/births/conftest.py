import pandas as pd
import pytest

from tmmp_explorer import mortality
from tmmp_explorer.mortality.births.model import fertility
from tmmp_explorer.mortality.births.model.joint import JointModel
from tmmp_explorer.mortality.births.model.study import align
from tmmp_explorer.mortality.births.read.hiv import read_hiv
from tmmp_explorer.mortality.births.read.periods import Periods
from tmmp_explorer.mortality.births.simulate import truth as simulation


@pytest.fixture(scope="session")
def world():
    """The teaching set, but with a census whose odds of death are a fifth too high."""
    return mortality.simulate_births(census_odds=1.2, seed=3)


@pytest.fixture(scope="session")
def full(world):
    return mortality.read_full_histories(world.births, women=world.women)


@pytest.fixture(scope="session")
def summary(world):
    return mortality.read_summary_histories(world.summary)


@pytest.fixture(scope="session")
def alone(world, full):
    return mortality.fit_births(full, neighbours=world.neighbours, draws=400)


@pytest.fixture(scope="session")
def joint(world, full, summary):
    return mortality.fit_births(full, summary=summary, neighbours=world.neighbours, draws=400)


@pytest.fixture(scope="session")
def fertility_table(world, full):
    return mortality.estimate_fertility(full, neighbours=world.neighbours)


@pytest.fixture(scope="session")
def small():
    return mortality.simulate_births(survey_women=100, census_women=200)


@pytest.fixture
def panama():
    """The 1976 survey of Panama: United Nations (1983), Manual X, Table 49."""
    counts = {
        "boys": ([278, 1380, 2395, 3097, 3444, 3274, 2682], [24, 77, 172, 236, 348, 394, 354]),
        "girls": ([279, 1253, 2362, 2988, 3278, 3093, 2594], [16, 53, 140, 199, 288, 292, 335]),
    }
    mothers = {
        "mother_age": [f"{age}-{age + 4}" for age in range(15, 50, 5)],
        "women": [2695, 2095, 1828, 1605, 1362, 1128, 930],
    }
    tables = {sex: pd.DataFrame(mothers | {"ceb": b, "cd": d}) for sex, (b, d) in counts.items()}
    both = {name: tables["boys"][name] + tables["girls"][name] for name in ("ceb", "cd")}
    return tables | {"both": pd.DataFrame(mothers | both)}


@pytest.fixture(scope="session")
def build():
    """Lays the model over histories, and dates the census's births by the true fertility."""
    true = pd.DataFrame({"mother_age": simulation.AGES, "fertility": simulation.FERTILITY})

    def laid_out(full, summary, neighbours=None, *, hiv=None, age_classes=3, whole_years=None):
        study = align(full, summary, neighbours, Periods(), urban=True, whole_years=whole_years)
        model = JointModel(study, read_hiv(hiv, study.sources), age_classes, bias=True)
        rates = fertility.fertility_rates(study, true, model.periods)
        return model, fertility.birth_timing(study, model.children, rates, model.periods[0])

    return laid_out
