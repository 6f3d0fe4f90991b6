"""From reported counts to the periods that a likelihood can score."""

import datetime

import numpy as np
import pandas as pd

from fitting._data.counts import Counts


def periods(
    counts: Counts, series: str, start: datetime.date | None, end: datetime.date | None, *, kind: str = "flow"
) -> tuple[pd.DataFrame, list[str]]:
    rows = counts.table[counts.table["series"] == series]
    if end is not None:
        rows = rows[rows["date"] <= pd.Timestamp(end)]
    if start is not None:
        rows = rows[rows["date"] - (rows["days"].to_numpy() - 1) * np.timedelta64(1, "D") >= pd.Timestamp(start)]
    negative = rows["value"] < 0
    notes = [f"{series}: negative values were left out."] if negative.any() else []
    return rows.loc[~negative, ["date", "days", "value"]].reset_index(drop=True), notes
