"""The forecast hubs' table format, and the wide form in which the package holds quantiles."""

import numpy as np
import pandas as pd

LEVELS = np.array([0.01, 0.025, *np.round(np.arange(1, 20) * 0.05, 2), 0.975, 0.99])
MEDIAN = len(LEVELS) // 2
# A wide table has this index and a column for each level.
KEY = ["location", "series", "reference_date", "horizon"]
COLUMNS = [
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
]
WEEKLY, DAILY = 7, 1
_TARGETS = {WEEKLY: "wk inc ", DAILY: "day inc "}


def interval_columns(coverage: float) -> tuple[int, int]:
    """Where the ends of a central interval stand among the levels."""
    low = int(np.flatnonzero(np.isclose(LEVELS, (1 - coverage) / 2))[0])
    return low, len(LEVELS) - 1 - low


def target_dates(index: pd.Index, step: int = WEEKLY) -> pd.DatetimeIndex:
    ahead = pd.to_timedelta(index.get_level_values("horizon") * step, unit="D")
    return pd.DatetimeIndex(index.get_level_values("reference_date") + ahead)


def hub_table(wide: pd.DataFrame, step: int = WEEKLY, output_type: str = "quantile") -> pd.DataFrame:
    """A row for each value of a wide table, whose columns are quantile levels or numbers of sample paths."""
    keys = wide.index.to_frame(index=False)
    keys["target"] = _TARGETS[step] + keys["series"]
    keys["target_end_date"] = target_dates(wide.index, step)
    rows = keys.loc[keys.index.repeat(wide.shape[1])].reset_index(drop=True)
    rows["output_type"] = output_type
    rows["output_type_id"] = np.tile(wide.columns.to_numpy(), len(wide))
    rows["value"] = wide.to_numpy(np.int64).ravel()
    return rows[COLUMNS]
