"""One region's forecast from one origin, before recalibration."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fitting._data.counts import Counts
from fitting._errors import InputError
from fitting._forecast.basis import Basis
from fitting._forecast.fallback import level_paths
from fitting._forecast.history import FEWEST_REPORTS, Reports, usable_reports
from fitting._forecast.hub import LEVELS
from fitting._forecast.projection import sample_paths
from fitting._forecast.recent import WINDOW_DAYS, fit_recent, recent_problems
from fitting._forecast.transmission import NoProjectionError
from fitting._inference.mcmc import SamplerOptions, sample_posterior
from fitting._inference.problem import Problem
from fitting._types import Floats

WEEKS, PATHS = 4, 2000
METHODS = ("laplace", "mcmc")


@dataclass(frozen=True, eq=False)
class Outlook:
    """Of one series."""

    paths: Floats  # (days after the origin, paths)
    fallback: str = ""  # why the model was not used

    @property
    def weekly(self) -> Floats:
        return self.paths.reshape(WEEKS, 7, -1).sum(axis=1)

    @property
    def quantiles(self) -> Floats:
        return count_quantiles(self.weekly)


def count_quantiles(paths: Floats) -> Floats:
    """A row of levels for each row of paths."""
    return np.quantile(paths, LEVELS, axis=1, method="inverted_cdf").T


def model_outlooks(
    bases: Sequence[Basis], known: Counts, origin: datetime.date, seed: int, method: str = "laplace"
) -> dict[str, Outlook]:
    """Each basis gives an equal share of the paths. All of `known` is used."""
    rng = np.random.default_rng([seed, origin.toordinal()])
    reports = {series.name: usable_reports(known, series.name) for series in bases[0].series}
    parts, reason = [], ""
    for basis in bases:
        try:
            with np.errstate(all="ignore"):
                parts.append(_model_paths(basis, reports, origin, PATHS // len(bases), method, rng))
        except (NoProjectionError, InputError, np.linalg.LinAlgError) as error:
            reason = str(error)
    if 2 * len(parts) <= len(bases):
        return {name: fallback_outlook(known, name, origin, seed, reason) for name in reports}
    paths = np.concatenate(parts, axis=-1)
    return {
        name: Outlook(paths[:, index])
        if _recent(reports[name], origin).size
        else fallback_outlook(known, name, origin, seed, f"{name} has no recent reports")
        for index, name in enumerate(reports)
    }


def fallback_outlook(known: Counts, series: str, origin: datetime.date, seed: int, reason: str) -> Outlook:
    rng = np.random.default_rng([seed, origin.toordinal()])
    return Outlook(level_paths(usable_reports(known, series), WEEKS, PATHS, rng), reason)


def _recent(reports: Reports, origin: datetime.date) -> Floats:
    return reports.values[reports.last > origin.toordinal() - WINDOW_DAYS]


def _model_paths(
    basis: Basis,
    reports: Mapping[str, Reports],
    origin: datetime.date,
    paths: int,
    method: str,
    rng: np.random.Generator,
) -> Floats:
    lead = reports[basis.series[0].name]
    if len(recent := _recent(lead, origin)) < FEWEST_REPORTS:
        raise NoProjectionError(f"there are fewer than {FEWEST_REPORTS} reports in the last {WINDOW_DAYS} days")
    if not recent.any():
        raise NoProjectionError(f"no case was reported in the last {WINDOW_DAYS} days")
    problems, parts = recent_problems(basis, reports), []
    for problem in problems:
        try:
            problem, points = _recent_draws(problem, math.ceil(paths / len(problems)), method, rng)
            days = (origin - problem.start).days + 1 + 7 * WEEKS
            parts.append(sample_paths(problem, points, days, lead.daily_mean, basis.constant, rng)[-7 * WEEKS :])
        except NoProjectionError:
            if not parts:  # the first has the most susceptibles; later ones may run out of them
                raise
    return np.concatenate(parts, axis=-1)


def _recent_draws(problem: Problem, count: int, method: str, rng: np.random.Generator) -> tuple[Problem, Floats]:
    problem, optimum = fit_recent(problem)
    if method == "laplace":
        return problem, optimum.sample(rng, count)
    problem, posterior = sample_posterior(problem, [optimum], rng, SamplerOptions(draws=count))
    if not posterior.converged:
        raise NoProjectionError("the sampler did not converge")
    return problem, posterior.points
