"""A whole forecast from a fitted run: hindcasts on its earlier history, then the forecast that they recalibrate."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting._data.counts import Counts
from fitting._forecast.basis import basis_of
from fitting._forecast.calibration import (
    HINDCAST_HISTORY,
    HINDCAST_WEEKS,
    KNOWN_WEEKS,
    Calibrated,
    Issued,
    recalibrate,
    stretch_paths,
)
from fitting._forecast.history import WEEK, Reports, origin_of, raw_reports, weekly_totals
from fitting._forecast.outlook import Outlook, model_outlooks
from fitting._inference.problem import Problem
from fitting._types import Floats

_RUN_DRAWS = 4


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    weekly: Calibrated
    paths: Floats  # (days after the origin, paths), recalibrated
    reports: Reports
    fallback: str


@dataclass(frozen=True, eq=False)
class Forecast:
    origin: datetime.date
    unused_days: int  # of the window, after the origin
    series: dict[str, SeriesForecast]


def issue(outlooks: Mapping[str, Outlook], known: Counts, region: str, origin: datetime.date) -> dict[str, Issued]:
    return {
        name: Issued(
            region,
            origin,
            outlook.quantiles,
            weekly_totals(raw_reports(known, name), origin, KNOWN_WEEKS),
            outlook.fallback,
        )
        for name, outlook in outlooks.items()
    }


def hindcast_origins(counts: Counts, origin: datetime.date) -> list[datetime.date]:
    """The earlier origins that have enough history of their own."""
    earlier = [origin - weeks * WEEK for weeks in range(HINDCAST_WEEKS, 0, -1)]
    return [day for day in earlier if (counts.table["date"] <= np.datetime64(day - HINDCAST_HISTORY)).any()]


def forecast_run(problem: Problem, points: Floats, counts: Counts, seed: int) -> Forecast:
    """`counts` may reach back before the problem's window. What lies after it is not used."""
    rng, end = np.random.default_rng(seed), problem.start + datetime.timedelta(problem.days - 1)
    typical = basis_of(problem, points[:, np.nanargmax(problem.log_posterior(points))])
    bases = [basis_of(problem, point) for point in rng.choice(points, _RUN_DRAWS, axis=1).T]
    lead = typical.series[0].name
    origin = origin_of(counts, lead, end) if counts.dated else end
    # A weekly report that ends a little after the Saturday is still the report of that week.
    is_weekly = raw_reports(counts, lead).usual_days >= 7
    overhang = end - origin if is_weekly and 0 < (end - origin).days <= 3 else datetime.timedelta(0)

    issued = []
    for day in [*hindcast_origins(counts, origin), origin]:
        known = counts.known_on(min(day + overhang, end))
        outlooks = model_outlooks(bases if day == origin else [typical], known, day, seed)
        issued.append(issue(outlooks, known, "", day))
    series = {}
    for name, outlook in outlooks.items():
        weekly = recalibrate([one[name] for one in issued])[-1]
        paths = stretch_paths(outlook.paths, outlook.quantiles, weekly.quantiles)
        series[name] = SeriesForecast(
            weekly, rng.permutation(paths, axis=1), raw_reports(known, name), outlook.fallback
        )
    return Forecast(origin, max((end - origin - overhang).days, 0), series)
