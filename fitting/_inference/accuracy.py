"""Check the compiled solver against SciPy, and find the coarsest step that passes."""

import numpy as np

from fitting._inference.problem import Problem
from fitting._solver.solvers import Lsoda, RungeKutta
from fitting._types import Floats

TOLERANCE = 1e-4
_STEPS_PER_DAY = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048)


def accurate_problem(problem: Problem, points: Floats, tolerance: float = TOLERANCE) -> tuple[Problem, float]:
    """The problem with a solver, no coarser than its own, that is accurate at `points`; and that solver's error."""
    if isinstance(problem.solver, Lsoda):
        return problem, 0.0
    reference = problem.using(Lsoda()).means(points)
    solved = np.isfinite(reference).all(axis=0)
    if not solved.any():
        return problem, np.nan
    for steps in _STEPS_PER_DAY:
        if steps >= problem.solver.steps_per_day:
            candidate = problem.using(RungeKutta(steps))
            error = _relative_error(problem, candidate.means(points[:, solved]), reference[:, solved])
            if error <= tolerance:
                return candidate, error
    return problem.using(Lsoda()), 0.0


def _relative_error(problem: Problem, means: Floats, reference: Floats) -> float:
    """Below one person (or a thousandth of a small series' peak) the error counts as absolute."""
    floor = np.empty_like(reference)
    for rows in problem.slices.values():
        floor[rows] = np.minimum(1, 1e-3 * reference[rows].max(axis=0, initial=0))
    return float((np.abs(means - reference) / np.maximum(reference, floor)).max())
