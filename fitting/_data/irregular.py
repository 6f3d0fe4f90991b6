"""Find the marks that reporting leaves on a series: corrections, days without a report, backlogs and holidays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitting._data.grid import Cells

_NEIGHBOURS = 7  # on each side: a week, so that a weekday's usual excess is among them
_SCATTER_SPAN = 15  # steps on each side from which the scatter is estimated
_CHANCE = 1e-5  # zeros likelier than this are believed
_BACKLOG_FACTOR = 3.0
_SIGMAS = 5.0
_LONGEST_POOL = 28  # days
ROUTINE_WEEKS = 3  # a gap that comes this often is how the office reports
_LONGEST_DIP = 4  # days
_FEWEST_IN_DIP = 30  # expected; below this, chance can halve a count


@dataclass(frozen=True)
class Reports:
    """Periods in order. `ends` are day numbers."""

    ends: Cells
    days: Cells
    values: Cells

    def take(self, rows: Cells) -> "Reports":
        return self if rows.all() else Reports(self.ends[rows], self.days[rows], self.values[rows])

    def pool(self, with_next: Cells) -> "Reports":
        if not with_next.any():
            return self
        firsts = np.flatnonzero(np.r_[True, ~with_next[:-1]])
        return Reports(self.ends[~with_next], np.add.reduceat(self.days, firsts), np.add.reduceat(self.values, firsts))

    def extend_back(self, rows: Cells) -> "Reports":
        return Reports(self.ends, self.days + self.gaps * rows, self.values) if rows.any() else self

    @cached_property
    def gaps(self) -> Cells:
        """The days missing before each period."""
        return np.diff(self.ends, prepend=self.ends[:1] - self.days[:1]) - self.days

    @cached_property
    def rates(self) -> Cells:
        return self.values / self.days

    @cached_property
    def scatter(self) -> Cells:
        """The local standard deviation of the log rate, from the steps between positive counts."""
        positive = np.flatnonzero(self.values > 0)
        if len(positive) < 6:
            return np.ones(len(self.values))
        steps = np.abs(np.diff(np.log(self.rates[positive])))
        windows = _windows(steps, _SCATTER_SPAN)
        known = np.count_nonzero(~np.isnan(windows), axis=1)
        # Half of all steps between normal values are under 0.95 deviations. Few steps call for caution.
        deviation = _median(windows) / 0.95 * (1 + 4 / known)
        return np.interp(np.arange(len(self.values)), positive[1:], deviation)


def find_undone(reports: Reports) -> tuple[Cells, Cells]:
    """Negative values that cancel an excess just before or after them, and the rows to pool with the next."""
    values, size = reports.values, len(reports.values)
    negatives, with_next = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    for row in np.flatnonzero(values < 0):
        around = reports.rates[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1]
        usual = max(np.median(around), 0)
        for other in (row - 1, row + 1):
            pair = [min(row, other), max(row, other)]
            if not 0 <= other < size or reports.gaps[pair[1]] or with_next[max(pair[0] - 1, 0) : pair[1]].any():
                continue
            expected, pooled = usual * reports.days[pair].sum(), values[pair].sum()
            if values[other] > 1.5 * usual * reports.days[other] and expected / 2 <= pooled <= 2 * expected + 2:
                negatives[row] = with_next[pair[0]] = True
                break
    return negatives, with_next


def find_silences(reports: Reports) -> tuple[Cells, Cells]:
    """Zeros that chance cannot explain: those that the next count makes up for, and those that none does."""
    values, size = reports.values, len(reports.values)
    late, unreported = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    positive = np.flatnonzero(values > 0)
    if len(positive) in (0, size):
        return late, unreported
    stops = np.r_[positive[1:], size]
    runs = np.flatnonzero(stops - positive > 1)  # each follows the positive count of that rank
    firsts, stops = positive[runs] + 1, stops[runs]
    # The level on each side is the middle of three counts, each spread over the zeros before it.
    spread = values[positive] / np.diff(reports.ends[positive], prepend=reports.ends[0] - reports.days[0])
    sides = _windows(spread, 3)[runs]
    level = np.fmin(_median(sides[:, 1:4]), _median(sides[:, 4:]))
    level = np.fmin(level, 3 * spread[runs])  # an outbreak may end steeply
    mean = level * reports.days[firsts]
    excess = np.maximum(reports.scatter[firsts] ** 2, 0.05)
    log_chance = -np.log1p(excess * mean) / excess  # of one zero, under a negative binomial
    suspect = (
        (log_chance * np.minimum(stops - firsts, 3) < np.log(_CHANCE)) & (log_chance < np.log(0.005)) & (runs >= 2)
    )
    for first, stop in zip(firsts[suspect], stops[suspect], strict=True):
        followed = stop < size and not reports.gaps[first + 1 : stop + 1].any()
        (late if followed and reports.days[first:stop].sum() <= _LONGEST_POOL else unreported)[first:stop] = True
    # The first zeros have no level before them to be judged by, but they may keep the routine of the next weeks.
    for row in np.flatnonzero(values[: positive[:3][-1]] == 0)[::-1]:
        if values[row : row + 7].any() and not reports.gaps[row + 1]:
            late[row] = np.isin(reports.ends[row] + np.array([7, 14]), reports.ends[late]).all()
    if late[0]:  # the first count may cover days before the data begins
        unreported[: positive[0] + 1], late[: positive[0]] = True, False
    return late, unreported


def find_gap_fillers(reports: Reports) -> Cells:
    """Counts after missing days that are too large for their own period, and about right for the gap as well."""
    gaps = reports.gaps
    if not gaps.any():
        return gaps > 0
    usual = _median(_neighbours(reports.rates))
    ratio = (reports.values + 1) / (usual * reports.days + 1)
    stretch = 1 + gaps / reports.days
    scatter = np.hypot(reports.scatter, 1 / np.sqrt(usual * reports.days + 1))
    possible = (gaps > 0) & (gaps <= _LONGEST_POOL) & (ratio < 2 * stretch)
    found = possible & (np.log(ratio) > 3.5 * scatter) & (ratio > stretch**0.7)
    # A gap that comes every week, such as a weekend, is judged on all its weeks together.
    kinds = 7 * gaps + reports.ends % 7
    for kind in np.unique(kinds[possible & (gaps < 7)]):
        rows = possible & (kinds == kind)
        needed = np.maximum(3.5 * scatter[rows] / np.sqrt(rows.sum()), 0.7 * np.log(stretch[rows]))
        if rows.sum() >= ROUTINE_WEEKS and np.median(np.log(ratio[rows]) - needed) > 0:
            found |= rows & (ratio > stretch**0.3)
    return found


def find_last_dip(reports: Reports) -> Cells:
    """Last counts that drop at once to under half of what their weekdays and the trend lead one to expect.

    Infections do not halve overnight, but reports do: on a holiday, or while the last days are still being entered.
    """
    found = np.zeros(len(reports.values), dtype=bool)
    if len(found) < 2 * _NEIGHBOURS:
        return found
    last_week, week_before = _weeks_earlier(reports, 1), _weeks_earlier(reports, 2)
    growth = np.log((reports.values + 1) / (last_week + 1))
    for first in np.flatnonzero(reports.ends - reports.days >= reports.ends[-1] - _LONGEST_DIP):
        before = growth[:first][np.isfinite(growth[:first])][-3 * _NEIGHBOURS :]
        if len(before) < _NEIGHBOURS:
            continue
        trend = min(np.exp(np.median(before[-5:])), 1.2)  # faster growth may simply have ended
        noise = np.median(np.abs(np.diff(before))) / 0.95 * (1 + 4 / len(before))
        expected = np.fmin(last_week * trend, week_before * trend**2)[first:]  # one of the two may have been high
        shortfall = np.log((expected + 1) / (reports.values[first:] + 1))
        is_sudden = growth[first] < before[-1] - np.log(1.5)
        if is_sudden and (expected >= _FEWEST_IN_DIP).all() and (shortfall > max(np.log(2), 3.5 * noise)).all():
            found[first:] = True
            break
    return found


def _weeks_earlier(reports: Reports, weeks: int) -> Cells:
    """The count of the period that covers the same weekdays, or NaN where there is none."""
    ends = reports.ends - 7 * weeks
    rows = np.searchsorted(reports.ends, ends)
    return np.where((reports.ends[rows] == ends) & (reports.days[rows] == reports.days), reports.values[rows], np.nan)


def find_backlogs(reports: Reports) -> Cells:
    """Counts far above all but one of their neighbours, which neither noise nor growth explains."""
    if len(reports.values) < _NEIGHBOURS:
        return np.zeros(len(reports.values), dtype=bool)
    around = _neighbours(reports.rates)
    high = np.sort(np.nan_to_num(around), axis=1)[:, -2] * reports.days
    typical = np.maximum(_median(around) * reports.days, 1)
    # On the scale of cube roots, overdispersed counts are close to normal.
    noise_limit = typical * (1 + _SIGMAS * np.hypot(reports.scatter, typical**-0.5) / 3) ** 3
    found = reports.values > np.maximum(_BACKLOG_FACTOR * high + 6 * np.sqrt(high) + 20, noise_limit)
    for row in np.flatnonzero(found):
        found[row] = _is_off_trend(reports.rates[row], around[row])
    return found


def _is_off_trend(rate: float, neighbours: Cells) -> bool:
    """The top of a sharp peak, or the end of a steep rise, also stands far above its neighbours."""
    offsets = np.delete(np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), _NEIGHBOURS)
    for side in (offsets < 0, offsets > 0):
        known = side & (neighbours > 0)
        if known.sum() >= 4:
            logs = np.log(neighbours[known])
            slope, level = np.polyfit(offsets[known], logs, 1)
            spread = np.std(logs - slope * offsets[known], ddof=2)
            if np.log(rate) - level < max(np.log(_BACKLOG_FACTOR), min(3 * spread, 2.5)):
                return False
    return True


def _windows(values: Cells, side: int) -> Cells:
    padding = np.full(side, np.nan)
    return sliding_window_view(np.concatenate([padding, values, padding]), 2 * side + 1)


def _neighbours(values: Cells) -> Cells:
    return np.delete(_windows(values, _NEIGHBOURS), _NEIGHBOURS, axis=1)


def _median(rows: Cells) -> Cells:
    """Of each row, the lower middle of what is not NaN. Far quicker than nanmedian."""
    ordered = np.sort(rows, axis=1)
    return ordered[np.arange(len(rows)), (np.count_nonzero(~np.isnan(rows), axis=1) - 1) // 2]
