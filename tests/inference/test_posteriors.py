"""Whole fits against posteriors that are known exactly."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

ARRIVALS = [1, 0, 2]  # so few that the prior and its Jacobian matter
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def assert_drawn_from(draws, grid, density):
    """Within four standard errors at each level, if the draws are worth 3,000."""
    below = integrate.cumulative_trapezoid(density, grid, initial=0)
    reached = np.interp(np.quantile(draws, LEVELS), grid, below / below[-1])
    assert (np.abs(reached - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / 3000)).all(), reached


@pytest.mark.parametrize(
    ("prior", "low", "high", "reference"),
    [
        ("lognormal(-0.7, 1)", 0, math.inf, stats.lognorm(1, scale=math.exp(-0.7))),
        ("lognormal(-0.7, 1)", 0.5, math.inf, stats.lognorm(1, scale=math.exp(-0.7))),
        ("lognormal(-0.7, 1)", 0, 1.2, stats.lognorm(1, scale=math.exp(-0.7))),
        ("normal(0.2, 0.7)", 0, math.inf, stats.norm(0.2, 0.7)),
        ("normal(0.2, 0.7)", 0.4, 1.5, stats.norm(0.2, 0.7)),
        ("uniform(0.3, 2)", 0, math.inf, stats.uniform(0.3, 1.7)),
        ("exponential(4)", 0, math.inf, stats.expon(scale=1 / 4)),
        ("gamma(3, 5)", 0, math.inf, stats.gamma(3, scale=1 / 5)),
        ("beta(2, 3)", 0, math.inf, stats.beta(2, 3)),
        ("beta(2, 3)", 0.1, 0.7, stats.beta(2, 3)),
    ],
)
def test_a_one_parameter_posterior_matches_quadrature(tank, prior, low, high, reference):
    fit = tank.fit(tank.problem({"inflow": tank.estimate(prior, low, high)}, ARRIVALS))
    grid = np.linspace(low, min(high, 12), 20_001)
    assert fit.converged
    likelihood = stats.poisson.pmf(np.c_[ARRIVALS], grid).prod(axis=0)
    assert_drawn_from(fit.estimates["inflow"], grid, reference.pdf(grid) * likelihood)


@pytest.mark.parametrize("high", [math.inf, 0.5])
def test_so_does_one_with_no_lower_bound(tank, high):
    levels, days = np.array([101.0, 99.0, 102.0]), np.c_[1:4]
    inflow = tank.estimate("normal(-1, 2)", -math.inf, high)
    fit = tank.fit(tank.problem({"inflow": inflow}, levels=levels, noise="normal", spread=3.0))
    grid = np.linspace(-8, min(high, 8), 20_001)
    likelihood = stats.norm.pdf(levels[:, None], 100 + days * grid, 3).prod(axis=0)
    assert_drawn_from(fit.estimates["inflow"], grid, stats.norm.pdf(grid, -1, 2) * likelihood)


def test_so_does_a_dispersion_that_the_data_cannot_tell_from_zero(tank):
    counts = np.random.default_rng(0).negative_binomial(25, 25 / 65, 30)
    fit = tank.fit(tank.problem({"inflow": 40.0}, counts, noise="negbin", spread=tank.estimate("lognormal(-3, 2)")))
    logs = np.linspace(-14, 3, 4001)
    likelihood = stats.nbinom.pmf(counts[:, None], np.exp(-logs), 1 / (1 + 40 * np.exp(logs))).prod(axis=0)
    assert_drawn_from(np.log(fit.estimates["dispersion_arrivals"]), logs, stats.norm.pdf(logs, -3, 2) * likelihood)


def test_a_random_walk_under_lognormal_noise_has_the_normal_posterior_of_its_logs(tank):
    values = np.array([20.0, 26, 31, 24, 45, 38, 52, 70])
    inflow = tank.estimate("lognormal(3, 0.5)", breaks=(2, 4, 6), step=0.2)
    fit = tank.fit(tank.problem({"inflow": inflow}, values, noise="lognormal", spread=0.3))
    design = np.vstack([np.eye(4).repeat(2, axis=0) / 0.3, np.eye(4)[:1] / 0.5, np.diff(np.eye(4), axis=0) / 0.2])
    covariance = np.linalg.inv(design.T @ design)
    mean = covariance @ design.T @ np.r_[np.log(values) / 0.3, 3 / 0.5, 0, 0, 0]
    logs = np.log([fit.estimates[f"inflow[{k}]"] for k in (1, 2, 3, 4)])
    assert logs.mean(axis=1) == pytest.approx(mean, abs=0.012)
    assert np.cov(logs) == pytest.approx(covariance, abs=0.002)


def test_draws_that_cannot_be_solved_are_rejected_and_counted(tank):
    """Above a drain of 10 the tank is empty before the tenth day."""
    drain = tank.estimate("uniform(0, 20)")
    fit = tank.fit(tank.problem({"drain": drain, "inflow": 0.0}, levels=[50.0] * 10, noise="normal", spread=1e4))
    assert_drawn_from(fit.estimates["drain"], np.linspace(0, 10, 101), np.ones(101))
    assert fit.estimates["drain"].max() <= 10 + 1e-6
    assert fit.posterior.solves == 4 * fit.posterior.walkers * fit.posterior.kept_steps
    assert 0.02 < fit.posterior.failed_solves / fit.posterior.solves < 0.3
    assert fit.problem.solver.steps_per_day == 1  # no finer step would help


def test_known_rates_are_recovered_from_simulated_counts(tank):
    days = np.arange(1, 41)
    levels = np.random.default_rng(4).poisson(300 / 0.15 + (9000 - 300 / 0.15) * np.exp(-0.15 * days))
    parameters = {"inflow": tank.estimate("lognormal(4, 2)"), "k": tank.estimate("lognormal(-1, 1.5)")}
    fit = tank.fit(tank.problem(parameters, levels=levels, start=tank.estimate("lognormal(7, 2)")))
    for name, truth in {"inflow": 300, "k": 0.15, "initial_A": 9000}.items():
        draws = fit.estimates[name]
        assert abs(draws.mean() - truth) < 3 * draws.std() < 0.08 * truth
