import pandas as pd
import pytest

from fitting._data.bundled import bundled_folder
from fitting._data.options import ReadOptions
from fitting._data.reader import read_counts


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read(content, *, name="table.csv", region=None, wanted=None, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_counts(path, region=region, wanted=wanted, options=ReadOptions(**options))

    return read


@pytest.fixture
def values():
    def values(counts, series="confirmed"):
        return counts.table.loc[counts.table["series"] == series, "value"].tolist()

    return values


@pytest.fixture
def east_java():
    """The bundled file as pandas alone reads it."""
    return pd.read_csv(bundled_folder() / "east-java-2021.csv", parse_dates=["date"])
