"""Climb to the best fit with lmfit, from one start or from many."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import lmfit
import numpy as np

from fitting._errors import InputError
from fitting._inference.accuracy import accurate_problem
from fitting._inference.noise import data_residuals
from fitting._inference.problem import Problem
from fitting._inference.unknowns import highest_points
from fitting._solver.solvers import Lsoda, RungeKutta
from fitting._types import Flags, Floats

Residuals = Callable[[Floats], Floats]  # points (unknowns, draws) -> (residuals, draws)
_CANDIDATES_PER_START = 32
_DIFFERENCE = 1e-5
_ROUGH_ERROR = 0.3  # on the log scale, before any noise level is known
_SAME_OPTIMUM = 3.0  # in standard errors
_NOISE_SETTLED = 0.03
_QUICK_STEPS = 4  # a day
_DROPS = np.arange(1.0, 26.0)  # in the unbounded space


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats  # (unknowns,)
    covariance: Floats  # the Laplace approximation, in the unbounded space
    log_posterior: float
    settled: bool  # whether the optimiser stopped because it had arrived

    @property
    def log_mass(self) -> float:
        return self.log_posterior + 0.5 * float(np.linalg.slogdet(self.covariance)[1])

    def sample(self, rng: np.random.Generator, draws: int) -> Floats:
        scale = np.sqrt(np.diag(self.covariance))
        variances, axes = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        steps = axes * np.sqrt(np.maximum(variances, 0)) @ rng.standard_normal((len(scale), draws))
        return self.point[:, None] + scale[:, None] * steps


def find_optima(problem: Problem, rng: np.random.Generator, starts: int = 8) -> tuple[Problem, list[Optimum]]:
    """The distinct peaks of the posterior, weightiest first, and the problem with a solver accurate at the first."""
    problem, first = _first_start(problem)
    points = _starting_points(problem, first, rng, starts)
    while True:
        optima = _climb_from_each(problem, points)
        checked = accurate_problem(problem, optima[0].point[:, None])[0]
        if checked.solver == problem.solver:
            return problem, optima
        problem, points = checked, [optimum.point for optimum in optima]


def rough_fit(problem: Problem, start: Floats) -> Floats:
    """Match the logs of the counts. Growth is nearly linear there, so this finds its way from far off."""
    return descend(problem, _rough_residuals(problem), start, ~problem.space.is_noise, tolerance=1e-3)[0]


def _rough_residuals(problem: Problem) -> Residuals:
    offset = np.empty((len(problem.observed), 1))
    for rows in problem.slices.values():
        offset[rows] = min(1.0, 0.01 * problem.observed[rows].max(initial=0)) or 1.0
    target = np.log(np.maximum(problem.observed[:, None], 0) + offset)

    def residuals(points: Floats) -> Floats:
        misfit = (target - np.log(problem.means(points) + offset)) / _ROUGH_ERROR
        return np.vstack([misfit, problem.space.prior_residuals(points)])

    return residuals


def climb(problem: Problem, start: Floats, penalty: Residuals | None = None, free: Flags | None = None) -> Optimum:
    """Maximise the likelihood less half the squared `penalty`, which by default is the prior.

    Least squares cannot move a noise level, so the curve and the noise levels are fitted in turn.
    """
    space, penalise = problem.space, penalty or problem.space.prior_residuals
    curve = ~space.is_noise if free is None else free & ~space.is_noise
    noise = space.is_noise if free is None else free & space.is_noise

    def residuals(points: Floats) -> Floats:
        return np.vstack([data_residuals(problem, points), penalise(points)])

    point, noise_variance = _fit_noise(problem, start, penalise, noise)
    for _ in range(8):
        before, settled = descend(problem, residuals, point, curve, tolerance=1e-6)
        point, noise_variance = _fit_noise(problem, before, penalise, noise)
        if np.abs(point - before).max() < _NOISE_SETTLED:
            break
    covariance = np.zeros((len(space), len(space)))
    slopes = jacobian(residuals, point, curve, units(problem))
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-150)
    _, strengths, directions = np.linalg.svd(slopes / sizes, full_matrices=False)
    root = directions.T / np.maximum(strengths, 1e-7) / sizes[:, None]
    covariance[np.ix_(curve, curve)] = root @ root.T
    covariance[noise, noise] = noise_variance
    return Optimum(point, covariance, float(problem.log_posterior(point[:, None])[0]), settled)


def descend(
    problem: Problem, residuals: Residuals, start: Floats, free: Flags, tolerance: float
) -> tuple[Floats, bool]:
    """Minimise the sum of squares over the `free` unknowns."""
    if not free.any() or not np.isfinite(residuals(start[:, None])).all():
        return start, not free.any()
    scale, moves = units(problem), lmfit.Parameters()
    moves.add_many(*((f"move{j}", 0.0) for j in np.flatnonzero(free)))

    def moved(moves: lmfit.Parameters) -> Floats:
        point = start.copy()
        point[free] += scale[free] * [move.value for move in moves.values()]
        return point

    minimizer = lmfit.Minimizer(lambda moves: residuals(moved(moves)[:, None])[:, 0], moves, nan_policy="propagate")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # about lmfit's own error bars, which are not the ones we report
        result = minimizer.least_squares(
            jac=lambda moves, **_: jacobian(residuals, moved(moves), free, scale) * scale[free],
            ftol=tolerance,
            max_nfev=300,
        )
    point = moved(result.params)
    if result.aborted and not np.square(residuals(point[:, None])).sum() <= np.square(residuals(start[:, None])).sum():
        return start, False  # out of evaluations, lmfit hands back its last trial, however bad
    return point, bool(result.success)


def jacobian(residuals: Residuals, point: Floats, free: Flags, scale: Floats) -> Floats:
    """Central differences, all in one call of the kernel."""
    steps = np.diag(_DIFFERENCE * scale)[:, free]
    ahead, behind = np.split(residuals(point[:, None] + np.hstack([steps, -steps])), 2, axis=1)
    return np.nan_to_num((ahead - behind) / (2 * _DIFFERENCE * scale[free]), nan=0, posinf=0, neginf=0)


def units(problem: Problem) -> Floats:
    """Logs and logits have a natural unit. A value with no bounds borrows its prior's."""
    space = problem.space
    return np.where(np.isfinite(space.low) | np.isfinite(space.high), 1.0, space.width)


