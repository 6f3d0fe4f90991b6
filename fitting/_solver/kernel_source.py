"""Write the source of a system's Runge–Kutta kernel.

Draws are solved a block at a time in one flat work array. Every offset into it is a constant, which lets
the compiler prove that nothing overlaps and turn the loop over draws into vector instructions.
Only generated names appear in the source, never a user's text.
"""

import sympy
from sympy.printing.pycode import PythonCodePrinter

from fitting._solver.system import System

BLOCK = 32
SIGNATURE = "void(f8[:, ::1], i8[:, ::1], f8[:, ::1], i8, f8[:, :, ::1], f8[:, :, ::1], f8[::1], f8[::1])"

_TEMPLATE = """\
import math

from numba import uint64 as uint  # an index that cannot be negative needs no wrap-around test


def solve(values, rows, start, steps, outputs, states, lowest, work):
    h = 1.0 / steps
    for first in range(0, start.shape[1], {block}):
        width = min({block}, start.shape[1] - first)
        for i in range({n_states}):
            for w in range({block}):
                work[i * {block} + w] = start[i, first + min(w, width - 1)]
        for w in range({block}):
            work[{lowest} + w] = 0.0
        for day in range(rows.shape[0]):
            for i in range({n_parameters}):
                if day == 0 or rows[day, i] != rows[day - 1, i]:
                    for w in range({block}):
                        work[{parameters} + i * {block} + w] = values[rows[day, i], first + min(w, width - 1)]
            for w in range({n_outputs} * {block}):
                work[{outputs} + w] = 0.0
            for _ in range(steps):
                for w in range({block}):
{step}
            for i in range({n_outputs}):
                for w in range(width):
                    outputs[day, i, uint(first + w)] = work[uint({outputs} + i * {block} + w)]
            if states.shape[0]:
                for i in range({n_states}):
                    for w in range(width):
                        states[day + 1, i, first + w] = work[i * {block} + w]
        for w in range(width):
            lowest[first + w] = work[{lowest} + w]
"""


class _Printer(PythonCodePrinter):
    def _print_Float(self, number: sympy.Expr) -> str:
        return repr(float(number))

    _print_Rational = _print_Half = _print_Float

    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number) if abs(number) < 2**31 else repr(float(number))


def work_size(system: System) -> int:
    return (len(system.states) + len(system.parameters) + len(system.outputs) + 1) * BLOCK


def kernel_source(system: System) -> str:
    n_states, n_parameters, n_outputs = len(system.states), len(system.parameters), len(system.outputs)
    offsets = {
        "parameters": n_states * BLOCK,
        "outputs": (n_states + n_parameters) * BLOCK,
        "lowest": (n_states + n_parameters + n_outputs) * BLOCK,
    }
    step = "\n".join(" " * 20 + line for line in _step(system, **offsets))
    return _TEMPLATE.format(
        block=BLOCK, n_states=n_states, n_parameters=n_parameters, n_outputs=n_outputs, step=step, **offsets
    )


def _step(system: System, parameters: int, outputs: int, lowest: int) -> list[str]:
    """One classical Runge–Kutta step of one draw, written out in full."""
    show = _Printer().doprint
    names = {state: sympy.Symbol(f"y{i}") for i, state in enumerate(system.states)}
    names |= {parameter: sympy.Symbol(f"p{i}") for i, parameter in enumerate(system.parameters)}
    n = len(system.states)
    summed = [i for i, output in enumerate(system.outputs) if output.summed]
    rates = [*system.derivatives, *(system.outputs[i].quantity for i in summed)]
    shared, rates = sympy.cse([rate.xreplace(names) for rate in rates], sympy.numbered_symbols("c"), order="none")
    stage = [f"{name} = {show(value)}" for name, value in shared]
    stage += [f"k{i} = {show(rate)}" for i, rate in enumerate(rates)]

    lines = [f"x{i} = y{i} = work[{i * BLOCK} + w]" for i in range(n)]
    lines += [f"p{i} = work[{parameters + i * BLOCK} + w]" for i in range(len(system.parameters))]
    for weight, reach in (("= ", "0.5 * h"), ("+= 2.0 * ", "0.5 * h"), ("+= 2.0 * ", "h"), ("+= ", None)):
        lines += stage + [f"s{i} {weight}k{i}" for i in range(len(rates))]
        lines += [f"y{i} = x{i} + {reach} * k{i}" for i in range(n) if reach]
    lines += [f"work[{i * BLOCK} + w] = y{i} = x{i} + h / 6.0 * s{i}" for i in range(n)]
    for i, output in enumerate(system.outputs):
        change = (
            f"+= h / 6.0 * s{n + summed.index(i)}" if output.summed else f"= {show(output.quantity.xreplace(names))}"
        )
        lines.append(f"work[{outputs + i * BLOCK} + w] {change}")
    lines.append(f"low = work[{lowest} + w]")
    lines += [f"low = y{i} if y{i} < low else low" for i in range(n)]
    return [*lines, f"work[{lowest} + w] = low"]
