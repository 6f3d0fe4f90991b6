"""A model, its settings and its data, as functions of the unknowns."""

import copy
import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy
from scipy.special import gammaln

from fitting._inference import kernels
from fitting._inference.layout import Layout
from fitting._inference.terms import NOISES, SPREAD_NAMES, Estimate, Series, Setting
from fitting._inference.unknowns import Space
from fitting._models.expressions import vectorised
from fitting._models.initial import resolve_initial
from fitting._models.model import Model, symbol
from fitting._solver.compilation import compile_function
from fitting._solver.solvers import RungeKutta, Solver
from fitting._solver.system import Output, Solution, build_system
from fitting._types import Floats, Integers

_NUMBERS_AT_ONCE = 250_000  # of a solution: more would only spill out of the processor's cache


class Projection(NamedTuple):
    """The model run day by day. Draws are the last axis."""

    means: Floats  # (days, series, draws): what each series is expected to report that day
    infections: Floats  # (days, draws): new infections, reported or not, in the model's own units
    states: Floats  # (days + 1, states, draws): at the start of each day
    parameters: Floats  # (days, parameters, draws)


class Problem:
    """Methods take `points` of the unbounded `space`, as (unknowns, draws). Observations run series by series.

    Parameters and starting values that are left out take the model's own value. A parameter given as an expression
    is tied to the untied parameters in it.
    """

    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, Setting | sympy.Expr],
        initial: Mapping[str, sympy.Expr | Estimate],
        series: Sequence[Series],
        start: datetime.date,
        days: int,
    ) -> None:
        self.model, self.series, self.start, self.days = model, tuple(series), start, days
        self.parameters = {name: parameters.get(name, entry.value) for name, entry in model.parameters.items()}
        self.ties = {name: value for name, value in self.parameters.items() if isinstance(value, sympy.Expr)}
        self.initial = {**model.initial, **initial}
        self.solver: Solver = RungeKutta(2)
        outputs = [Output(s.quantity, s.kind == "flow", 0 if s.delay is None else s.delay_stages) for s in series]
        infections = sympy.Add(*(flow.rate for flow in model.flows.values() if flow.infection))
        self.system = build_system(model, [*outputs, Output(infections, summed=True)])
        self._lay_out()
        self._index_observations()

    def using(self, solver: Solver) -> "Problem":
        other = copy.copy(self)
        other.solver = solver
        return other

    def log_posterior(self, points: Floats) -> Floats:
        """Up to a constant. NaN where the solve failed."""
        most = max(256, _NUMBERS_AT_ONCE // (self.days * len(self.system.outputs)) // 256 * 256)
        if points.shape[1] > most:
            return np.concatenate(
                [self.log_posterior(points[:, i : i + most]) for i in range(0, points.shape[1], most)]
            )
        estimates, log_prior = self.space.constrain(points)
        table = self.layout.table(estimates)
        with np.errstate(over="ignore"):
            return self._score(self._means(table), table, log_prior.sum(axis=0, keepdims=True))[0]

    def means(self, points: Floats) -> Floats:
        """The expected value of each observation."""
        return self._means(self.table(points))

    def log_likelihood(self, points: Floats, means: Floats | None = None) -> Floats:
        """Of each observation. Passing `means` saves the solve."""
        table = self.table(points)
        means = self._means(table) if means is None else np.ascontiguousarray(means)
        return self._score(means, table, np.zeros_like(means))

    def spreads(self, points: Floats) -> Floats:
        """Each series' dispersion or sd."""
        return self.table(points)[self._spread_rows]

    def table(self, points: Floats) -> Floats:
        return self.layout.table(self.space.constrain(points)[0])

    def parameters_on(self, points: Floats, day: int) -> Floats:
        """The model's parameters on one day of the window."""
        return self.table(points)[self._rows[day, : len(self.parameters)]]

    def schedule_of(self, points: Floats, name: str, days: int) -> Floats:
        """One parameter's value on each day."""
        return self.table(points)[self._slots[list(self.parameters).index(name)].rows(days)]

    def starting_state(self, points: Floats) -> Floats:
        return self._start(self.table(points))[: len(self.model.states)]

    def project(self, points: Floats, days: int, changes: Mapping[str, Floats] | None = None) -> Projection:
        """Run for any number of days. Rates keep their last value; `changes` replaces some, as (days, draws).

        Tied parameters follow a change, unless they are changed themselves.
        """
        table = self.table(points)
        rows, factors = self._schedule(days)
        start = self._start(table)
        names, changes = list(self.parameters), dict(changes or {})
        for name in [*changes, *(tied for tied in self.ties if changes and tied not in changes)]:
            daily = (
                changes[name]
                if name in changes
                else vectorised([self.ties[name]], names)(table[rows.T[: len(names)]])[0]
            )
            rows[:, names.index(name)] = len(table) + np.arange(days)
            table = np.vstack([table, np.broadcast_to(daily, (days, table.shape[1]))])
        outputs, states = self.solver.solve(self.system, table, rows, start, keep_states=True)
        reported = table[factors[:, :, 0]] * table[factors[:, :, 1]] * self._scales[:, None]
        return Projection(
            np.maximum(outputs[:, :-1], 0) * reported,
            outputs[:, -1],
            states[:, : len(self.model.states)],
            table[rows[:, : len(self.parameters)]],
        )

    def _solve(self, table: Floats) -> Solution:
        return self.solver.solve(self.system, table, self._rows, self._start(table), keep_states=False)

    def _means(self, table: Floats) -> Floats:
        means = np.empty((len(self.observed), table.shape[1]))
        expect = compile_function(kernels.expect, kernels.EXPECT)
        expect(self._solve(table).outputs, table, self._factors, self._scales, self._periods, means)
        return means

    def _score(self, means: Floats, table: Floats, scores: Floats) -> Floats:
        work = np.empty((2, means.shape[1]))
        compile_function(kernels.score, kernels.SCORE)(means, table, self._observed, self._noises, scores, work)
        return scores

    def _start(self, table: Floats) -> Floats:
        return np.ascontiguousarray(self._start_function(table[self._start_rows]), dtype=float)

    def _lay_out(self) -> None:
        layout = self.layout = Layout()
        slots = {n: layout.add(n, "parameter", value) for n, value in self.parameters.items() if n not in self.ties}
        slots |= {name: layout.add_tie(formula, slots) for name, formula in self.ties.items()}
        self._slots = [slots[name] for name in self.parameters]
        estimated = {name: value for name, value in self.initial.items() if isinstance(value, Estimate)}
        initial_slots = [layout.add(f"initial_{name}", "initial", value) for name, value in estimated.items()]
        self._start_rows = np.array([slot.row for slot in self._slots + initial_slots], dtype=np.int64)
        written = self.initial | {name: symbol(name) for name in estimated}
        start = resolve_initial(written, "[initial]", keep=estimated)
        states = {symbol(name): start[name] for name in self.model.states}
        self._start_function = vectorised(
            (*states.values(), *(quantity.xreplace(states) for quantity in self.system.delay_inputs)),
            (*self.parameters, *estimated),
        )
        self._slots += [
            layout.add(f"delay_{s.name}", "observation", s.delay) for s in self.series if s.delay is not None
        ]
        self._reporting = [layout.add(f"reporting_{s.name}", "observation", s.reporting) for s in self.series]
        self._one = layout.add("", "observation", 1.0).row
        for series in self.series:
            if series.weekday:
                layout.add_weekdays(series.name)
        self._spread_rows = [
            layout.add(f"{SPREAD_NAMES.get(s.noise)}_{s.name}", "noise", s.spread).row for s in self.series
        ]
        self._scales = np.array([s.scale for s in self.series], dtype=float)
        self._rows, self._factors = self._schedule(self.days)
        self.space = Space(layout.unknowns)

    def _schedule(self, days: int) -> tuple[Integers, Integers]:
        """For each day, the rows of the parameters, and of each series' reporting fraction and weekday effect."""
        rows = np.array([slot.rows(days) for slot in self._slots], dtype=np.int64).reshape(-1, days).T.copy()
        factors = np.full((days, len(self.series), 2), self._one, dtype=np.int64)
        for index, series in enumerate(self.series):
            factors[:, index, 0] = self._reporting[index].rows(days)
            if series.weekday:
                factors[:, index, 1] = self.layout.weekdays[series.name] + (self.start.weekday() + np.arange(days)) % 7
        return rows, factors

    def _index_observations(self) -> None:
        ends = np.cumsum([0, *(len(s.values) for s in self.series)])
        self.slices = {s.name: slice(int(ends[i]), int(ends[i + 1])) for i, s in enumerate(self.series)}
        self.observed: Floats = np.concatenate([s.values for s in self.series]).astype(float)
        owner = np.repeat(np.arange(len(self.series)), np.diff(ends))
        first = np.concatenate([s.first if s.kind == "flow" else s.last for s in self.series])
        last = np.concatenate([s.last for s in self.series])
        if len(last) and not 0 <= first.min() <= last.max() < self.days:  # the kernels do not check their indices
            raise ValueError("An observation lies outside the window.")
        self._periods = np.column_stack([owner, first, last]).astype(np.int64)
        self._observed = np.column_stack([self.observed, gammaln(np.abs(self.observed) + 1)])
        laws = np.array([NOISES.index(s.noise) for s in self.series])
        self._noises = np.column_stack([laws[owner], np.array(self._spread_rows)[owner]]).astype(np.int64)
