"""Run a recent fit forward, under transmission that keeps changing, and add reporting noise."""

import math

import numpy as np

from fitting._forecast.recent import GROWTH_STEP, RATIO_STEP
from fitting._forecast.transmission import CONTACT, NoProjectionError, growth_curve
from fitting._inference.noise import draw
from fitting._inference.problem import Problem
from fitting._types import Floats

_PERSISTENCE = 0.5 ** (1 / 3)  # growth or decline halves in three weeks
_FEEDBACK = 0.06  # the weekly growth lost for each e-fold by which cases exceed their usual level
_UNSEEN_DAYS = 3  # the last days' infections are not yet in the reports, so change may have begun already
_FREEDOM = 4  # of the Student t that the changes follow: a new variant or a lockdown is far out in its tail


def growth_shocks(weeks: int, paths: int, rng: np.random.Generator) -> Floats:
    """Each path has its own volatility."""
    return GROWTH_STEP * rng.standard_normal((weeks, paths)) * np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, paths))


def sample_paths(
    problem: Problem, points: Floats, days: int, usual: float, constant: bool, rng: np.random.Generator
) -> Floats:
    """Reports as (days from the problem's start, series, paths), less the paths that could not be solved.

    `usual` is the daily count that people are used to. With `constant`, transmission changes but has no drift.
    """
    past = problem.project(points, problem.days)
    solved = np.isfinite(past.means).all(axis=(0, 1))
    if solved.mean() < 0.5:
        raise NoProjectionError("the model cannot be solved for most of the fitted values")
    points, contacts = points[:, solved], past.parameters[:, list(problem.parameters).index(CONTACT), solved]
    state, parameters = (np.median(daily[-1][:, solved], axis=1) for daily in (past.states, past.parameters))
    curve = growth_curve(problem.model, state, parameters)

    seen, growth = max(problem.days - _UNSEEN_DAYS, 1), curve.growth(np.log(contacts[-1]))
    excess = np.log((past.means[-7:, 0, solved].mean(axis=0) + 1e-9) / (usual + 1 / 7)) + growth / 2
    shocks = growth_shocks(math.ceil((days - seen) / 7), len(growth), rng)
    future = np.empty_like(shocks)
    for week, shock in enumerate(shocks):
        growth = shock + (growth if constant else _PERSISTENCE * growth - _FEEDBACK * np.maximum(excess, 0))
        excess = excess + growth
        future[week] = np.exp(curve.log_contact(growth))
    means = problem.project(
        points, days, {CONTACT: np.vstack([contacts[:seen], future.repeat(7, axis=0)])[:days]}
    ).means

    drift = RATIO_STEP * rng.standard_normal((len(shocks), len(problem.series) - 1, len(growth))).cumsum(axis=0)
    means[problem.days :, 1:] *= np.exp(drift).repeat(7, axis=0)[: days - problem.days]
    # A week's dispersion is that of seven days which are each seven times as dispersed.
    lengths = np.array([np.median(s.last - s.first + 1) if s.values.size else 1 for s in problem.series])
    paths = draw("negbin", means, lengths[:, None] * problem.spreads(points), rng)
    finite = np.isfinite(paths).all(axis=(0, 1))
    if finite.mean() < 0.8:
        raise NoProjectionError("the model cannot be solved four weeks ahead")
    return paths[..., finite]
