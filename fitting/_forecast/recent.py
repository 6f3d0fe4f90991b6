"""Refit a run's model to the last few weeks, with transmission free to change each week."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitting._forecast.basis import Basis
from fitting._forecast.history import Reports, daily_counts
from fitting._forecast.transmission import CONTACT, SEED, NoProjectionError, growth_curve, start_name
from fitting._inference.accuracy import accurate_problem
from fitting._inference.noise import data_residuals
from fitting._inference.optimum import Optimum, climb, rough_fit
from fitting._inference.problem import Problem
from fitting._inference.terms import Estimate, Series, Setting
from fitting._models.priors import Prior
from fitting._types import Floats

WINDOW_DAYS = 35
GROWTH_STEP = 0.2  # how far the weekly growth of log infections changes from one week to the next
RATIO_STEP = 0.15  # the same for the log of a later series, such as deaths, over what the model gives
# How soon a wave runs out of people depends on the share of infections reported and on reinfection. The counts show
# neither, so a wave that would use over 3% of the susceptibles in a week is also run as if it used less.
_WEEKLY_DEPLETION = (0.03, 0.08, 0.2)
_OUTLIER = 2.0  # in standard deviations
_SOLVER_TOLERANCE = 1e-3


def fit_recent(problem: Problem) -> tuple[Problem, Optimum]:
    point = rough_fit(problem, problem.space.centre)
    if not np.isfinite(problem.log_posterior(point[:, None])).all():
        raise NoProjectionError("the model cannot be solved for the last weeks")
    point = climb(problem, point).point
    point = climb(_tamed(problem, point), point).point  # outliers bent the first curve, which hid some of them
    problem = accurate_problem(_tamed(problem, point), point[:, None], _SOLVER_TOLERANCE)[0]
    optimum = climb(problem, point)
    lead = problem.slices[problem.series[0].name]
    if not 0.5 < (problem.means(optimum.point[:, None])[lead].sum() + 5) / (problem.observed[lead].sum() + 5) < 2:
        raise NoProjectionError("the model does not follow the last weeks")
    return problem, optimum


def recent_problems(basis: Basis, reports: Mapping[str, Reports]) -> list[Problem]:
    """One, or in a very large wave several that are equally likely. They end with the first series' last report."""
    lead = reports[basis.series[0].name]
    last = int(lead.last[-1])
    first = int(lead.first[lead.last > last - WINDOW_DAYS][0])
    days, start = last - first + 1, datetime.date.fromordinal(first)
    recent = {name: one.between(first, last) for name, one in reports.items()}
    breaks = tuple(range(days - 7, 3, -7))[::-1]

    model, state = basis.model, basis.state_on(first)
    fixed = dict.fromkeys(model.parameters, 1.0) | basis.parameters_on(last)
    fixed |= {start_name(name): float(size) for name, size in zip(model.states, state, strict=True)}
    curve = growth_curve(model, state, np.array(list(fixed.values())))
    slower, level, faster = curve.log_contact(np.array([-0.1, 0, 0.1]))
    per_growth = float(np.clip((faster - slower) / 0.2, 0.05, 3))

    # A trial run with steady infections tells how far each series is from its reports.
    observed = [_observed(series, recent[series.name], first) for series in basis.series]
    trial = Problem(model, fixed | {CONTACT: math.exp(level), SEED: _log_normal(0, 1)}, {}, observed, start, days)
    week = trial.using(basis.solver).project(trial.space.centre[:, None], 7)
    expected = week.means[..., 0].mean(axis=0)
    if not (expected > 0).all():
        raise NoProjectionError("the model expects no cases at all")
    shortfalls = np.log([_early_mean(recent[series.name]) for series in observed] / expected)

    def problem(enlargement: float) -> Problem:
        """Where each infection gives `enlargement` times the reports, the susceptibles last that much longer."""
        seed = shortfalls[0] - math.log(enlargement)
        series = [replace(observed[0], reporting=_reporting(observed[0]) * enlargement)]
        for one, shortfall in zip(observed[1:], shortfalls[1:], strict=True):
            centre = math.log(_reporting(one)) + shortfall - seed
            series.append(replace(one, reporting=_log_normal(centre, 2, breaks, RATIO_STEP)))
        estimated: dict[str, Setting] = {
            CONTACT: _log_normal(level, per_growth, breaks, GROWTH_STEP * per_growth),
            SEED: _log_normal(seed, 2),
        }
        return Problem(model, fixed | estimated, {}, series, start, days).using(basis.solver)

    sources = {flow.source for flow in model.flows.values() if flow.infection}
    pool = sum(size for name, size in zip(model.states, state, strict=True) if name in sources)
    if basis.constant or not pool > 0:
        return [problem(1.0)]
    infections = daily_counts(lead, datetime.date.fromordinal(last), days) * week.infections.mean() / expected[0]
    return [problem(factor) for factor in _enlargements(infections / pool)]


def _enlargements(daily_shares: Floats) -> list[float]:
    """How much larger the pool of susceptibles must be for last week to have used no more of it than each limit."""
    needed = np.nansum(daily_shares) + 7 * np.nanmean(daily_shares[-7:]) / np.array(_WEEKLY_DEPLETION)
    return np.maximum(needed, 1).tolist() if needed.max() > 1 else [1.0]


def _observed(series: Series, reports: Reports, first: int) -> Series:
    return replace(
        series,
        noise="negbin",
        # Weekly reports are too few to tell noise from changes in transmission, so their prior is firmer.
        spread=_log_normal(math.log(0.07 / reports.usual_days), 1.5 if reports.usual_days < 7 else 0.5),
        weekday=reports.usual_days == 1 and len(reports.values) >= 14,
        first=reports.first - first,
        last=reports.last - first,
        values=reports.values,
    )


def _reporting(series: Series) -> float:
    assert not isinstance(series.reporting, Estimate)  # a basis has fixed it
    return series.reporting


def _early_mean(reports: Reports) -> float:
    early = max(1, len(reports.values) // 3)
    return float((reports.values[:early].sum() + 0.5) / max(int(reports.days[:early].sum()), 1))


def _log_normal(centre: float, sd: float, breaks: tuple[int, ...] = (), step: float | None = None) -> Estimate:
    return Estimate(Prior("lognormal", (float(centre), sd)), breaks=breaks, step=step)


def _tamed(problem: Problem, point: Floats) -> Problem:
    """The problem with each outlier drawn in towards the fitted curve: the further out it was, the closer it comes."""
    means, residuals = problem.means(point[:, None])[:, 0], data_residuals(problem, point[:, None])[:, 0]
    weights = (_OUTLIER / np.maximum(np.abs(residuals), _OUTLIER)) ** 2
    values = (np.cbrt(means) + weights * (np.cbrt(problem.observed) - np.cbrt(means))) ** 3
    series = [replace(one, values=values[problem.slices[one.name]]) for one in problem.series]
    return Problem(problem.model, problem.parameters, {}, series, problem.start, problem.days).using(problem.solver)
