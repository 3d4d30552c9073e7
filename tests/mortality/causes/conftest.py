import pytest

from tmmp_explorer import mortality


@pytest.fixture(scope="session")
def truth():
    return mortality.simulate_causes(births=20_000, seed=2)


@pytest.fixture(scope="session")
def fit(truth):
    return mortality.fit_causes(truth, ahead=2, draws=300, chains=2)


@pytest.fixture
def tiny():
    return mortality.simulate_causes(
        regions=["r"], ages=["a", "b"], causes=["x", "y"], years=range(2000, 2005)
    )
