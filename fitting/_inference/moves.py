"""The emcee move: Metropolis–Hastings in the space where the posterior looks normal."""

from collections.abc import Iterator
from typing import Any

import emcee
import numpy as np

from fitting._inference.proposal import Transport
from fitting._types import Flags, Floats

_TARGET_ACCEPTANCE = 0.3
_STEPS_ROLLED = 16
_RADIUS, _WEIGHT = -2, -1  # rows; the radius is the squared distance from the centre of the normal space


class TransportMove(emcee.moves.Move):
    """Moves every walker at once, by a leap or by a stride. Both leave a Student t unchanged.

    A leap is a fresh draw from the t. A stride is the t-preconditioned Crank–Nicolson step of Grumitt,
    Karamanis and Seljak (2024), which keeps part of the present position and so works where leaps fail.
    The move changes only in `retune`, between rounds, so each round is an ordinary Markov chain.
    """

    def __init__(self, transport: Transport, rng: np.random.Generator) -> None:
        self.transport, self.rng = transport, rng
        self.leap_share, self.stride = 0.4, 0.5
        self._outcomes = np.zeros(4)  # strides refused and accepted, then leaps

    def retune(self, transport: Transport) -> None:
        refused, accepted = self._outcomes.reshape(2, 2).T
        strides, leaps = (accepted + 0.5) / (refused + accepted + 1)
        self.leap_share = float(np.clip(3 * leaps, 0.1, 0.75))
        self.stride = float(np.clip(self.stride * np.exp(3 * (strides - _TARGET_ACCEPTANCE)), 0.02, 1))
        self.transport, self._outcomes = transport, np.zeros(4)

    def place(self, points: Floats) -> None:
        """Say where the walkers are. The move then keeps track of them in the normal space."""
        normal, log_volume = self.transport.to_normal(points)
        self._walkers, self._dice = self._describe(normal, points, log_volume), self._roll(*points.shape)

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Flags]:
        leaps, kept, variance, variance_per_radius, luck, noise = next(self._dice)
        old, dimensions = self._walkers, len(noise)
        noise *= np.sqrt(variance + variance_per_radius * old[_RADIUS])
        noise += kept * old[:dimensions]
        points, log_volume = self.transport.from_normal(noise)
        new = self._describe(noise, points, log_volume)
        log_prob = model.log_prob_fn(points.T)  # not compute_log_prob_fn, which loops over walkers in Python
        accepted = log_prob + new[_WEIGHT] + luck > state.log_prob + old[_WEIGHT]
        self._walkers = np.where(accepted, new, old)
        state.coords = self._walkers[dimensions : 2 * dimensions].T
        state.log_prob = np.where(accepted, log_prob, state.log_prob)
        self._outcomes += np.bincount(2 * leaps + accepted, minlength=4)
        return state, accepted

    @staticmethod
    def _describe(normal: Floats, points: Floats, log_volume: Floats) -> Floats:
        """One array for all that moves with a walker. The weight takes the t out of its log posterior."""
        radius, freedom = np.einsum("jw,jw->w", normal, normal), _freedom(len(normal))
        weight = log_volume + (freedom + len(normal)) / 2 * np.log(freedom + radius)
        return np.concatenate([normal, points, radius[None], weight[None]])

    def _roll(self, dimensions: int, walkers: int) -> Iterator[tuple[Any, ...]]:
        """The random numbers of each step. Drawing many steps' worth at once leaves Python's lock to other threads."""
        rng, freedom, shape = self.rng, _freedom(dimensions), (_STEPS_ROLLED, walkers)
        while True:
            leaps = rng.random(shape) < self.leap_share
            fresh = np.where(leaps, 1, np.minimum(self.stride * np.exp(rng.uniform(-1.2, 0.6, shape)), 1)) ** 2
            scale = fresh / rng.chisquare(freedom + dimensions * ~leaps)
            luck, noise = rng.standard_exponential(shape), rng.standard_normal((_STEPS_ROLLED, dimensions, walkers))
            yield from zip(leaps, np.sqrt(1 - fresh), freedom * scale, ~leaps * scale, luck, noise, strict=True)


def _freedom(dimensions: int) -> int:
    return 6 + dimensions
