"""What a forecast takes from the reported counts: recent reports, the usual level, and weekly totals."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting._data.counts import Counts
from fitting._data.periods import periods
from fitting._types import Floats, Integers

WEEK = datetime.timedelta(weeks=1)
_MEMORY = datetime.timedelta(days=181)
_SATURDAY = 5


class Reports(NamedTuple):
    """Value i covers the days first[i] to last[i], which are ordinals as from `date.toordinal`."""

    first: Integers
    last: Integers
    values: Floats

    @property
    def days(self) -> Integers:
        return self.last - self.first + 1

    @property
    def usual_days(self) -> float:
        return float(np.median(self.days)) if self.values.size else 1.0

    @property
    def daily_mean(self) -> float:
        return float(self.values.sum() / max(int(self.days.sum()), 1))

    def between(self, first: int, last: int) -> "Reports":
        inside = (self.first >= first) & (self.last <= last)
        return Reports(self.first[inside], self.last[inside], self.values[inside])


def last_saturday(date: datetime.date) -> datetime.date:
    return date - datetime.timedelta(days=(date.weekday() - _SATURDAY) % 7)


def usable_reports(counts: Counts, series: str) -> Reports:
    """The last half year, under the loader's policies for dumps, revisions and silent days."""
    dates = counts.table["date"][counts.table["series"] == series]
    if dates.empty:
        return raw_reports(counts, series)
    end = dates.max().date()
    return _as_reports(periods(counts, series, end - _MEMORY, end)[0])


def raw_reports(counts: Counts, series: str) -> Reports:
    return _as_reports(counts.table[counts.table["series"] == series].sort_values("date"))


def daily_counts(reports: Reports, last: datetime.date, days: int) -> Floats:
    """The `days` up to `last`. A report of several days is shared evenly among them; a day with none is NaN."""
    wanted = np.arange(1 - days, 1) + last.toordinal()
    if not reports.values.size:
        return np.full(days, np.nan)
    row = np.minimum(np.searchsorted(reports.last, wanted), len(reports.last) - 1)
    covered = (reports.first[row] <= wanted) & (wanted <= reports.last[row])
    return np.where(covered, (reports.values / reports.days)[row], np.nan)


def weekly_totals(reports: Reports, last: datetime.date, weeks: int | None = None) -> Floats:
    """The `weeks` (by default, all) up to the one that ends on `last`. A week with an unreported day is NaN."""
    if weeks is None:
        weeks = (last.toordinal() - int(reports.first.min(initial=last.toordinal()))) // 7 + 1
    return daily_counts(reports, last, 7 * weeks).reshape(weeks, 7).sum(axis=1).round(6)


def _as_reports(rows: pd.DataFrame) -> Reports:
    last = rows["date"].to_numpy("datetime64[D]").astype(np.int64) + datetime.date(1970, 1, 1).toordinal()
    return Reports(last - rows["days"].to_numpy(np.int64) + 1, last, rows["value"].to_numpy(float))
