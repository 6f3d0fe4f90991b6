"""What drives R0: its elasticities, and the value of each parameter at which it is 1."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fitting._analysis.disease_free import closed_form
from fitting._analysis.reproduction import basic_reproduction_number, transitions
from fitting._analysis.system import systems
from fitting._errors import refuse_unknown
from fitting._models.expressions import vectorised
from fitting._models.initial import resolve_initial
from fitting._models.model import Model, symbol
from fitting._types import Floats, Integers

_STEP = 1e-5
_FACTORS = np.array([1.3, 2, 4, 10, 100, 1e4, 1e8, 1e16])  # how far from the present value a crossing is sought
_MOST_REFINEMENTS = 80
Curve = Callable[[Floats, Integers], Floats]


def elasticities(model: Model, parameters: Floats, initial: Floats) -> Floats:
    """The percentage change in R0 for a 1% rise in each parameter, of shape (parameters, draws)."""
    draws = np.arange(parameters.shape[1])
    centre = basic_reproduction_number(model, parameters, initial)
    result = np.zeros(parameters.shape)
    for row in np.flatnonzero(_influential(model, parameters)):
        entry, curve = list(model.parameters.values())[row], _r0_against(model, int(row), parameters, initial)
        trials = parameters[row] * (1 + _STEP * np.array([[1], [-1], [2], [-2]]))
        trials[(trials < entry.low) | (trials > entry.high)] = np.nan
        up, down = curve(trials[:2].ravel(), np.tile(draws, 2)).reshape(2, -1)
        change = up - down
        if (edge := np.flatnonzero(np.isnan(change) & np.isfinite(centre))).size:  # look to one side only
            far_up, far_down = curve(trials[2:, edge].ravel(), np.tile(edge, 2)).reshape(2, -1)
            rising, falling = 4 * up[edge] - far_up - 3 * centre[edge], 3 * centre[edge] - 4 * down[edge] + far_down
            change[edge] = np.where(np.isnan(rising), falling, rising)
        result[row] = change / (2 * _STEP)
    return np.round(result / np.where(centre > 0, centre, np.nan), 9) + 0.0  # later digits are rounding error


def critical_values(model: Model, name: str, parameters: Floats, initial: Floats) -> Floats:
    """The value of one parameter, within its range, at which R0 = 1: the nearest if several, NaN if none."""
    refuse_unknown([name], model.parameters, model.name, "parameter")
    row, count = list(model.parameters).index(name), parameters.shape[1]
    result = np.full(count, np.nan)
    if not _influential(model, parameters)[row]:
        return result
    curve, present, draws = _r0_against(model, row, parameters, initial), parameters[row], np.arange(count)
    grid = _grid(present, model.parameters[name].low, model.parameters[name].high)
    excess = curve(grid.ravel(), np.tile(draws, len(grid))).reshape(grid.shape) - 1
    excess[np.abs(excess) < 1e-14] = 0
    for level in range(1, len(grid)):  # step over values at which R0 is undefined
        gap = np.isnan(excess[level])
        grid[level, gap], excess[level, gap] = grid[level - 1, gap], excess[level - 1, gap]
    level, draw = np.nonzero((excess[:-1] * excess[1:] <= 0) & (excess[:-1] != excess[1:]))
    ends = grid[level, draw], grid[level + 1, draw], excess[level, draw], excess[level + 1, draw]
    roots = _refine(curve, draw, *ends)
    ranked = np.argsort(np.abs(roots - present[draw]))
    owners, first = np.unique(draw[ranked], return_index=True)
    result[owners] = roots[ranked[first]]
    return result


def _influential(model: Model, parameters: Floats) -> np.ndarray:
    """False for the parameters that R0 is certain not to depend on."""
    names = set().union(*(value.free_symbols for value in model.initial.values()))
    for _, system in systems(model, parameters):
        new, moves, cycle = transitions(system)
        form = closed_form(system)
        if form is None or len(system.network.links) < len(model.flows):
            return np.ones(len(parameters), dtype=bool)
        entries = [entry for (row, _), entry in [*new.items(), *moves.items()] if row in cycle]
        names = names.union(*(entry.free_symbols for entry in [*entries, *form.states]))
    return np.array([symbol(name) in names for name in model.parameters], dtype=bool)


@lru_cache(maxsize=32)
def _starting_state(model: Model) -> Callable[[Floats], Floats]:
    return vectorised(list(resolve_initial(model.initial, model.name).values()), list(model.parameters))


def _r0_against(model: Model, row: int, parameters: Floats, initial: Floats) -> Curve:
    """R0 of given draws with one parameter changed. The start follows it as the model file says: S = N - I."""
    name = symbol(list(model.parameters)[row])
    moves_start = any(value.has(name) for value in model.initial.values())

    def curve(values: Floats, draws: Integers) -> Floats:
        changed, start = parameters[:, draws], initial[:, draws]
        changed[row] = values
        if moves_start:
            start = start - _starting_state(model)(parameters[:, draws]) + _starting_state(model)(changed)
        return basic_reproduction_number(model, changed, start)

    return curve


def _grid(present: Floats, low: float, high: float) -> Floats:
    """Trial values in rising order, of shape (trials, draws)."""
    size = np.where(present == 0, 1e-3, np.abs(present))
    trials = size * np.r_[1 / _FACTORS, 1, _FACTORS][:, None]
    fixed = (
        [*np.linspace(low, high, 9)] if np.isfinite(high - low) else [end for end in (low, high) if np.isfinite(end)]
    )
    parts = [trials, present, *(np.full(len(present), value) for value in fixed), *([-trials] if low < 0 else [])]
    return np.sort(np.clip(np.vstack(parts), low, high), axis=0)


def _refine(curve: Curve, draws: Integers, old: Floats, new: Floats, at_old: Floats, at_new: Floats) -> Floats:
    """Close each bracket by the Anderson-Björck method, with halving where it is wide. A jump over 1 gives NaN."""
    roots = np.where(at_old == 0, old, np.where(at_new == 0, new, np.nan))
    active = np.arange(len(draws))
    going = np.isnan(roots)
    for _ in range(_MOST_REFINEMENTS):
        active, old, new, at_old, at_new = (array[going] for array in (active, old, new, at_old, at_new))
        if not active.size:
            break
        wide = (old * new > 0) & (np.maximum(np.abs(old), np.abs(new)) > 4 * np.minimum(np.abs(old), np.abs(new)))
        secant = (old * at_new - new * at_old) / (at_new - at_old)
        trial = np.where(wide, np.sign(new) * np.sqrt(np.abs(old * new)), secant)
        excess = curve(trial, draws[active]) - 1
        closed = np.abs(trial - new) <= 1e-13 * np.abs(trial)
        done = (np.abs(excess) < 1e-13) | (closed & (np.abs(excess) < 1e-6))
        roots[active[done]] = trial[done]
        crossed, shrink = excess * at_new < 0, 1 - excess / at_new
        at_old = np.where(crossed, at_new, at_old * np.where(wide, 1, np.where(shrink > 0, shrink, 0.5)))
        old, new, at_new = np.where(crossed, new, old), trial, excess
        going = ~done & ~closed & np.isfinite(excess)
    return roots
