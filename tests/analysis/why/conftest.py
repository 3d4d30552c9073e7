import gaussian
import pytest

import tmmp_explorer as tx


@pytest.fixture(scope="session")
def walk():
    return tx.fit(gaussian.model(), gaussian.ROWS, draws=1000)
