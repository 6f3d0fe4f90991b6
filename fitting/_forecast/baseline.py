"""The forecast hubs' flat baseline, against which forecasts are scored."""

import numpy as np

from fitting._forecast.hub import LEVELS
from fitting._types import Floats

WALKS = 10_000


def flat_baseline(weekly: Floats, weeks: int) -> Floats:
    """Quantiles, by week ahead, of the last week's count spread by past weekly changes and their negatives.

    `weekly` holds consecutive weeks, with NaN where a total is unknown. With no known total, the quantiles are NaN.
    """
    known = weekly[np.isfinite(weekly)]
    if not known.size:
        return np.full((weeks, len(LEVELS)), np.nan)
    changes = np.diff(weekly)
    changes = changes[np.isfinite(changes)]
    steps = np.r_[changes, -changes] if changes.size else np.zeros(1)
    walks = np.random.default_rng(0).choice(steps, (weeks, WALKS)).cumsum(axis=0)
    # Mirrored walks put the median exactly on the last count.
    return (known[-1] + np.quantile(np.hstack([walks, -walks]), LEVELS, axis=1).T).clip(0)
