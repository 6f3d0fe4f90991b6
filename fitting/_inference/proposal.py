"""A smooth map under which the posterior looks like a standard normal, learned from warm-up draws.

Posteriors of epidemic models bend along their widest directions and narrow towards one end of them.
So a few leading directions set the centre of every later one through a polynomial, and its width
through a line. Each direction depends only on those before it, which makes the map invertible. It depends on
them as they are once straightened, so the way back from the normal, taken at every step, needs no loop.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from fitting._types import Floats, Integers

_LEADING = 6
_ROUNDING = 1e-15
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
        scaled = (points - centre) / units
        variances, directions = np.linalg.eigh(scaled @ scaled.T / points.shape[1])
        spreads = np.sqrt(np.maximum(variances[::-1], max(_ROUNDING * variances[-1], 1e-24)))
        directions = directions[:, ::-1]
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
        straight = outer.whiten(points)
        leading = min(_LEADING, len(straight) - 1)
        shift, stretch = np.zeros((len(straight), _factor_rows(leading).shape[1])), np.zeros((len(straight), leading))
        for known, rows, lead, terms in _stages(straight, leading):
            shift[rows, : len(terms)] = _regress(straight[rows], terms, independent)
            straight[rows] -= shift[rows, : len(terms)] @ terms
            sizes = np.abs(straight[rows])
            slopes = _regress(sizes / sizes.mean(axis=1, keepdims=True) - 1, lead, independent)
            stretch[rows, :known] = np.clip(slopes, -0.5, 0.5)
            straight[rows] *= np.exp(-stretch[rows, :known] @ lead)
        return cls(outer, shift, stretch, Affine.of(straight, np.ones((len(straight), 1))))

    def to_normal(self, points: Floats) -> tuple[Floats, Floats]:
        straight, log_volume = self.outer.whiten(points), np.zeros(points.shape[1])
        for known, rows, lead, terms in _stages(straight, self.stretch.shape[1]):
            log_widths = self.stretch[rows, :known] @ lead
            straight[rows] = (straight[rows] - self.shift[rows, : len(terms)] @ terms) * np.exp(-log_widths)
            log_volume += log_widths.sum(axis=0)
        return self.inner.whiten(straight), log_volume

    def from_normal(self, normal: Floats) -> tuple[Floats, Floats]:
        straight = self.inner.colour(normal)
        lead = straight[: self.stretch.shape[1]].clip(-_REACH, _REACH)
        log_widths = self.stretch @ lead
        return self.outer.colour(straight * np.exp(log_widths) + self.shift @ _terms(lead)), log_widths.sum(axis=0)


def _stages(straight: Floats, leading: int) -> Iterator[tuple[int, slice, Floats, Floats]]:
    """The caller straightens the given rows in place, and the next stage builds on them."""
    for known in range(1, leading + 1):
        lead = straight[:known].clip(-_REACH, _REACH)
        yield known, slice(known, known + 1 if known < leading else None), lead, _terms(lead)


def _terms(lead: Floats) -> Floats:
    """1, then for each direction: itself, its products with those up to itself, and its cube."""
    factors = np.concatenate([np.ones((1, lead.shape[1])), lead, lead * lead])
    first, second = _factor_rows(len(lead))
    return factors.take(first, axis=0) * factors.take(second, axis=0)


@cache
def _factor_rows(leading: int) -> Integers:
    pairs = [(i, j) for j in range(1, leading + 1) for i in (*range(j + 1), leading + j)]
    return np.array([(0, 0), *pairs]).T.copy()


def _regress(targets: Floats, terms: Floats, independent: float) -> Floats:
    """Least-squares coefficients, for those targets that the terms explain better than chance would."""
    count = terms.shape[1]
    coefficients = np.linalg.solve(
        terms @ terms.T / count + np.eye(len(terms)) / independent, terms @ targets.T / count
    ).T
    fitted = coefficients @ terms
    explained = np.square(fitted).mean(axis=1)
    chance = np.square(targets - fitted).mean(axis=1) * len(terms) / independent
    return coefficients * np.maximum(1 - chance / np.maximum(explained, 1e-300), 0)[:, None]
