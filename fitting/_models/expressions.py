"""Read the arithmetic in model files and run specs. Only the forms listed here exist: nothing runs as Python."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from fitting._errors import InputError, suggest
from fitting._models.algebra import UnusableError, build, number
from fitting._models.model import symbol
from fitting._types import Floats

LONGEST, DEEPEST = 2000, 20
NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_FUNCTIONS = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.Pow,
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    "tanh": sympy.tanh,
}
_ON_ARRAYS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Mul: lambda *factors: reduce(np.multiply, factors),
    sympy.Min: lambda *values: reduce(np.minimum, values),
    sympy.Max: lambda *values: reduce(np.maximum, values),
    sympy.Pow: lambda base, exponent: base**exponent,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.tanh: np.tanh,
    sympy.Abs: np.abs,
    sympy.sign: np.sign,
    sympy.Heaviside: np.heaviside,
}


def parse_expression(text: str | float, names: Iterable[str], place: str) -> sympy.Expr:
    return _parse(text, {name: symbol(name) for name in names}, place)


def evaluate_constant(text: str | float, constants: Mapping[str, float], place: str) -> float:
    """The finite value of a number, or of arithmetic on numbers and `constants`."""
    if isinstance(text, float) and math.isfinite(text):
        return float(text)
    return float(_parse(text, constants, place))


def vectorised(expressions: Sequence[sympy.Expr], names: Sequence[str]) -> Callable[[Floats], Floats]:
    """A function from values of shape (len(names), ...) to results of shape (len(expressions), ...).

    An undefined result is NaN or infinite, without a warning.
    """
    return _compile(tuple(expressions), tuple(names))


@lru_cache(maxsize=512)
def _compile(expressions: tuple[sympy.Expr, ...], names: tuple[str, ...]) -> Callable[[Floats], Floats]:
    slots = {symbol(name): index for index, name in enumerate(names)}
    steps: list[tuple[Callable[..., Any], list[int]]] = []

    def slot(node: sympy.Expr) -> int:
        if node not in slots:
            if node.args:
                steps.append((_ON_ARRAYS[node.func], [slot(argument) for argument in node.args]))
            else:
                constant = np.float64(float(node) if node.is_extended_real else math.nan)
                steps.append((lambda: constant, []))
            slots[node] = len(names) + len(steps) - 1
        return slots[node]

    wanted = [slot(sympy.sympify(expression, strict=True)) for expression in expressions]

    def evaluate(values: Floats) -> Floats:
        values = np.asarray(values, dtype=float)
        known, results = list(values), np.empty((len(wanted), *values.shape[1:]))
        with np.errstate(all="ignore"):
            for operation, arguments in steps:
                known.append(operation(*[known[index] for index in arguments]))
        for row, index in enumerate(wanted):
            results[row] = known[index]
        return results

    return evaluate


def _parse(text: object, names: Mapping[str, Any], place: str) -> sympy.Expr:
    if isinstance(text, bool) or not isinstance(text, str | int | float | np.integer | np.floating):
        raise InputError(f"{place}: expected a number, or an expression in quotes, not {text!r:.60}.")
    try:
        if not isinstance(text, str):
            return number(float(text))
        if len(text) > LONGEST:
            raise UnusableError(f"an expression may have at most {LONGEST} characters, and this has {len(text)}")
        return _Parser(text, names).whole()
    except OverflowError:
        raise InputError(f"{place}: this number is too large.") from None
    except UnusableError as reason:
        shown = str(text) if len(str(text)) <= 60 else f"{str(text)[:57]}..."
        ending = "" if str(reason).endswith((".", "?")) else "."
        raise InputError(f"{place}: cannot use {shown!r}: {reason}{ending}") from None


class _Parser:
    """Recursive descent. A power binds tighter than a sign and groups to the right, as in mathematics."""

    def __init__(self, text: str, names: Mapping[str, Any]) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.names = names
        self.depth = 0

    def whole(self) -> sympy.Expr:
        result = self.sum()
        self.expect("")
        return result

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, token: str) -> None:
        found = self.tokens[-1]
        if self.take(token) is not None:
            return
        if not found:
            raise UnusableError("a bracket is not closed")
        if re.match(r"[\w(]", found):
            raise UnusableError(f"an operator is missing before '{found:.30}'. Write products with *")
        hint = "Write decimals with a point" if found == "," else "The operators are + - * / ^ and brackets"
        raise UnusableError(f"{found!r} is out of place. {hint}")

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return build(sympy.Add, *terms) if len(terms) > 1 else terms[0]

    def product(self) -> sympy.Expr:
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factors.append(self.signed() if operator == "*" else build(sympy.Pow, self.signed(), sympy.S.NegativeOne))
        return build(sympy.Mul, *factors) if len(factors) > 1 else factors[0]

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > DEEPEST:
            raise UnusableError(f"brackets, signs and powers may be nested at most {DEEPEST} deep")
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else -self.signed()
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = build(sympy.Pow, result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> sympy.Expr:
        token = self.tokens.pop()
        if token == "(":
            result = self.sum()
            self.expect(")")
            return result
        if re.fullmatch(_NUMBER, token):
            return number(float(token))
        if not re.fullmatch(NAME, token):
            raise UnusableError(f"expected a number or a name, but found {repr(token) if token else 'the end'}")
        if self.take("("):
            return self.call(token)
        if token not in self.names:
            hint = suggest(token, self.names) if self.names else "Only numbers can be used here."
            raise UnusableError(f"unknown name '{token:.30}'. {'Time cannot be used.' if token == 't' else hint}")
        value = self.names[token]
        return value if isinstance(value, sympy.Expr) else number(float(value))

    def call(self, name: str) -> sympy.Expr:
        if name not in _FUNCTIONS:
            hint = f"Write a product as {name}*(...)" if name in self.names else f"Use {', '.join(_FUNCTIONS)}"
            raise UnusableError(f"unknown function '{name:.30}'. {hint}")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")")
        takes_several = name in ("min", "max")
        if (len(arguments) > 1) != takes_several:
            raise UnusableError(f"{name} takes {'two or more arguments' if takes_several else 'one argument'}")
        return build(_FUNCTIONS[name], *arguments, *([sympy.S.Half] if name == "sqrt" else []))
