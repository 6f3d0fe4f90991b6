"""Write the source of a system's Runge–Kutta kernel.

Draws are solved a block at a time in one flat work array. Every offset into it is a constant, which lets
the compiler prove that nothing overlaps and turn the loop over draws into vector instructions.
Only generated names appear in the source, never a user's text.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate

import sympy
from sympy.printing.pycode import PythonCodePrinter

from fitting._solver.system import System

BLOCK = 32
SIGNATURE = "void(f8[:, ::1], i8[:, ::1], f8[:, ::1], i8, f8[:, :, ::1], f8[:, :, ::1], f8[::1], f8[::1])"

# The parts of the work array, each a row of BLOCK numbers for every item:
# y for the states, p the parameters, a the constants made from them, o the outputs, and low the least state so far.
_TEMPLATE = """\
import math

from numba import uint64 as uint  # an index that cannot be negative needs no wrap-around test


def solve(values, rows, start, steps, outputs, states, lowest, work):
    h, half, sixth = 1.0 / steps, 0.5 / steps, 1.0 / (6 * steps)
    for first in range(0, start.shape[1], {block}):
        width = min({block}, start.shape[1] - first)
        for i in range(start.shape[0]):
            for w in range(width):
                work[uint(i * {block} + w)] = start[i, uint(first + w)]
        for w in range({block}):
            work[{low} + w] = 0.0
        for day in range(rows.shape[0]):
            changed = False
            for i in range(rows.shape[1]):
                if day == 0 or rows[day, i] != rows[day - 1, i]:
                    changed = True
                    for w in range(width):
                        work[uint({p} + i * {block} + w)] = values[rows[day, i], uint(first + w)]
            if changed:
                for w in range({block}):
{prepare}
            for w in range({o}, {low}):
                work[w] = 0.0
            for _ in range(steps):
                for w in range({block}):
{step}
            for i in range(outputs.shape[1]):
                for w in range(width):
                    outputs[day, i, uint(first + w)] = work[uint({o} + i * {block} + w)]
            for i in range(start.shape[0] if states.shape[0] else 0):
                for w in range(width):
                    states[day + 1, i, uint(first + w)] = work[uint(i * {block} + w)]
        for w in range(width):
            lowest[uint(first + w)] = work[uint({low} + w)]
"""


class _Printer(PythonCodePrinter):
    def _print_Float(self, number: sympy.Expr) -> str:
        return repr(float(number))

    _print_Rational = _print_Half = _print_Float

    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number) if abs(number) < 2**31 else repr(float(number))


_show: Callable[[sympy.Expr], str] = _Printer().doprint


def kernel_source(system: System) -> tuple[str, int]:
    """The source, and the size of the work array that it needs."""
    n = len(system.states)
    states, parameters = sympy.symbols(f"y:{n}"), sympy.symbols(f"p:{len(system.parameters)}")
    names = dict(zip((*system.states, *system.parameters), (*states, *parameters), strict=True))
    constants: dict[sympy.Expr, sympy.Symbol] = {}
    derivatives = [_hoist(rate.xreplace(names), states, constants) for rate in system.derivatives]
    quantities = [_hoist(output.quantity.xreplace(names), states, constants) for output in system.outputs]
    sizes = {"y": n, "p": len(parameters), "a": len(constants), "o": len(quantities), "low": 1}
    *starts, size = accumulate((count * BLOCK for count in sizes.values()), initial=0)
    offsets = dict(zip(sizes, starts, strict=True))

    def at(part: str, i: int) -> str:
        return f"work[{offsets[part] + i * BLOCK} + w]"

    prepare = [f"p{i} = {at('p', i)}" for i in range(len(parameters))]
    prepare += [f"{at('a', i)} = {_show(value)}" for i, value in enumerate(constants)]
    step = [f"a{i} = {at('a', i)}" for i in range(len(constants))]
    step += _step(derivatives, quantities, [output.summed for output in system.outputs], at)
    return _TEMPLATE.format(block=BLOCK, prepare=_indent(prepare or ["pass"]), step=_indent(step), **offsets), size


def _hoist(
    formula: sympy.Expr, states: Sequence[sympy.Symbol], constants: dict[sympy.Expr, sympy.Symbol]
) -> sympy.Expr:
    """Name each part that holds no state, so that it is computed when a parameter changes and not at every stage."""
    if not formula.free_symbols or formula in states:
        return formula
    if not formula.has(*states):
        if formula.could_extract_minus_sign():
            return -_hoist(-formula, states, constants)
        return constants.setdefault(formula, sympy.Symbol(f"a{len(constants)}"))
    if not (formula.is_Add or formula.is_Mul):
        return formula.func(*(_hoist(argument, states, constants) for argument in formula.args))
    coefficients: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for term in sympy.Add.make_args(formula):
        coefficient, rest = term.as_independent(*states, as_Add=False)
        coefficients[rest] += coefficient
    return sympy.Add(
        *(
            sympy.Mul(*(_hoist(factor, states, constants) for factor in (coefficient, *sympy.Mul.make_args(rest))))
            for rest, coefficient in coefficients.items()
        )
    )


def _step(
    derivatives: list[sympy.Expr], quantities: list[sympy.Expr], summed: list[bool], at: Callable[[str, int], str]
) -> list[str]:
    """One classical Runge–Kutta step of one draw, written out in full."""
    n = len(derivatives)
    rates = dict(enumerate(derivatives)) | {n + i: quantity for i, quantity in enumerate(quantities) if summed[i]}
    shared, reduced = sympy.cse(list(rates.values()), sympy.numbered_symbols("c"), order="none")
    stage = [f"{name} = {_show(value)}" for name, value in shared]
    stage += [f"k{i} = {_show(rate)}" for i, rate in zip(rates, reduced, strict=True)]

    lines = [f"x{i} = y{i} = {at('y', i)}" for i in range(n)]
    for weight, reach in (("= ", "half"), ("+= 2.0 * ", "half"), ("+= 2.0 * ", "h"), ("+= ", None)):
        lines += stage + [f"s{i} {weight}k{i}" for i in rates]
        lines += [f"y{i} = x{i} + {reach} * k{i}" for i in range(n) if reach]
    lines += [f"{at('y', i)} = y{i} = x{i} + sixth * s{i}" for i in range(n)]
    for i, quantity in enumerate(quantities):
        lines.append(f"{at('o', i)} += sixth * s{n + i}" if summed[i] else f"{at('o', i)} = {_show(quantity)}")
    return [*lines, f"{at('low', 0)} = min({at('low', 0)}, {', '.join(f'y{i}' for i in range(n))})"]


def _indent(lines: list[str]) -> str:
    return "\n".join(" " * 20 + line for line in lines)
