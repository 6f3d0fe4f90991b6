"""The two posteriors of speed.py, written out for the peers with no code of epifit's.

`xp` is NumPy or jax.numpy. A point holds the log of each unknown, in epifit's order. `case` holds the numbers of
the run spec: `fixed` parameters, the `priors`' arguments, and the `observed` values as (days, series).
"""

from operator import itemgetter

import numpy as np

_FLAGSHIP_FIXED = itemgetter("N", "mu", "gamma", "theta1", "theta2", "delta", "tau")


class Flagship:
    """SEIQR. The last three states count confirmed cases, recoveries and deaths."""

    spec = "east-java-2021-07.toml"
    breaks = (0, 7, 14, 21, 28, 31)

    def __init__(self, case):
        self.fixed, self.priors, self.observed = case["fixed"], case["priors"], case["observed"]

    def unpack(self, point, xp):
        """The starting state, the estimated rates of each piece between breaks, and the dispersions."""
        values, fixed = xp.exp(point), self.fixed
        beta, eta, epsilon3, I, Q, dispersions = values[:5], values[5], values[6:9], values[9], values[10], values[11:]
        E = (fixed["delta"] + fixed["theta2"]) / fixed["gamma"] * I
        rates = xp.stack([beta, xp.full(5, eta), epsilon3[np.array([0, 0, 1, 1, 2])]], axis=1)
        return xp.array([fixed["N"] - E - I - Q, E, I, Q, 0.0, 0.0, 0.0, 0.0]), rates, dispersions

    def derivatives(self, state, rates):
        """v, rho, epsilon1 and epsilon2 are 0 in this fit."""
        S, E, I, Q, R, *_ = state
        beta, eta, epsilon3 = rates
        N, mu, gamma, theta1, theta2, delta, tau = _FLAGSHIP_FIXED(self.fixed)
        infections, confirmed = beta / N * S * I, theta1 * E + theta2 * I
        return (
            mu * (N - S) - infections + tau * R,
            infections - (gamma + theta1) * E,
            gamma * E - (delta + theta2) * I,
            confirmed - (eta + epsilon3) * Q,
            delta * I + eta * Q - (mu + tau) * R,
            confirmed,
            eta * Q,
            epsilon3 * Q,
        )

    def means(self, path):
        return path[1:, 5:] - path[:-1, 5:]

    def log_prior(self, point, xp):
        first = np.array([0, 5, 6, 9, 10, 11, 12, 13])
        centre, width = self.priors[first].T
        steps = xp.concatenate([xp.diff(point[:5]) / 0.2, xp.diff(point[6:9]) / 0.3])
        return -0.5 * (xp.sum(((point[first] - centre) / width) ** 2) + xp.sum(steps**2))


class BoardingSchool:
    """SIR, without R, on which nothing depends."""

    spec = "boarding-school.toml"
    breaks = (0, 14)

    def __init__(self, case):
        self.observed = case["observed"]

    def unpack(self, point, xp):
        values = xp.exp(point)
        return xp.array([762.0, 1.0]), values[None, :2], values[2:]

    def derivatives(self, state, rates):
        (S, I), (beta, gamma) = state, rates
        infections = beta / 763 * S * I
        return -infections, infections - gamma * I

    def means(self, path):
        return path[1:, 1:]

    def log_prior(self, point, xp):
        beta, gamma, dispersion = xp.exp(point)
        return -0.5 * (beta - 2) ** 2 - 0.5 * ((gamma - 0.4) / 0.5) ** 2 - 5 * dispersion + xp.sum(point)


def negative_binomial(observed, means, dispersions, xp, gammaln):
    """The log-likelihood, less its constant."""
    size = 1 / (dispersions + 1e-9)  # as in epifit: beyond that the terms cancel to noise, which can trap a chain
    terms = gammaln(observed + size) + observed * xp.log(means) - (observed + size) * xp.log(size + means)
    return xp.sum(terms) + len(observed) * xp.sum(size * xp.log(size) - gammaln(size))


MODELS = {"flagship": Flagship, "boarding school": BoardingSchool}
