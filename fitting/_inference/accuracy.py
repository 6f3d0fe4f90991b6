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
            error = _relative_error(ours[:, solved], reference[:, solved])
            if error <= tolerance:
                return candidate, error
    return problem.using(Lsoda()), 0.0


def _relative_error(means: Floats, reference: Floats) -> float:
    """Below one person (or a thousandth of the peak, where that is less) the error counts as absolute."""
    floor = np.clip(1e-3 * reference.max(axis=0), 1e-300, 1)
    return float((np.abs(means - reference) / np.maximum(reference, floor)).max())
