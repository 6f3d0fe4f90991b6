"""A smooth map under which the posterior looks like a standard normal, learned from warm-up draws.

Posteriors of epidemic models bend along their widest directions and narrow towards one end of them.
So a few leading directions set the centre of every later one through a polynomial, and its width
through a line. Each direction depends only on those before it, which makes the map invertible.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fitting._types import Floats, Integers

_LEADING = 6
_REACH = 4.0  # in sds: beyond it a polynomial has seen no draws, and is held level


@dataclass(frozen=True)
class Affine:
    centre: Floats
    axes: Floats
    inverse: Floats

    @classmethod
    def of(cls, points: Floats, units: Floats) -> "Affine":
        """Principal axes, widest first, each one sd long."""
        centre = points.mean(axis=1, keepdims=True)
        directions, spreads, _ = np.linalg.svd(np.linalg.qr(((points - centre) / units).T, mode="r").T)
        spreads = np.maximum(spreads / np.sqrt(points.shape[1]), 1e-12)
        return cls(centre, units * directions * spreads, (directions / spreads / units).T)

    def whiten(self, points: Floats) -> Floats:
        return self.inverse @ (points - self.centre)

    def colour(self, white: Floats) -> Floats:
        return self.centre + self.axes @ white


@dataclass(frozen=True)
class Transport:
    """Both directions also return the log Jacobian of `from_normal`, less a constant."""

    outer: Affine
    shift: Floats  # (unknowns, terms)
    stretch: Floats  # (unknowns, leading)
    inner: Affine

    @classmethod
    def learn(cls, points: Floats, units: Floats, independent: float) -> "Transport":
        """`points` are worth `independent` independent draws."""
        outer = Affine.of(points, units[:, None])
        white = outer.whiten(points)
        leading = min(_LEADING, len(white) - 1)
        lead = np.clip(white[:leading], -_REACH, _REACH)
        terms, needs = _terms(lead), _products(leading).max(axis=0)
        shift, stretch = np.zeros((len(white), len(terms))), np.zeros((len(white), leading))
        for known in range(1, leading + 1):
            rows, usable = slice(known, known + 1 if known < leading else None), needs <= known
            shift[rows, usable] = _regress(white[rows], terms[usable], independent)
            sizes = np.abs(white[rows] - shift[rows] @ terms)
            stretch[rows, :known] = _regress(sizes / sizes.mean(axis=1, keepdims=True) - 1, lead[:known], independent)
        stretch = np.clip(stretch, -0.5, 0.5)
        straight = (white - shift @ terms) * np.exp(-stretch @ lead)
        return cls(outer, shift, stretch, Affine.of(straight, np.ones((len(white), 1))))

    def to_normal(self, points: Floats) -> tuple[Floats, Floats]:
        white = self.outer.whiten(points)
        lead = np.clip(white[: self.stretch.shape[1]], -_REACH, _REACH)
        log_widths = self.stretch @ lead
        return self.inner.whiten((white - self.shift @ _terms(lead)) * np.exp(-log_widths)), log_widths.sum(axis=0)

    def from_normal(self, normal: Floats) -> tuple[Floats, Floats]:
        straight, leading = self.inner.colour(normal), self.stretch.shape[1]
        lead = np.zeros((leading, normal.shape[1]))
        for j in range(leading):
            lead[j] = (straight[j] * np.exp(self.stretch[j] @ lead) + self.shift[j] @ _terms(lead)).clip(
                -_REACH, _REACH
            )
        log_widths = self.stretch @ lead
        white = straight * np.exp(log_widths) + self.shift @ _terms(lead)
        return self.outer.colour(white), log_widths.sum(axis=0)


@cache
def _products(leading: int) -> Integers:
    """The three factors of each term, where 0 stands for 1 and j for leading direction j: quadratics, and cubes."""
    quadratics = [(0, i, j) for j in range(leading + 1) for i in range(j + 1)]
    return np.array(quadratics + [(j, j, j) for j in range(1, leading + 1)]).T


def _terms(lead: Floats) -> Floats:
    factors = np.vstack([np.ones(lead.shape[1]), lead])
    first, second, third = _products(len(lead))
    return factors[first] * factors[second] * factors[third]


def _regress(targets: Floats, terms: Floats, independent: float) -> Floats:
    """Least-squares coefficients, for those targets that the terms explain better than chance would."""
    count = terms.shape[1]
    coefficients = np.linalg.solve(
        terms @ terms.T / count + np.eye(len(terms)) / independent, terms @ targets.T / count
    ).T
    explained = np.square(coefficients @ terms).mean(axis=1)
    chance = np.square(targets - coefficients @ terms).mean(axis=1) * len(terms) / independent
    return coefficients * np.maximum(1 - chance / np.maximum(explained, 1e-300), 0)[:, None]
