"""One ensemble of walkers, run a round at a time in bounded memory."""

from collections.abc import Callable
from dataclasses import dataclass

import emcee
import numpy as np

from fitting._errors import InputError
from fitting._inference.moves import TransportMove
from fitting._inference.proposal import Transport
from fitting._inference.scales import Scales
from fitting._types import Flags, Floats

SNAPSHOTS = 32  # positions kept from a round, however long it is, unless more draws are asked for
_FAILURES_KEPT = 32


@dataclass(frozen=True)
class Round:
    snapshots: Floats  # (times, unknowns, walkers), evenly spaced
    walker_means: Floats  # (unknowns, walkers), over every step
    stuck: Flags  # walkers that never moved
    steps: int
    log_posterior: Floats  # of each walker at the end
    failures: Floats  # (unknowns, a few): the latest proposals that could not be solved


def autocorrelation_time(rounds: list[Round]) -> Floats:
    """For each unknown: a walker's mean over n steps varies like that of n / time independent draws."""
    means = np.concatenate([one.walker_means for one in rounds], axis=1)
    every = len(rounds[0].snapshots) // SNAPSHOTS
    variance = np.concatenate([one.snapshots[::every] for one in rounds], axis=2).var(axis=(0, 2))
    return np.maximum(rounds[0].steps * means.var(axis=1, ddof=1) / np.maximum(variance, 1e-300), 1)


class _Sampler(emcee.EnsembleSampler):
    random_state = None  # the move has a generator of its own, and emcee would copy this one's state at every step


class Ensemble:
    """Shares nothing with other ensembles, not even its tuning, so that their agreement means something."""

    def __init__(
        self,
        log_posterior: Callable[[Floats], Floats],
        scatter: Callable[[np.random.Generator, int], Floats],
        units: Floats,
        walkers: int,
        rng: np.random.Generator,
    ) -> None:
        self._log_posterior, self._units, self._rng = log_posterior, units, rng
        self._reset_counts()
        guesses = scatter(rng, max(8 * walkers, 2000))
        self._state = self._start(guesses, walkers)
        self._move = TransportMove(Transport.linear(guesses, units), rng)
        self._sampler = _Sampler(walkers, len(units), self._log_prob, moves=self._move, vectorize=True)

    def run(self, steps: int, on_step: Callable[[], object], keep: int = SNAPSHOTS) -> Round:
        """`steps` is a multiple of SNAPSHOTS, and `keep` lies between the two."""
        self._reset_counts()
        first = self._state.coords.T.copy()
        self._move.place(self._state, self._log_prob)  # emcee's own wrapper of it loops over the walkers in Python
        total, snapshots = np.zeros_like(first), np.empty((keep, *first.shape))
        chain = self._sampler.sample(self._state, iterations=steps, store=False, skip_initial_state_check=True)
        for step, state in enumerate(chain, start=1):
            total += state.coords.T
            if step * keep % steps < keep:
                snapshots[step * keep // steps - 1] = state.coords.T
            on_step()
        self._state = state
        stuck = (snapshots[-1] == first).all(axis=0)
        return Round(snapshots, total / steps, stuck, steps, state.log_prob.copy(), self._failures)

    def change_to(self, log_posterior: Callable[[Floats], Floats]) -> None:
        """Carry on from where the walkers are, with a more accurate solver."""
        self._log_posterior = log_posterior
        self._state.log_prob = self._log_prob(self._state.coords)

    def learn_from(self, last: Round, ranges: tuple[Floats, Floats] | None = None) -> None:
        """Warm-up only: refit the move, and bring back walkers that were left far below the rest.

        Given the unknowns' `ranges`, it also looks for scales that straighten a ridge.
        """
        coords, log_prob = self._state.coords, self._state.log_prob
        lower, upper = np.quantile(log_prob[np.isfinite(log_prob)], [0.25, 0.75])
        lost = log_prob < lower - 3 * (upper - lower) - 5
        rescuers = self._rng.choice(np.flatnonzero(~lost), lost.sum())
        coords[lost], log_prob[lost] = coords[rescuers], log_prob[rescuers]

        later = np.arange(5, 17) * len(last.snapshots) // 16 - 1  # twelve times, after the first quarter
        points = np.hstack(list(last.snapshots[later][:, :, ~lost]))
        worth = 0.75 * last.steps / np.median(autocorrelation_time([last]))
        independent = np.clip(worth * len(coords), len(coords), points.shape[1])
        scales = Scales.learn(points, *ranges) if ranges else None
        self._move.retune(Transport.learn(points, self._units, independent, scales))

    def _reset_counts(self) -> None:
        self.solves, self.failed_solves, self._failures = 0, 0, np.empty((len(self._units), 0))

    def _log_prob(self, coords: Floats) -> Floats:
        log_prob = self._log_posterior(coords.T)
        failed = np.isnan(log_prob)
        self.solves += len(failed)
        if not failed.any():
            return log_prob
        self.failed_solves += int(failed.sum())
        self._failures = np.hstack([coords[failed].T, self._failures])[:, :_FAILURES_KEPT]
        return np.where(failed, -np.inf, log_prob)

    def _start(self, guesses: Floats, walkers: int) -> emcee.State:
        """Guesses that lie off a curved ridge are pulled towards the middle until they are on it."""
        middle = guesses.mean(axis=1, keepdims=True)
        points = guesses[:, :walkers].copy()
        log_prob = self._log_prob(points.T)
        for _ in range(30):
            poor = ~(log_prob > log_prob.max() - 10 - 2 * len(points))
            if not poor.any():
                break
            points[:, poor] = middle + 0.6 * (points[:, poor] - middle)
            log_prob[poor] = self._log_prob(points[:, poor].T)
        usable = np.isfinite(log_prob)
        if not usable.any():
            raise InputError("The model cannot be solved near its best fit. Narrow the priors to sensible values.")
        chosen = np.where(usable, np.arange(walkers), self._rng.choice(np.flatnonzero(usable), walkers))
        return emcee.State(points.T[chosen], log_prob=log_prob[chosen])
