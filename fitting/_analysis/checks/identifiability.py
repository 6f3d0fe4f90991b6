"""Name the unknowns, and the combinations of them, that the data cannot determine.

The sensitivity matrix gives the standard error that the data alone leave in each direction of the unbounded space.
The weakest direction is pared down to the fewest settings that keep it weak. One of those is then held fixed, and
the search repeats, so that each warning names one trade-off and each trade-off is named once.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting._analysis.checks.wording import figure, listed
from fitting._inference.fit import Fit
from fitting._inference.noise import data_residuals
from fitting._inference.optimum import jacobian, units
from fitting._inference.unknowns import Unknown
from fitting._types import Flags, Floats

_WEAK = 1.0  # a standard error on the log scale: the 95% interval spans a factor of 50
_FLAT = 100.0  # the data say nothing at all
_LEARNED = 0.5  # the contraction at which the data weigh as much as the prior
_PRIOR_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class _Ridge:
    members: Flags
    direction: Floats  # of length one, in natural units
    error: float  # along it, from the data alone


def identifiability(fit: Fit, rng: np.random.Generator) -> tuple[pd.DataFrame, list[str]]:
    space, scale = fit.problem.space, units(fit.problem)[:, None]
    prior, posterior = space.sample_prior(rng, _PRIOR_DRAWS) / scale, fit.points / scale
    labels = np.array([_label(unknown) for unknown in space.unknowns])
    determined, warnings = np.ones(len(space), dtype=bool), []
    for ridge in _ridges(_sensitivities(fit), labels, ~space.is_noise):
        # Measured so that, on a straight ridge, the posterior keeps all of the prior's variance.
        along = np.linalg.solve(np.atleast_2d(np.cov(prior)), ridge.direction)
        learned = 1 - (along @ posterior).var() / (along @ prior).var()
        if ridge.error >= _FLAT or fit.posterior is None or learned < _LEARNED:
            determined &= ~ridge.members
            warnings.append(_warning(list(dict.fromkeys(labels[ridge.members])), ridge.error, learned, fit))
    table = pd.DataFrame(
        {"contraction": 1 - posterior.var(axis=1) / prior.var(axis=1), "determined": determined},
        index=pd.Index(space.names, name="parameter"),
    )
    return table, warnings


def _label(unknown: Unknown) -> str:
    """The values of a random walk stand or fall together, and so do a series' weekday effects."""
    if unknown.role == "weekday":
        return unknown.setting.rsplit("_", 1)[0]
    return unknown.name if unknown.estimate.step is None else unknown.setting


def _sensitivities(fit: Fit) -> Floats:
    """In noise sds for each natural unit. A random walk keeps its smoothing, so a short week may lean on the last."""
    problem, scale = fit.problem, units(fit.problem)

    def residuals(points: Floats) -> Floats:
        return np.vstack([data_residuals(problem, points), problem.space.step_residuals(points)])

    return jacobian(residuals, fit.optima[0].point, np.ones(len(scale), dtype=bool), scale) * scale


def _ridges(slopes: Floats, labels: np.ndarray, free: Flags) -> list[_Ridge]:
    ridges, slopes = [], np.linalg.qr(slopes, mode="r")
    while free.any() and (ridge := _weakest(slopes, free)).error > _WEAK:
        still_weak = _FLAT if ridge.error >= _FLAT else max(_WEAK, ridge.error / 2)
        for label in _by_weight(ridge, labels):
            fewer = ridge.members & (labels != label)
            if fewer.any() and (smaller := _weakest(slopes, fewer)).error >= still_weak:
                ridge = smaller
        ridges.append(ridge)
        free = free & (labels != _by_weight(ridge, labels)[-1])
    return ridges


def _weakest(slopes: Floats, members: Flags) -> _Ridge:
    _, strengths, directions = np.linalg.svd(slopes[:, members], full_matrices=False)
    direction = np.zeros(len(members))
    direction[members] = directions[-1]
    return _Ridge(members, direction, 1 / max(strengths[-1], 1e-12))


def _by_weight(ridge: _Ridge, labels: np.ndarray) -> list[str]:
    """Its settings, from the one that moves least along it to the one that moves most."""
    names = dict.fromkeys(labels[ridge.members])
    return sorted(names, key=lambda name: np.abs(ridge.direction[labels == name]).max())


def _warning(names: list[str], error: float, learned: float, fit: Fit) -> str:
    alone = len(names) == 1
    if error >= _FLAT:
        evidence = (
            "changing it leaves the fitted curves as they are"
            if alone
            else "a change in one can be undone by the rest, leaving the fitted curves as they are"
        )
    else:
        evidence = (
            f"the data alone leave {'it' if alone else 'a trade-off between them'} with a standard error of "
            f"{figure(error)} on the log scale (the limit is {_WEAK:g})"
        )
        if fit.posterior:
            evidence += f", and remove {max(learned, 0):.0%} of the prior's variance (the limit is {_LEARNED:.0%})"
    subject, estimates = ("is", "Its estimate") if alone else ("are", "Their separate estimates")
    if fit.posterior:
        consequence = f"{estimates} {'rests on its prior' if alone else 'rest on the priors'}"
    else:
        consequence = f"{estimates} {'is' if alone else 'are'} arbitrary, with intervals that are too narrow"
    return (
        f"{listed(names, most=20)} {subject} not identifiable from these data: {evidence}. {consequence}. "
        f"Fix {'it' if alone else 'one of them'} at a value known from elsewhere, or fit more data that bear on it."
    )
