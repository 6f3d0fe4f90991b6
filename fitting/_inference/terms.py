"""What a fit is made of: settings that are fixed or estimated, and the series that are observed."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sympy

from fitting._models.priors import Prior
from fitting._types import Floats, Integers

NOISES = ("poisson", "negbin", "normal", "lognormal")
SPREAD_NAMES = {"negbin": "dispersion", "normal": "sd", "lognormal": "sd"}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True)
class Estimate:
    """A value to estimate. With `breaks` it takes a new value on each of those days (0 is the first day)."""

    prior: Prior
    low: float = 0.0
    high: float = math.inf
    breaks: tuple[int, ...] = ()
    step: float | None = None  # sd of a random walk between the values; without it each has the prior to itself

    @property
    def range(self) -> tuple[float, float]:
        return max(self.low, self.prior.support[0]), min(self.high, self.prior.support[1])


Setting = float | Estimate


@dataclass(frozen=True, eq=False)
class Series:
    """A data column and how it arises from the model. Value i covers the days first[i] to last[i], both included."""

    name: str
    kind: Literal["flow", "state"]
    quantity: sympy.Expr
    noise: str = "poisson"
    spread: Setting = 0.0  # negbin: variance = mean + spread * mean²; normal: the sd; lognormal: the sd of the log
    reporting: Setting = 1.0
    scale: float = 1.0
    delay: Setting | None = None  # mean, in days
    delay_stages: int = 3
    weekday: bool = False
    first: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    last: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
