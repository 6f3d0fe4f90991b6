"""A run's forecast in words, and as a section of its report."""

import datetime

import numpy as np
from markupsafe import Markup

from fitting._forecast.calibration import FEWEST_OUTCOMES
from fitting._forecast.history import WEEK, daily_counts, weekly_totals
from fitting._forecast.hub import MEDIAN, interval_columns
from fitting._forecast.issuing import Forecast, SeriesForecast
from fitting._forecast.outlook import count_quantiles
from fitting._report.findings import day_label
from fitting._report.pages import embed, render
from fitting._types import Floats

_WEEKS_SHOWN = 10
_BANDS = sorted([*interval_columns(0.95), *interval_columns(0.8), *interval_columns(0.5), MEDIAN])


def forecast_warnings(forecast: Forecast, weeks: int) -> list[str]:
    warnings = []
    for name, one in forecast.series.items():
        if one.fallback:
            warnings.append(
                f"The forecast of {name} only carries its recent level forward, and is not calibrated, "
                f"because {one.fallback}."
            )
    modelled = [one.weekly.outcomes[:weeks] for one in forecast.series.values() if not one.fallback]
    outcomes = np.min([np.full(weeks, FEWEST_OUTCOMES), *modelled], axis=0)
    if (short := np.flatnonzero(outcomes < FEWEST_OUTCOMES)).size:
        which = f" from week {short[0] + 1} on" if short[0] else ""
        warnings.append(
            f"The forecast's intervals are not calibrated{which}: only {outcomes[short[0]]} earlier forecasts could "
            f"be checked against the data, and {FEWEST_OUTCOMES} are needed. Give a file that reaches further "
            "back: four months of history are usually enough."
        )
    return warnings


def forecast_notes(forecast: Forecast) -> list[str]:
    if not forecast.unused_days:
        return []
    days = f"{forecast.unused_days} days" if forecast.unused_days > 1 else "day"
    return [f"Forecast weeks end on Saturdays, so the forecast starts from {forecast.origin}, without the last {days}."]


def forecast_section(forecast: Forecast, weeks: int, dated: bool) -> str:
    low, high = interval_columns(0.95)
    rows = [
        {
            "end": day_label(forecast.origin + (week + 1) * WEEK, dated),
            "cells": [
                "{:,.0f} ({:,.0f} to {:,.0f})".format(*one.weekly.quantiles[week, [MEDIAN, low, high]])
                for one in forecast.series.values()
            ],
        }
        for week in range(weeks)
    ]
    return render(
        "forecast.html",
        origin=day_label(forecast.origin, dated),
        names=list(forecast.series),
        rows=rows,
        warnings=forecast_warnings(forecast, weeks),
        notes=forecast_notes(forecast),
        charts=[
            _fan(name, one, forecast.origin, weeks, step, dated)
            for name, one in forecast.series.items()
            for step in (7, 1)
        ],
    )


def _fan(name: str, one: SeriesForecast, origin: datetime.date, weeks: int, step: int, dated: bool) -> Markup:
    from fitting._report import style

    past: Floats
    if step == 7:
        past, ahead = weekly_totals(one.reports, origin, _WEEKS_SHOWN), one.weekly.quantiles[:weeks]
    else:
        past, ahead = daily_counts(one.reports, origin, 21), count_quantiles(one.paths[: 7 * weeks])
    unit = "week" if step == 7 else "day"
    x, bands = step * np.arange(1, len(ahead) + 1), ahead[:, _BANDS].T
    if step == 7:  # the fan opens from the last week, which also gives a single week a width
        last = np.full(len(bands), past[-1]) if past[-1] >= 0 else bands[:, 0]
        x, bands = np.r_[0, x], np.column_stack([last, bands])
    with style.styled():
        figure, axes = style.new_chart((style.HALF[0], 2.6))
        style.draw_band(axes, x, bands)
        axes.plot(step * np.arange(1 - len(past), 1), past, "o", color=style.INK, markersize=2.5 + step / 7)
        axes.axvline(0, color=style.GREY, linestyle=":", linewidth=1)
        # A far upper end must not flatten the data.
        top = min(axes.get_ylim()[1], 1.6 * max(np.nanmax(past, initial=0), bands[-2].max(), 1))
        axes.set(title=f"{style.shorten(name, 24)}, per {unit}", ylim=(0, top))
        style.number_axis(axes.yaxis)
        style.day_axis(axes, origin, dated)
        return embed(figure, f"Fan chart of {name} per {unit}: the reports, then the forecast.")
