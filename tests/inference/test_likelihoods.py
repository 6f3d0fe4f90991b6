import numpy as np
import pytest
from scipy import stats

from fitting._inference import noise

COUNTS = np.array([0.0, 1, 2, 5, 6, 7, 40, 3000, 2_000_000])
MEANS = np.array([1e-6, 0.3, 4, 55, 2900, 3e6])


def scores(tank, values, means, **observation):
    problem = tank.problem({"inflow": tank.estimate("lognormal(0, 1)")}, values, **observation)
    return problem.log_likelihood(np.log([means]))


def law(name, mean, spread):
    if name == "negbin":
        return stats.nbinom(1 / spread, 1 / (1 + spread * mean))
    return {"poisson": stats.poisson(mean), "normal": stats.norm(mean, spread)}.get(name) or stats.lognorm(
        spread, 0, mean
    )


def log_density(name, values, mean, spread):
    known = law(name, mean, spread)
    return known.logpmf(values) if name in ("poisson", "negbin") else known.logpdf(values)


@pytest.mark.parametrize(
    ("name", "spread"),
    [("poisson", 0), ("normal", 7.0), ("lognormal", 0.4), *(("negbin", d) for d in (1e-3, 0.16, 0.17, 1.0, 300.0))],
)
def test_each_likelihood_matches_scipy(tank, name, spread):
    values = COUNTS[COUNTS > 0] if name == "lognormal" else COUNTS
    expected = log_density(name, values[:, None], MEANS + 1e-12, spread + 1e-9 * (name == "negbin"))
    assert scores(tank, values, MEANS, noise=name, spread=spread) == pytest.approx(expected, rel=1e-8, abs=1e-7)


def test_a_negative_binomial_with_no_dispersion_is_poisson(tank):
    expected = stats.poisson.logpmf(COUNTS[:7, None], MEANS[1:4])
    assert scores(tank, COUNTS[:7], MEANS[1:4], noise="negbin", spread=0.0) == pytest.approx(expected, abs=1e-5)


def test_a_count_where_none_is_expected_is_unlikely_but_not_impossible(tank):
    problem = tank.problem({"inflow": 0.0, "k": tank.estimate("lognormal(-3, 1)")}, [0, 3])
    none, three = problem.log_likelihood(problem.space.centre[:, None])[:, 0]
    assert none == pytest.approx(0, abs=1e-9) and -np.inf < three < -50


def test_the_log_posterior_of_a_draw_does_not_depend_on_its_company(tank):
    prior = tank.estimate("lognormal(0, 1)")
    problem = tank.problem({"inflow": prior}, np.arange(400) % 5, noise="negbin", spread=prior)
    points = np.random.default_rng(0).standard_normal((2, 700))
    alone = [problem.log_posterior(points[:, [draw]])[0] for draw in (0, 255, 256, 699)]
    assert problem.log_posterior(points)[[0, 255, 256, 699]] == pytest.approx(alone, rel=1e-12)


@pytest.mark.parametrize(("name", "spread"), [("poisson", 0), ("negbin", 0.3), ("normal", 2.0), ("lognormal", 0.4)])
def test_draws_probabilities_and_residuals_follow_the_same_law(name, spread):
    values, spreads, known = np.array([3.0, 9, 12, 20]), np.array(spread), law(name, 11.0, spread)
    assert noise.probability_up_to(name, values, np.array(11.0), spreads) == pytest.approx(known.cdf(values))
    draws = noise.draw(name, np.full(40_000, 11.0), spreads, np.random.default_rng(0))
    assert (draws[:, None] <= values).mean(axis=0) == pytest.approx(known.cdf(values), abs=0.01)
    deviance = 2 * (log_density(name, values, values, spread) - log_density(name, values, 11.0, spread))
    assert noise.residuals(name, values, np.array(11.0), spreads) ** 2 == pytest.approx(deviance, rel=1e-6)
