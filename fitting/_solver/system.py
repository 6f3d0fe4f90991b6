"""The equations that get solved: a model's own, plus what is needed to observe it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from fitting._models.model import Model, symbol
from fitting._types import Floats


@dataclass(frozen=True)
class Output:
    """A quantity reported once a day: a rate summed over the day, or a level at its end."""

    quantity: sympy.Expr
    summed: bool
    delay_stages: int = 0


@dataclass(frozen=True)
class System:
    """The model's states and parameters come first; then a chain of states, and its mean, for each delay."""

    states: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    derivatives: tuple[sympy.Expr, ...]
    outputs: tuple[Output, ...]
    delay_inputs: tuple[sympy.Expr, ...]  # what each added state starts at

    def __hash__(self) -> int:
        return hash(self.derivatives)  # every solve looks its kernel up, and hashing all fields is slow


class Solution(NamedTuple):
    """Draws are the last axis. A draw that could not be solved is NaN throughout."""

    outputs: Floats  # (days, outputs, draws)
    states: Floats  # (days + 1, states, draws), or empty where they were not asked for


def build_system(model: Model, outputs: Sequence[Output]) -> System:
    """A delay is Erlang distributed, so it is exactly a chain of linear stages."""
    states = [symbol(name) for name in model.states]
    parameters = [symbol(name) for name in model.parameters]
    derivatives, reported, delay_inputs = list(model.right_hand_side), [], []
    for index, output in enumerate(outputs):
        quantity = output.quantity
        if output.delay_stages:
            parameters.append(symbol(f"delay {index}"))
        for stage in range(output.delay_stages):
            states.append(symbol(f"stage {index} {stage}"))
            derivatives.append(output.delay_stages / parameters[-1] * (quantity - states[-1]))
            delay_inputs.append(output.quantity)
            quantity = states[-1]
        reported.append(Output(quantity, output.summed))
    return System(tuple(states), tuple(parameters), tuple(derivatives), tuple(reported), tuple(delay_inputs))
