"""The emcee move: Metropolis–Hastings in the space where the posterior looks normal."""

from typing import Any

import emcee
import numpy as np

from fitting._inference.proposal import Transport
from fitting._types import Flags, Floats

_TARGET_ACCEPTANCE = 0.3


class TransportMove(emcee.moves.Move):
    """Moves every walker at once, by a leap or by a stride. Both leave a Student t unchanged.

    A leap is a fresh draw from the t. A stride is the t-preconditioned Crank–Nicolson step of Grumitt,
    Karamanis and Seljak (2024), which keeps part of the present position and so works where leaps fail.
    The move changes only in `retune`, between rounds, so each round is an ordinary Markov chain.
    """

    def __init__(self, transport: Transport, rng: np.random.Generator) -> None:
        self.transport, self.rng = transport, rng
        self.leap_share, self.stride = 0.4, 0.5
        self._tried, self._accepted = np.zeros(2), np.zeros(2)  # strides, leaps

    def retune(self, transport: Transport) -> None:
        strides, leaps = (self._accepted + 0.5) / (self._tried + 1)
        self.leap_share = float(np.clip(3 * leaps, 0.1, 0.75))
        self.stride = float(np.clip(self.stride * np.exp(3 * (strides - _TARGET_ACCEPTANCE)), 0.02, 1))
        self.transport, self._tried, self._accepted = transport, np.zeros(2), np.zeros(2)

    def place(self, points: Floats) -> None:
        """Say where the walkers are. The move then keeps track of them in the normal space."""
        self._normal, self._log_volume = self.transport.to_normal(points)

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Flags]:
        rng, (dimensions, walkers) = self.rng, self._normal.shape
        freedom = 6 + dimensions
        leaps = rng.random(walkers) < self.leap_share
        radius = np.square(self._normal).sum(axis=0)
        fresh = np.where(leaps, 1, np.minimum(self.stride * np.exp(rng.uniform(-1.2, 0.6, walkers)), 1))
        variance = (freedom + radius * ~leaps) / rng.chisquare(freedom + dimensions * ~leaps)
        normal = np.sqrt(1 - fresh**2) * self._normal + fresh * np.sqrt(variance) * rng.standard_normal(
            self._normal.shape
        )
        points, log_volume = self.transport.from_normal(normal)
        log_prob = model.log_prob_fn(points.T)  # not compute_log_prob_fn, which loops over walkers in Python

        towards_tail = np.log((freedom + np.square(normal).sum(axis=0)) / (freedom + radius))
        gain = log_prob + log_volume - state.log_prob - self._log_volume + (freedom + dimensions) / 2 * towards_tail
        accepted = gain > -rng.standard_exponential(walkers)
        state.coords = np.where(accepted, points, state.coords.T).T
        state.log_prob = np.where(accepted, log_prob, state.log_prob)
        self._normal = np.where(accepted, normal, self._normal)
        self._log_volume = np.where(accepted, log_volume, self._log_volume)
        self._tried += np.bincount(leaps, minlength=2)
        self._accepted += np.bincount(leaps, accepted, minlength=2)
        return state, accepted
