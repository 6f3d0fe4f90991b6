"""Two solvers with one interface: the compiled kernel, and SciPy as its referee and its fallback.

Both take `values` (rows of numbers, a column for each draw) and `rows` (for each day and parameter, the row
that holds its value), so parameters may change from one day to the next at no cost.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from fitting._solver.compilation import compile_source
from fitting._solver.kernel_source import SIGNATURE, kernel_source
from fitting._solver.system import Solution, System
from fitting._types import Floats, Integers

_ROUNDING = 1e-9  # how far below zero a state may fall, as a share of the population


@dataclass(frozen=True)
class RungeKutta:
    steps_per_day: int

    def __str__(self) -> str:
        return f"compiled Runge–Kutta 4, {self.steps_per_day} step{'s' * (self.steps_per_day > 1)} a day"

    def solve(self, system: System, values: Floats, rows: Integers, start: Floats, keep_states: bool) -> Solution:
        solution, lowest = _allocate(system, len(rows), start, keep_states), np.empty(start.shape[1])
        kernel, work_size = compiled_kernel(system)
        kernel(values, rows, start, self.steps_per_day, *solution, lowest, np.zeros(work_size))
        return _blank_failures(solution, start, lowest)


@dataclass(frozen=True)
class Lsoda:
    """SciPy's LSODA, which switches to a stiff method where it needs one."""

    def __str__(self) -> str:
        return "SciPy LSODA"

    def solve(self, system: System, values: Floats, rows: Integers, start: Floats, keep_states: bool) -> Solution:
        outputs, states = _allocate(system, len(rows), start, keep_states=True)
        changes = [0, *(np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1), len(rows)]
        for draw in range(start.shape[1]):
            for first, last in pairwise(changes):
                outputs[first:last, :, draw], states[first + 1 : last + 1, :, draw] = _integrate(
                    system, states[first, :, draw], values[rows[first], draw], last - first
                )
        return _blank_failures(Solution(outputs, states if keep_states else states[:0]), start, states.min(axis=(0, 1)))


Solver = RungeKutta | Lsoda


@cache
def compiled_kernel(system: System) -> tuple[Any, int]:
    """The kernel, and the size of its work array."""
    source, work_size = kernel_source(system)
    return compile_source(source, "solve", SIGNATURE), work_size


def _allocate(system: System, days: int, start: Floats, keep_states: bool) -> Solution:
    states = np.empty((days + 1 if keep_states else 0, *start.shape))
    states[:1] = start
    return Solution(np.empty((days, len(system.outputs), start.shape[1])), states)


def _blank_failures(solution: Solution, start: Floats, lowest: Floats) -> Solution:
    finite = np.isfinite(solution.outputs[-1])
    if not (lowest.min(initial=0) == start.min(initial=0) == 0 and finite.all()):
        with np.errstate(all="ignore"):
            solved = finite.all(axis=0) & (np.minimum(lowest, start.min(axis=0)) >= -_ROUNDING * start.sum(axis=0))
        for array in solution:
            array[:, :, ~solved] = np.nan
    return solution


@cache
def _python_functions(system: System) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The derivatives, with a running total of each output appended, and the outputs themselves."""
    quantities = [output.quantity for output in system.outputs]
    totals = [sympy.Dummy() for _ in quantities]
    arguments = ([*system.states, *totals], sympy.Dummy(), list(system.parameters))
    return (
        sympy.lambdify(arguments, [*system.derivatives, *quantities], "math", dummify=True, docstring_limit=0),
        sympy.lambdify(arguments, quantities, "math", dummify=True, docstring_limit=0),
    )


def _integrate(system: System, start: Floats, parameters: Floats, days: int) -> tuple[Floats, Floats]:
    from scipy.integrate import ODEintWarning, odeint

    derivatives, quantities = _python_functions(system)
    n, constants = len(start), parameters.tolist()
    failed = np.full((days, len(system.outputs)), np.nan), np.full((days, n), np.nan)
    if not (np.isfinite(start).all() and np.isfinite(parameters).all()):
        return failed
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        try:
            path, report = odeint(
                lambda state, time: derivatives(state.tolist(), time, constants),
                np.r_[start, np.zeros(len(system.outputs))],
                np.arange(days + 1.0),
                rtol=1e-9,
                atol=1e-18 * max(np.abs(start).sum(), 1e-6),
                mxstep=20_000,
                full_output=True,
            )
            levels = np.array([quantities(state, 0, constants) for state in path[1:].tolist()], dtype=float)
        except (ArithmeticError, ValueError, TypeError):  # a rate divided by zero, overflowed or became complex
            return failed
    if report["message"] != "Integration successful.":
        return failed
    summed = [output.summed for output in system.outputs]
    return np.where(summed, np.diff(path[:, n:], axis=0), levels), path[1:, :n]
