import pandas as pd
import pytest

import fitting


def test_values_may_be_a_series_but_must_have_names():
    assert pytest.approx(3) == fitting.analyze("sir", pd.Series({"beta": 0.6, "I": 2})).R0
    with pytest.raises(fitting.InputError, match="by name"):
        fitting.simulate("sir", [0.6], days=3)
