"""The report of a back-test: scores, coverage, PIT, and each region's forecasts against what came."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from fitting._forecast.evaluation import Evaluation
from fitting._forecast.hub import LEVELS, MEDIAN, interval_columns, target_dates
from fitting._forecast.scores import covers, pit_histogram
from fitting._report import style
from fitting._report.pages import embed, render

_CHARTED = 40  # regions
_CHARTED_HORIZON = 2
_SHOWN_FALLBACKS = 30


def backtest_page(found: Evaluation, model: str, source: str) -> str:
    dates, fallbacks = found.origins["reference_date"], found.origins[found.origins["fallback"]]
    return render(
        "backtest.html",
        model=model,
        source=source,
        first=dates.min().date(),
        last=dates.max().date(),
        origins=dates.nunique(),
        regions=found.origins["location"].nunique(),
        warnings=found.warnings,
        sections=[_section(found, name) for name in found.by_horizon["series"].unique()],
        fallbacks=fallbacks.head(_SHOWN_FALLBACKS).to_dict("records"),
        more_fallbacks=len(fallbacks) > _SHOWN_FALLBACKS,
    )


@style.styled()
def _section(found: Evaluation, series: str) -> dict:
    scores, regional = (table[table["series"] == series] for table in (found.by_horizon, found.by_region))
    known = found.observed.notna().to_numpy() & (found.observed.index.get_level_values("series") == series)
    forecasts, issued, observed = found.forecasts[known], found.uncalibrated[known], found.observed[known]
    locations = observed.index.get_level_values("location")
    return {
        "name": series,
        "after": scores[scores["calibrated"]].to_dict("records"),
        "before": scores[~scores["calibrated"]].to_dict("records"),
        "regions": {
            name: rows.set_index("horizon").to_dict("index")
            for name, rows in regional[regional["calibrated"]].groupby("location")
        },
        "checks": [_coverage(table, observed, title) for title, table in (("after", forecasts), ("before", issued))]
        + [_pit(forecasts, observed, horizon) for horizon in observed.index.unique("horizon")],
        "courses": [
            chart
            for name in locations.unique()[:_CHARTED]
            if (chart := _course(forecasts[locations == name], observed[locations == name], name))
        ],
    }


def _coverage(forecasts: pd.DataFrame, observed: pd.Series, stage: str) -> Markup:
    figure, axes = style.new_chart(style.HALF)
    stated = 1 - 2 * LEVELS[:MEDIAN]
    for horizon, rows in forecasts.groupby("horizon"):
        reached = [covers(rows.to_numpy(), observed[rows.index].to_numpy(), level).mean() for level in stated]
        axes.plot(stated, reached, marker="o", markersize=2.5, linewidth=1.2, label=f"Week {horizon}")
    axes.plot([0, 1], [0, 1], color=style.GREY, linestyle="--", linewidth=1)
    axes.set(title=f"Coverage {stage} recalibration", xlabel="Stated", ylabel="Reached", xlim=(0, 1), ylim=(0, 1))
    axes.legend(loc="lower right")
    return embed(figure, f"The coverage of each central interval, {stage} recalibration.")


def _pit(forecasts: pd.DataFrame, observed: pd.Series, horizon: int) -> Markup:
    shares = pit_histogram(*(table.xs(horizon, level="horizon").to_numpy() for table in (forecasts, observed)))
    figure, axes = style.new_chart((style.HALF[0], 2.0))
    axes.bar((np.arange(len(shares)) + 0.5) / len(shares), shares, 0.92 / len(shares), color=style.BLUE)
    axes.axhline(1 / len(shares), color=style.INK, linestyle="--", linewidth=1)
    axes.set(title=f"PIT, week {horizon}", xlabel="Forecast chance of a lower count", ylabel="Share", xlim=(0, 1))
    style.number_axis(axes.yaxis, 4)
    return embed(figure, f"The PIT histogram of forecasts for week {horizon}.")


def _course(forecasts: pd.DataFrame, observed: pd.Series, region: str) -> Markup | None:
    chosen = observed.index.get_level_values("horizon") == _CHARTED_HORIZON
    if chosen.sum() < 2:
        return None
    dates = target_dates(observed.index[chosen])
    days, columns = (dates - dates[0]).days, sorted([*interval_columns(0.95), *interval_columns(0.5), MEDIAN])
    figure, axes = style.new_chart((style.HALF[0], 2.1))
    style.draw_band(axes, days, forecasts.to_numpy()[chosen][:, columns].T.clip(1))
    axes.plot(days, observed[chosen].clip(lower=1), "o", color=style.INK, markersize=2.5)
    axes.set(title=style.shorten(region), yscale="log")
    style.number_axis(axes.yaxis)
    style.day_axis(axes, dates[0].date())
    return embed(figure, f"{region}: forecasts for week {_CHARTED_HORIZON} against the outcomes.")
