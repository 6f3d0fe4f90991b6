"""Check the compiled solver against SciPy, and find the coarsest step that passes."""

from collections.abc import Callable

import numpy as np

from fitting._inference.problem import Problem
from fitting._solver.solvers import Lsoda, RungeKutta
from fitting._types import Floats

TOLERANCE = 1e-4
_STEPS_PER_DAY = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)


def accurate_problem(
    problem: Problem,
    points: Floats,
    tolerance: float = TOLERANCE,
    expected: Callable[[Problem, Floats], Floats] = Problem.means,
) -> tuple[Problem, float]:
    """The problem with a solver, no coarser than its own, that is accurate at `points`; and that solver's error.

    `expected` gives the numbers to be checked, with draws as the last axis.
    """
    if isinstance(problem.solver, Lsoda):
        return problem, 0.0
    reference = expected(problem.using(Lsoda()), points).reshape(-1, points.shape[1])
    solved = np.isfinite(reference).all(axis=0)
    if not solved.any():
        return problem, np.nan
    for steps in _STEPS_PER_DAY:
        if steps >= problem.solver.steps_per_day:
            candidate = problem.using(RungeKutta(steps))
            ours = expected(candidate, points).reshape(reference.shape)
            error = float(_relative_errors(ours[:, solved], reference[:, solved]).max())
            if error <= tolerance:
                return candidate, error
    return problem.using(Lsoda()), 0.0


def hardest_points(problem: Problem, points: Floats, count: int) -> tuple[Floats, float]:
    """The points that halving the step changes most, and by how much. SciPy is too slow to be asked about them all."""
    if isinstance(problem.solver, Lsoda):
        return points[:, :count], 0.0
    errors = _relative_errors(problem.means(points), _finer(problem, 2).means(points))
    errors = np.nan_to_num(errors, nan=np.inf)
    return points[:, np.argsort(-errors, kind="stable")[:count]], float(errors.max())


def wrongly_rejected(problem: Problem, failures: Floats, lowest_log_posterior: float) -> Floats:
    """The failures that were the step's fault and belong in the posterior. No check of accepted draws sees these."""
    if isinstance(problem.solver, Lsoda) or not failures.size:
        return failures[:, :0]
    return failures[:, _finer(problem, 8).log_posterior(failures) > lowest_log_posterior]


def _finer(problem: Problem, factor: int) -> Problem:
    assert isinstance(problem.solver, RungeKutta)
    return problem.using(RungeKutta(factor * problem.solver.steps_per_day))


def _relative_errors(means: Floats, reference: Floats) -> Floats:
    """Each draw's worst. Below one person, or a thousandth of the peak if that is less, errors are absolute."""
    floor = np.clip(1e-3 * reference.max(axis=0), 1e-300, 1)
    with np.errstate(all="ignore"):
        return (np.abs(means - reference) / np.maximum(reference, floor)).max(axis=0)
