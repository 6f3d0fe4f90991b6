"""The emcee move: Metropolis–Hastings in the space where the posterior looks normal."""

from collections.abc import Callable, Iterator
from typing import Any

import emcee
import numpy as np

from fitting._inference.proposal import Transport
from fitting._types import Flags, Floats

_CYCLE = 8  # steps: some leaps, then strides
_TARGET_ACCEPTANCE = 0.4
# A walker is a column: its place in the normal space, its point, and these rows.
_RADIUS, _LOG_PROB, _WEIGHT = -3, -2, -1  # squared distance from the centre; log posterior; the same over the t's
LogProb = Callable[[Floats], Floats]  # as in emcee, walkers are the first axis


class TransportMove(emcee.moves.Move):
    """Moves every walker at once, by a leap or by a stride. Both leave a Student t unchanged.

    A leap is a fresh draw from the t. A stride is the t-preconditioned Crank–Nicolson step of Grumitt,
    Karamanis and Seljak (2024), which keeps part of the present position and so works where leaps fail.
    The move changes only in `retune`, between rounds, so in a round each walker is a Markov chain of its own.
    """

    def __init__(self, transport: Transport, rng: np.random.Generator) -> None:
        self.transport, self.rng = transport, rng
        self.leaps, self.stride = 5, 0.6
        self._freedom = 6 + 2 * len(transport.shift)
        self._tried, self._accepted = [0, 0], [0, 0]  # strides, leaps

    def retune(self, transport: Transport) -> None:
        strides, leaps = np.add(self._accepted, 0.5) / np.add(self._tried, 1)
        self.leaps = int(np.clip(round(1.6 * _CYCLE * leaps), 1, _CYCLE - 1))
        self.stride = float(np.clip(self.stride * np.exp(3 * (strides - _TARGET_ACCEPTANCE)), 0.02, 1))
        self.transport, self._tried, self._accepted = transport, [0, 0], [0, 0]

    def place(self, state: emcee.State, log_prob: LogProb) -> None:
        """Say where the walkers are, before a round. The move then keeps track of them in the normal space."""
        normal, log_volume = self.transport.to_normal(state.coords.T)
        self._walkers = self._describe(normal, state.coords.T, log_volume, state.log_prob)
        self._proposals = self._cycles(log_prob)

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Flags]:
        is_leap, proposed, luck = next(self._proposals)
        accepted = proposed[_WEIGHT] + luck > self._walkers[_WEIGHT]
        self._walkers = np.where(accepted, proposed, self._walkers)
        state.coords, state.log_prob = self._walkers[state.coords.shape[1] : _RADIUS].T, self._walkers[_LOG_PROB]
        self._tried[is_leap] += len(accepted)
        self._accepted[is_leap] += int(np.count_nonzero(accepted))
        return state, accepted

    def _cycles(self, log_prob: LogProb) -> Iterator[tuple[bool, Floats, Floats]]:
        """Leaps do not depend on where the walkers are, so a cycle's leaps are solved in one call."""
        rng, freedom, dimensions, walkers = self.rng, self._freedom, len(self.transport.shift), self._walkers.shape[1]

        def solved(normal: Floats) -> Floats:
            points, log_volume = self.transport.from_normal(normal)
            return self._describe(normal, points, log_volume, log_prob(points.T))

        while True:
            luck = rng.standard_exponential((_CYCLE, walkers))
            normal = rng.standard_normal((dimensions, self.leaps * walkers))
            normal *= np.sqrt(freedom / rng.chisquare(freedom, self.leaps * walkers))
            leaps = solved(normal)
            for step in range(self.leaps):
                yield True, leaps[:, step * walkers : (step + 1) * walkers], luck[step]
            for step in range(self.leaps, _CYCLE):
                fresh = np.minimum(self.stride * np.exp(rng.uniform(-1.4, 0.3, walkers)), 1) ** 2
                variance = (freedom + self._walkers[_RADIUS]) / rng.chisquare(freedom + dimensions, walkers)
                normal = np.sqrt(fresh * variance) * rng.standard_normal((dimensions, walkers))
                yield False, solved(normal + np.sqrt(1 - fresh) * self._walkers[:dimensions]), luck[step]

    def _describe(self, normal: Floats, points: Floats, log_volume: Floats, log_prob: Floats) -> Floats:
        radius = np.einsum("jw,jw->w", normal, normal)
        weight = log_prob + log_volume + (self._freedom + len(normal)) / 2 * np.log(self._freedom + radius)
        return np.concatenate([normal, points, radius[None], log_prob[None], weight[None]])
