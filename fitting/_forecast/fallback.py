"""The forecast of last resort, where the model cannot be used: the recent level, with no trend."""

import numpy as np

from fitting._forecast.history import Reports
from fitting._forecast.projection import growth_shocks
from fitting._inference.noise import draw
from fitting._types import Floats

_DAYS = 14
_DISPERSION = 0.5


def level_paths(reports: Reports, weeks: int, paths: int, rng: np.random.Generator) -> Floats:
    """Daily reports as (days, paths)."""
    recent = reports.last > reports.last.max(initial=0) - _DAYS
    level = rng.gamma(reports.values[recent].sum() + 0.5, 1 / max(int(reports.days[recent].sum()), 1), paths)
    change = 2 * growth_shocks(weeks, paths, rng).cumsum(axis=0)  # twice the model's, since it knows no trend
    return draw("negbin", level * np.exp(change.clip(-5, 5)).repeat(7, axis=0), np.array(_DISPERSION), rng)
