"""Population sizes by region."""

import os
from collections.abc import Mapping

import pandas as pd

from fitting._data.names import find_name


def read_populations(source: str | os.PathLike[str] | Mapping[str, float] | pd.DataFrame) -> dict[str, float]:
    if isinstance(source, Mapping):
        return {str(k): float(v) for k, v in source.items()}
    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    return dict(zip(frame["region"], frame["population"].astype(float), strict=True))


def population_of(populations: Mapping[str, float], region: str) -> float | None:
    name = find_name(region, populations)
    return None if name is None else populations[name]
