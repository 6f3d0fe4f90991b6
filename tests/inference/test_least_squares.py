import numpy as np
import pytest
from scipy import optimize, stats

from fitting._errors import InputError


def test_a_straight_line_gets_the_estimates_errors_and_correlation_of_linear_regression(tank):
    days = np.arange(1.0, 21)
    levels = 80 + 3 * days + np.random.default_rng(0).normal(0, 4, 20)
    wrong = tank.estimate("lognormal(2, 0.5)")  # least squares leaves the priors out
    problem = tank.problem({"inflow": wrong}, levels=levels, start=wrong, noise="normal", spread=4.0)
    result = tank.fit(problem, "lsq").least_squares
    design = np.column_stack([days, np.ones(20)])
    covariance = 16 * np.linalg.inv(design.T @ design)
    errors = np.sqrt(np.diag(covariance))
    assert result.table["estimate"].to_numpy() == pytest.approx(np.linalg.lstsq(design, levels)[0], rel=1e-4)
    assert result.table["se"].to_numpy() == pytest.approx(errors, rel=1e-3)
    assert result.correlations.iloc[0, 1] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-3)
    assert not result.table["on_bound"].any()


def test_poisson_counts_give_their_mean_with_its_known_error(tank):
    counts = np.array([31, 42, 38, 29, 35, 44, 40, 33])
    result = tank.fit(tank.problem({"inflow": tank.estimate("lognormal(0, 1)")}, counts), "lsq").least_squares
    assert result.table.loc["inflow", "estimate"] == pytest.approx(counts.mean(), rel=1e-4)
    assert result.table.loc["inflow", "se"] == pytest.approx(np.sqrt(counts.mean() / 8), rel=0.01)
    best = stats.poisson.logpmf(counts, counts.mean()).sum()
    assert (result.log_likelihood, result.aicc) == pytest.approx((best, 2 - 2 * best + 4 / 6), abs=1e-5)


def test_a_dispersion_is_estimated_by_maximum_likelihood(tank):
    counts = np.random.default_rng(1).negative_binomial(5, 5 / 55, 60)
    prior = tank.estimate("lognormal(0, 2)")
    table = tank.fit(tank.problem({"inflow": prior}, counts, noise="negbin", spread=prior), "lsq").least_squares.table
    best = optimize.minimize_scalar(
        lambda d: -stats.nbinom.logpmf(counts, 1 / d, 1 / (1 + d * counts.mean())).sum(), bounds=(0.01, 2)
    )
    assert table["estimate"].to_numpy() == pytest.approx([counts.mean(), best.x], rel=5e-3)


def test_an_estimate_pressed_against_its_bound_is_marked(tank):
    problem = tank.problem({"inflow": tank.estimate("uniform(0, 10)")}, [30, 28, 35])
    row = tank.fit(problem, "lsq").least_squares.table.loc["inflow"]
    assert row["on_bound"] and row["estimate"] == pytest.approx(10, rel=1e-3)


def test_a_model_that_no_value_can_solve_is_refused(tank):
    problem = tank.problem({"drain": tank.estimate("uniform(200, 300)")}, levels=[5, 5, 5])
    with pytest.raises(InputError, match="could not be solved at any starting point"):
        tank.fit(problem, "lsq")
