import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def cases():
    """Daily counts that end on Saturday 31 July 2021 at `level`, and change by `growth` a week on the log scale."""

    def make(weeks=6, level=400, growth=0.0, seed=1, region="Kota", end="2021-07-31"):
        rng, days = np.random.default_rng(seed), np.arange(1 - 7 * weeks, 1)
        counts = rng.poisson(level * np.exp(growth * days / 7) * rng.gamma(100, 0.01, len(days)))
        return pd.DataFrame({"date": pd.date_range(end=end, periods=len(days)), "region": region, "new_cases": counts})

    return make
