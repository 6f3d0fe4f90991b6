"""The peers of speed.py. Each runs in one of two processes, and gives (chains, draws, unknowns) and its times."""

import os
import time
from itertools import pairwise

import numpy as np
from measuring import wait_for_the_others
from speed_models import negative_binomial

EMCEE_WARM_UP = 0.1  # of the steps
USUAL_NUTS, TUNED_NUTS = (1, 1000), (8, 150)  # the chains of a process, which are one program; their warm-up steps


def emcee_over_odeint(model, case, steps, seed):
    import emcee
    from scipy.integrate import odeint
    from scipy.special import gammaln

    def derivatives(state, _, rates):
        return model.derivatives(state.tolist(), rates)

    def means(state, rates, tolerance):
        path = [state[None]]
        for (first, last), piece in zip(pairwise(model.breaks), rates.tolist(), strict=True):
            days = np.arange(first, last + 1.0)
            path.append(odeint(derivatives, path[-1][-1], days, (piece,), rtol=tolerance, atol=tolerance)[1:])
        return model.means(np.concatenate(path))

    def log_posterior(point):
        state, rates, dispersions = model.unpack(point, np)
        expected = means(state, rates, loosest)
        if not (expected > 0).all():
            return -np.inf
        return negative_binomial(model.observed, expected, dispersions, np, gammaln) + model.log_prior(point, np)

    loosest = next(
        tolerance
        for tolerance in 10 ** -np.arange(3, 10, 0.25)
        if _is_accurate([means(*model.unpack(point, np)[:2], tolerance) for point in case["points"]], case)
    )
    _check_same_posterior([log_posterior(point) for point in case["points"]], case)
    walkers = max(16, 3 * len(case["optimum"]))
    start = emcee.State(_starts(case, walkers, seed), random_state=np.random.RandomState(seed).get_state())
    sampler = emcee.EnsembleSampler(walkers, len(case["optimum"]), log_posterior)
    wait_for_the_others()
    began = time.perf_counter()
    sampler.run_mcmc(start, steps)
    seconds = time.perf_counter() - began
    return sampler.get_chain(discard=int(EMCEE_WARM_UP * steps)).swapaxes(0, 1), seconds, seconds


def numpyro_nuts(model, case, draws, seed, tuned):
    """As usual, NUTS learns its dense mass matrix in warm-up. Tuned, it is given that of the optimum."""
    count, warm_up = TUNED_NUTS if tuned else USUAL_NUTS
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
    if hasattr(os, "sched_setaffinity"):  # a core each, which stops XLA's threads from competing
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[seed % len(cores)]})
    import jax
    import jax.numpy as jnp
    from jax.scipy.special import gammaln
    from numpyro.infer.hmc import hmc

    jax.config.update("jax_enable_x64", True)
    steps = case["steps_per_day"]
    pieces = np.repeat(np.arange(len(model.breaks) - 1), np.diff(model.breaks) * steps)

    def runge_kutta(state, rates):
        def slope(state):
            return jnp.stack(model.derivatives(state, rates)) / steps

        k1 = slope(state)
        k2 = slope(state + k1 / 2)
        k3 = slope(state + k2 / 2)
        state = state + (k1 + slope(state + k3)) / 6 + (k2 + k3) / 3
        return state, state

    def means(point):
        state, rates, _ = model.unpack(point, jnp)
        return model.means(jnp.vstack([state, jax.lax.scan(runge_kutta, state, rates[pieces])[1][steps - 1 :: steps]]))

    def log_posterior(point):
        likelihood = negative_binomial(model.observed, means(point), model.unpack(point, jnp)[2], jnp, gammaln)
        return likelihood + model.log_prior(point, jnp)

    start, advance = hmc(lambda point: -log_posterior(point), algo="NUTS")

    def transition(state, _):
        state = advance(state)
        return state, state.z

    def chain(key, point):
        given = {"inverse_mass_matrix": case["covariance"], "adapt_mass_matrix": False, "step_size": 0.5}
        state = start(point, warm_up, dense_mass=True, rng_key=key, **(given if tuned else {}))
        return jax.lax.scan(transition, state, length=warm_up + draws)[1][warm_up:]

    arguments = jax.random.split(jax.random.key(seed), count), _starts(case, count, seed)
    wait_for_the_others()
    began = time.perf_counter()
    program = jax.jit(jax.vmap(chain) if count > 1 else lambda keys, points: chain(keys[0], points[0])[None])
    compiled = program.lower(*arguments).compile()
    compiling = time.perf_counter() - began
    wait_for_the_others()
    began = time.perf_counter()
    chains = np.asarray(compiled(*arguments))
    seconds = time.perf_counter() - began
    expected, heights = jax.jit(jax.vmap(lambda point: (means(point), log_posterior(point))))(case["points"])
    if not _is_accurate(expected, case):
        raise RuntimeError("The JAX solver misses the tolerance.")
    _check_same_posterior(heights, case)
    return chains, seconds, compiling + seconds


def _starts(case, count, seed):
    return np.random.default_rng(seed).multivariate_normal(case["optimum"], case["covariance"], count)


def _is_accurate(means, case):
    return np.abs(np.asarray(means) / case["means"] - 1).max() <= case["tolerance"]


def _check_same_posterior(log_posteriors, case):
    if not np.ptp(np.asarray(log_posteriors) - case["log_posteriors"]) < 0.05:
        raise RuntimeError("speed_models.py no longer describes the posterior of the run spec.")
