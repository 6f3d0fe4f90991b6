"""What a forecast keeps from a run: its model, its rates, its states by day, and how its series are observed."""

from dataclasses import dataclass, replace

import numpy as np

from fitting._errors import InputError
from fitting._forecast.transmission import steerable
from fitting._inference.problem import Problem
from fitting._inference.terms import Estimate, Series, Setting
from fitting._models.model import Model
from fitting._solver.solvers import Solver
from fitting._types import Floats


@dataclass(frozen=True, eq=False)
class Basis:
    model: Model  # steerable
    series: tuple[Series, ...]  # transmission is read from the first
    first_day: int  # as an ordinal
    parameters: Floats  # (days, the run's parameters)
    states: Floats  # (days + 1, states)
    solver: Solver
    constant: bool  # whether the run holds transmission constant

    def parameters_on(self, day: int) -> dict[str, float]:
        """Outside the run's window, those of its nearest day. Likewise `state_on`."""
        values = self.parameters[np.clip(day - self.first_day, 0, len(self.parameters) - 1)]
        return dict(zip(self.model.parameters, values.tolist(), strict=False))

    def state_on(self, day: int) -> Floats:
        return self.states[np.clip(day - self.first_day, 0, len(self.parameters))]


def basis_of(problem: Problem, point: Floats) -> Basis:
    """The problem at one point of its space."""
    values = problem.space.constrain(point[:, None])[0][:, 0]
    latest = {unknown.setting: float(value) for unknown, value in zip(problem.space.unknowns, values, strict=True)}

    def fixed(name: str, setting: Setting) -> float:
        return latest[name] if isinstance(setting, Estimate) else setting

    model = steerable(problem.model)
    infections = {flow.rate: model.flows[name].rate for name, flow in problem.model.flows.items() if flow.infection}
    series = tuple(
        replace(
            one,
            quantity=one.quantity.xreplace(infections),
            reporting=fixed(f"reporting_{one.name}", one.reporting),
            delay=None if one.delay is None else fixed(f"delay_{one.name}", one.delay),
        )
        for one in series_to_forecast(problem)
    )
    path = problem.project(point[:, None], problem.days)
    varying = {name for name, setting in problem.parameters.items() if isinstance(setting, Estimate) and setting.breaks}
    varying |= {name for name, formula in problem.ties.items() if varying & set(map(str, formula.free_symbols))}
    constant = not any(name.name in varying for rate in infections for name in rate.free_symbols)
    first_day = problem.start.toordinal()
    return Basis(model, series, first_day, path.parameters[..., 0], path.states[..., 0], problem.solver, constant)


def series_to_forecast(problem: Problem) -> list[Series]:
    """Every series of new counts, confirmed cases first. Recoveries only where there is nothing else."""
    flows = [series for series in problem.series if series.kind == "flow"]
    if not flows:
        names = ", ".join(series.name for series in problem.series)
        raise InputError(
            f"A forecast needs new cases or deaths, and this run observes only the size of a state ({names}). "
            "Tie a column of new counts to a flow, with `flow =` under [observe], and fit again."
        )
    wanted = [series for series in flows if series.name != "recovered"] or flows
    wanted.sort(key=lambda series: (series.name != "confirmed", series.name == "deaths"))
    if 0 < wanted[0].values.max(initial=0) < 1:
        raise InputError(
            f"A forecast needs counts of people, and '{wanted[0].name}' holds fractions. "
            "Multiply the column by the population, and fit again."
        )
    return wanted
