"""The estimated quantities, and the unbounded space in which they are searched and sampled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fitting._inference import kernels
from fitting._inference.terms import Estimate
from fitting._solver.compilation import compile_function
from fitting._types import Flags, Floats

Role = Literal["parameter", "initial", "observation", "weekday", "noise"]
_ONE_SD = np.array([0.158655, 0.5, 0.841345])


@dataclass(frozen=True)
class Unknown:
    """One number to estimate: the value numbered `position` (from 0) of the setting named `setting`."""

    setting: str
    role: Role
    estimate: Estimate
    position: int = 0

    @property
    def name(self) -> str:
        return f"{self.setting}[{self.position + 1}]" if self.estimate.breaks else self.setting

    @property
    def walks(self) -> bool:
        """Whether its prior is a step from the value before it."""
        return self.position > 0 and self.estimate.step is not None


class Space:
    """Points are arrays of (unknowns, draws): logs of values bounded on one side, logits of those bounded on two."""

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.unknowns = tuple(unknowns)
        self.names = [unknown.name for unknown in unknowns]
        self.walks: Flags = np.array([unknown.walks for unknown in unknowns], dtype=bool)
        self.is_noise: Flags = np.array([unknown.role == "noise" for unknown in unknowns], dtype=bool)
        codes = [_encode(unknown) for unknown in unknowns]
        self._families = np.array([family for family, _ in codes], dtype=np.int64)
        self._settings = np.array([settings for _, settings in codes], dtype=float).reshape(-1, 4)
        self.low, self.high = self._settings[:, 0], self._settings[:, 1]

    def __len__(self) -> int:
        return len(self.unknowns)

    def constrain(self, points: Floats) -> tuple[Floats, Floats]:
        """The values at `points`, and each one's log prior."""
        points = np.ascontiguousarray(points, dtype=float)
        values, log_prior = np.empty_like(points), np.empty_like(points)
        compile_function(kernels.constrain, kernels.CONSTRAIN)(
            points, self._families, self._settings, values, log_prior
        )
        return values, log_prior

    def unconstrain(self, values: Floats) -> Floats:
        low, high = self.low[:, None], self.high[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.where(np.isfinite(low), np.log(np.maximum(values - low, 1e-300)), 0)
            below = np.where(np.isfinite(high), np.log(np.maximum(high - values, 1e-300)), 0)
        return np.where(np.isfinite(low) | np.isfinite(high), above - below, values)

    def sample_prior(self, rng: np.random.Generator, draws: int) -> Floats:
        points = self._quantiles(rng.uniform(1e-9, 1 - 1e-9, (len(self), draws)))
        for j in np.flatnonzero(self.walks):
            points[j] = points[j - 1] + self._settings[j, 2] * rng.standard_normal(draws)
        return points

    @cached_property
    def centre(self) -> Floats:
        """The prior's median."""
        return self._one_sd[:, 1]

    @cached_property
    def width(self) -> Floats:
        """About one prior sd. The later values of a random walk are given that of its first."""
        return (self._one_sd[:, 2] - self._one_sd[:, 0]) / 2

    def prior_residuals(self, points: Floats) -> Floats:
        """Numbers whose half sum of squares is minus the log prior, up to a constant."""
        mode, peak = self._prior_peak
        drop = np.maximum(peak - self.constrain(points)[1], 0)
        return np.where(self.walks[:, None], self.step_residuals(points), np.sign(points - mode) * np.sqrt(2 * drop))

    def step_residuals(self, points: Floats) -> Floats:
        """Each step of a random walk in units of its sd, and zero for the other unknowns."""
        residuals, later = np.zeros_like(points), np.flatnonzero(self.walks)
        residuals[later] = (points[later] - points[later - 1]) / self._settings[later, 2:3]
        return residuals

    @cached_property
    def _one_sd(self) -> Floats:
        return self._quantiles(np.tile(_ONE_SD, (len(self), 1)))

    @cached_property
    def _prior_peak(self) -> tuple[Floats, Floats]:
        mode = highest_points(lambda points: self.constrain(points)[1], self.centre, 6 * self.width, rounds=7)[:, None]
        return mode, self.constrain(mode)[1]

    def _quantiles(self, levels: Floats) -> Floats:
        values = np.empty_like(levels)
        for estimate in {unknown.estimate for unknown in self.unknowns}:
            rows = [unknown.estimate == estimate for unknown in self.unknowns]
            values[rows] = estimate.prior.quantile(levels[rows], *estimate.range)
        return self.unconstrain(values)


def highest_points(heights: Callable[[Floats], Floats], centre: Floats, reach: Floats, rounds: int) -> Floats:
    """Maximise several functions of one variable at once, a row for each, on ever finer grids."""
    for _ in range(rounds):
        grid = centre[:, None] + reach[:, None] * np.linspace(-1, 1, 33)
        best = np.nan_to_num(heights(grid), nan=-np.inf).argmax(axis=1)
        centre, reach = grid[np.arange(len(grid)), best], reach / 16
    return centre


def _encode(unknown: Unknown) -> tuple[int, tuple[float | None, ...]]:
    estimate, arguments = unknown.estimate, unknown.estimate.prior.arguments
    if unknown.walks:
        return kernels.WALK_PRIOR, (*estimate.range, estimate.step, math.nan)
    if estimate.prior.family == "exponential":
        return kernels.GAMMA_PRIOR, (*estimate.range, 1.0, arguments[0])
    families = {
        "normal": kernels.NORMAL_PRIOR,
        "lognormal": kernels.LOGNORMAL_PRIOR,
        "gamma": kernels.GAMMA_PRIOR,
        "beta": kernels.BETA_PRIOR,
        "uniform": kernels.FLAT_PRIOR,
    }
    return families[estimate.prior.family], (*estimate.range, *arguments)