def _fit_noise(problem: Problem, point: Floats, penalty: Residuals, noise: Flags) -> tuple[Floats, Floats]:
    """The best noise levels for the curve at `point`, and their variances."""
    if not noise.any():
        return point, np.empty(0)
    means = problem.means(point[:, None])
    owners = [problem.slices[problem.space.unknowns[j].setting.split("_", 1)[1]] for j in np.flatnonzero(noise)]

    def heights(levels: Floats) -> Floats:
        points = np.repeat(point[:, None], levels.shape[1], axis=1)
        points[noise] = levels
        scores = problem.log_likelihood(points, np.repeat(means, levels.shape[1], axis=1))
        return np.array([scores[rows].sum(axis=0) for rows in owners]) - 0.5 * penalty(points)[noise] ** 2

    best = point.copy()
    best[noise] = highest_points(heights, problem.space.centre[noise], np.full(noise.sum(), 14.0), rounds=3)
    curvature = heights(best[noise, None] + [-0.05, 0, 0.05]) @ [-1, 2, -1] / 0.05**2
    return best, 1 / np.fmax(curvature, 1e-3)


def _first_start(problem: Problem) -> tuple[Problem, Floats]:
    """The prior's centre, and a solver that will do there.

    A vague prior can centre on a rate a million times too fast, where every solve is slow and the curve tells nothing.
    So a stiff centre is first moved down, all rates or one unknown at a time, while that fits the data better.
    """
    space, coarse = problem.space, problem.using(RungeKutta(1))
    point, residuals = space.centre, _rough_residuals(problem.using(Lsoda()))
    settings = np.array([unknown.setting for unknown in space.unknowns])
    movable = np.isfinite(space.low) & ~space.is_noise
    rates = movable & [unknown.role == "parameter" for unknown in space.unknowns]
    groups = [rates, *(settings == name for name in dict.fromkeys(settings[movable]))]
    for _ in groups:
        problem, error = accurate_problem(coarse, point[:, None], tolerance=1e-2)
        is_quick = isinstance(problem.solver, RungeKutta) and problem.solver.steps_per_day <= _QUICK_STEPS
        if is_quick and np.isfinite(error):
            break
        trials = np.column_stack([point, *(point - drop * group for group in groups for drop in _DROPS)])
        best = np.nan_to_num(np.square(residuals(trials)).sum(axis=0), nan=np.inf).argmin()
        if best == 0:
            break
        point = trials[:, best]
    return problem, point


def _starting_points(problem: Problem, centre: Floats, rng: np.random.Generator, starts: int) -> list[Floats]:
    """`centre`, then the best of each batch of prior draws, each carried to a rough fit."""
    space = problem.space
    batch = 2 if isinstance(problem.solver, Lsoda) else _CANDIDATES_PER_START
    candidates = space.sample_prior(rng, (starts - 1) * batch)
    for j in np.flatnonzero(space.walks):
        candidates[j] = candidates[j - 1]
    candidates[space.is_noise] = (space.centre + space.width)[space.is_noise, None]
    points = [centre]
    for first in range(0, candidates.shape[1], batch):
        group = candidates[:, first : first + batch]
        points.append(group[:, np.nan_to_num(problem.log_posterior(group), nan=-np.inf).argmax()])
    # Every fourth start skips the rough fit, which could lead them all to one peak of several.
    return [point if index % 4 == 3 else rough_fit(problem, point) for index, point in enumerate(points)]


def _climb_from_each(problem: Problem, points: list[Floats]) -> list[Optimum]:
    curve, tried, found = ~problem.space.is_noise, list[Floats](), []
    for point in points:
        is_new = all(np.abs((point - other) / units(problem))[curve].max(initial=0) > 0.05 for other in tried)
        if is_new and np.isfinite(problem.log_posterior(point[:, None])[0]):
            tried.append(point)
            found.append(climb(problem, point))
    found = [optimum for optimum in found if np.isfinite(optimum.log_mass)]
    if not found:
        raise InputError(
            "The model could not be solved at any starting point: a state went negative or grew without limit. "
            "Check that the starting values fit inside the population, and that the priors give sensible rates per day."
        )
    distinct: list[Optimum] = []
    for optimum in sorted(found, key=lambda optimum: -optimum.log_posterior):
        if all(_distance(optimum.point, other) > _SAME_OPTIMUM for other in distinct):
            distinct.append(optimum)
    return sorted(distinct, key=lambda optimum: -optimum.log_mass)


def _distance(point: Floats, optimum: Optimum) -> float:
    return float(np.abs((point - optimum.point) / np.sqrt(np.diag(optimum.covariance))).max())
