"""Recalibrate intervals from the misses of earlier forecasts, by adaptive conformal prediction.

Each horizon has a stretch for its 50% interval and one for its 95% interval, shared by all regions. When an outcome
becomes known, a miss widens the interval and a hit narrows it, by steps that balance at the stated coverage
(Gibbs and Candès, 2021). The median is left alone.
"""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fitting._forecast.hub import LEVELS, MEDIAN
from fitting._forecast.outlook import WEEKS
from fitting._forecast.scores import covers
from fitting._types import Floats, Integers

HINDCAST_WEEKS = 16
HINDCAST_HISTORY = datetime.timedelta(days=20)  # before the earliest
FEWEST_OUTCOMES = 6
KNOWN_WEEKS = 8  # how long an outcome is waited for
_COVERAGES = np.array([0.5, 0.95])
_GAINS = np.array([0.6, 1.0])
_CAUTION = 2  # as if so many more regions had hit their coverage exactly, so that one region moves it slowly
_LOG_STRETCHES = np.array([-1, -0.2]), np.array([1.2, 1.2])  # quiet months are no reason to cut the tails far
_SHARE_OF_OUTER = np.interp(np.abs(ndtri(LEVELS)), ndtri((1 + _COVERAGES) / 2), [0, 1])


@dataclass(frozen=True, eq=False)
class Issued:
    """One region's forecast of one series, as it stood at its origin."""

    region: str
    origin: datetime.date
    quantiles: Floats  # (WEEKS, levels)
    totals: Floats  # of the KNOWN_WEEKS up to the origin, as known then
    fallback: str = ""


@dataclass(frozen=True, eq=False)
class Calibrated:
    quantiles: Floats
    outcomes: Integers  # for each horizon, how many it rests on. With too few it is left as issued


def recalibrate(forecasts: Sequence[Issued]) -> list[Calibrated]:
    """Of one series. Each uses only the forecasts before it, and the totals known at its own origin."""
    by_origin = defaultdict(list)
    for forecast in forecasts:
        by_origin[forecast.origin].append(forecast)
    log_stretch, outcomes = np.zeros((WEEKS, 2)), np.zeros(WEEKS, dtype=np.int64)
    waiting: dict[tuple[str, datetime.date], list[tuple[int, Floats]]] = defaultdict(list)
    results = {}
    for origin in sorted(by_origin):
        surplus, arrived = np.zeros((WEEKS, 2)), np.zeros(WEEKS, dtype=np.int64)
        for forecast in by_origin[origin]:
            for back, total in enumerate(forecast.totals[::-1]):
                key = forecast.region, origin - datetime.timedelta(weeks=back)
                for week, quantiles in waiting.pop(key, []) if total >= 0 else []:
                    surplus[week] += _COVERAGES - [covers(quantiles[None], total[None], c)[0] for c in _COVERAGES]
                    arrived[week] += 1
        log_stretch = np.clip(log_stretch + _GAINS * surplus / (arrived[:, None] + _CAUTION), *_LOG_STRETCHES)
        outcomes = outcomes + arrived
        for forecast in by_origin[origin]:
            stretched = stretch(forecast.quantiles, log_stretch)
            for week in range(0 if forecast.fallback else WEEKS):
                waiting[forecast.region, origin + datetime.timedelta(weeks=week + 1)].append((week, stretched[week]))
            used = outcomes * (not forecast.fallback)
            results[forecast] = Calibrated(
                np.where(used[:, None] >= FEWEST_OUTCOMES, stretched, forecast.quantiles), used
            )
    return [results[forecast] for forecast in forecasts]


def stretch(quantiles: Floats, log_stretch: Floats) -> Floats:
    """About the median, on the log scale. Upwards it widens on counts, or one miss could double an exponent."""
    factor = np.exp(log_stretch[:, :1] * (1 - _SHARE_OF_OUTER) + log_stretch[:, 1:] * _SHARE_OF_OUTER)
    median = quantiles[:, [MEDIAN]]
    on_logs = (median + 1) * ((quantiles + 1) / (median + 1)) ** factor - 1
    on_counts = median + factor * (quantiles - median)
    return np.sort(np.where((quantiles > median) & (factor > 1), on_counts, on_logs).clip(0).round(), axis=1)


def stretch_paths(paths: Floats, issued: Floats, calibrated: Floats) -> Floats:
    """Scale each week of each daily path, so that weekly totals have the calibrated quantiles."""
    weeks = paths.reshape(WEEKS, 7, -1).copy()
    for days, before, after in zip(weeks, issued, calibrated, strict=True):
        totals = days.sum(axis=0)
        wanted = ((totals + 1) * np.interp(totals, before, (after + 1) / (before + 1)) - 1).clip(0)
        shares = np.where(totals > 0, days / np.maximum(totals, 1), 1 / 7)
        days[:] = np.diff((shares * wanted).cumsum(axis=0).round(), axis=0, prepend=0)  # whole, with the right sum
    return weeks.reshape(paths.shape)
