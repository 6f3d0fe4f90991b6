"""The numbers of one run of a model: its own, with the user's changes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from fitting._errors import InputError, refuse_unknown
from fitting._models.algebra import number
from fitting._models.expressions import evaluate_constant, vectorised
from fitting._models.initial import resolve_initial
from fitting._models.model import Model
from fitting._types import Floats


def checked_values(values: Any, place: str) -> dict[str, Any]:
    """A dict, a pandas series, or nothing."""
    if values is not None and not hasattr(values, "items"):
        raise InputError(f'{place}: give the values by name, as in {{"beta": 0.5}}, not as {values!r:.60}.')
    return {} if values is None else dict(values.items())


def resolve_values(model: Model, values: Mapping[str, float | str] | None, place: str) -> tuple[Floats, Floats]:
    """Parameters and starting state, in the model's order. `values` may set either."""
    values = checked_values(values, place)
    refuse_unknown(values, [*model.parameters, *model.states], place, "parameter or state")
    given = {name: evaluate_constant(value, {}, f"{place}, {name}") for name, value in values.items()}
    for name, value in given.items():
        entry = model.parameters.get(name)
        low, high = (entry.low, entry.high) if entry else (0, np.inf)
        if not low <= value <= high:
            limit = "negative" if value < low == 0 else f"below {low:g}" if value < low else f"above {high:g}"
            remedy = " Its min and max in the model file set the range." if entry else ""
            raise InputError(f"{place}: {name} cannot be {limit}, but is set to {value:g}.{remedy}")
    parameters = np.array([given.get(name, entry.value) for name, entry in model.parameters.items()], dtype=float)
    written = {state: number(given[state]) if state in given else model.initial[state] for state in model.states}
    initial = vectorised(list(resolve_initial(written, place).values()), list(model.parameters))(parameters)
    for state, value in zip(model.states, initial, strict=True):
        if not np.isfinite(value):
            raise InputError(f"{place}: the starting value {state} = {written[state]} is not a finite number.")
    initial[(initial < 0) & (initial > -1e-12 * np.abs(initial).max())] = 0  # 1 - 0.9 - 0.1
    refuse_negative_rates(model, parameters, place)
    return parameters, initial


@lru_cache
def probe_states(count: int) -> Floats:
    """Fixed states of every size, on which to see which way the flows run."""
    sizes = np.repeat(10.0 ** np.arange(-6, 13), 6)
    return sizes * 10 ** np.random.default_rng(0).uniform(-3, 0, (count, sizes.size))


def flow_rates(model: Model, states: Floats, parameters: Floats) -> Floats:
    """The rate of each flow, a column for each column of `states`. One column of parameters serves for all."""
    values = np.vstack([states, np.broadcast_to(parameters, (len(parameters), states.shape[1]))])
    return vectorised([flow.rate for flow in model.flows.values()], [*model.states, *model.parameters])(values)


def refuse_negative_start(model: Model, initial: Floats, place: str) -> None:
    for state, value in zip(model.states, initial, strict=True):
        if value < 0:
            raise InputError(
                f"{place}: the starting value of {state} is negative ({model.initial[state]} = {value:g}). "
                "Change it, or the values that it is computed from."
            )


def refuse_negative_rates(model: Model, parameters: Floats, place: str) -> None:
    """A rate may change sign, as logistic growth does. One that is never positive, or never defined, is a slip."""
    rates = flow_rates(model, probe_states(len(model.states)), parameters[:, None])
    for (name, flow), rate in zip(model.flows.items(), rates, strict=True):
        used = zip(model.parameters, parameters, strict=True)
        names = {str(free) for free in flow.rate.free_symbols}
        setting = ", ".join(f"{key} = {value:g}" for key, value in used if key in names)
        where = f"{place}, flow '{name}': the rate {flow.rate!s:.80}"
        when = f" with {setting}" if setting else ""
        if not np.isfinite(rate).any():
            raise InputError(f"{where} has no finite value{when}. Look for a division by zero.")
        if (rate < 0).any() and not (rate > 0).any():
            raise InputError(f"{where} is negative{when}. Rates are positive; `from` and `to` give the direction.")
