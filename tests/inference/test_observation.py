"""Expected counts against an SEIR model written out here, solved by solve_ivp and delayed by convolution."""

import datetime

import numpy as np
import pytest
from scipy import integrate, stats

from fitting._inference.layout import weekday_contrasts
from fitting._inference.problem import Problem
from fitting._inference.terms import Series
from fitting._models.loader import parse_model
from fitting._models.model import symbol
from fitting._solver.solvers import Lsoda, RungeKutta

SEIR = """
name = "seir"
states = ["S", "E", "I", "R"]
infected = ["E", "I"]
parameters = { beta = 1, sigma = 0.3, gamma = 0.2, alpha = 0 }
initial = { S = "50000 - E - I", E = "2*I" }

[flows]
infection = { from = "S", to = "E", rate = "beta*S*I/N", infection = true }
onset = { from = "E", to = "I", rate = "sigma*E" }
recovery = { from = "I", to = "R", rate = "gamma*I" }
death = { from = "I", rate = "alpha*I" }
"""
THURSDAY, DAYS, DELAY, STAGES = datetime.date(2021, 7, 1), 28, 4.5, 2
MONDAY_FIRST = np.array([0.5, 1.3, 1.2, 1.1, 1.2, 1.0, 0.7])
BETAS, SHARES = np.repeat([0.9, 0.5, 0.7], [10, 7, 18]), np.repeat([0.3, 0.6], [12, 23])
FIRST, LAST = np.array([0, 7, 20]), np.array([6, 9, 26])  # periods of unequal length, with a gap
PRECISE = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-9, "dense_output": True}


def reference(betas):
    """The states as a function of time, with running totals of onsets, exits and infections. alpha = beta / 30."""

    def derivatives(_, state, beta):
        S, E, I, R = state[:4]
        infections, exits = beta * S * I / (S + E + I + R), (0.2 + beta / 30) * I
        return [-infections, infections - 0.3 * E, 0.3 * E - exits, 0.2 * I, 0.3 * E, exits, infections]

    state, days = [49_880, 80, 40, 0, 0, 0, 0], []
    for day, beta in enumerate(betas):
        days.append(integrate.solve_ivp(derivatives, (day, day + 1), state, args=(beta,), **PRECISE).sol)
        state = days[-1](day + 1)
    return integrate.OdeSolution(np.arange(len(betas) + 1.0), days)


def daily_reports(path, days):
    """Before day 0, onsets are taken to have run at their starting rate."""
    lags = np.linspace(0, 90, 9001)
    weights = stats.gamma.pdf(lags, STAGES, scale=DELAY / STAGES)
    totals = []
    for day in range(days + 1):
        onsets = np.where(lags > day, 0.3 * 80 * (day - lags), path(np.maximum(day - lags, 0))[4])
        totals.append(integrate.simpson(weights * onsets, x=lags))
    return np.diff(totals) * SHARES[:days] * MONDAY_FIRST[(3 + np.arange(days)) % 7]


@pytest.fixture(scope="module")
def path():
    return reference(BETAS)


@pytest.fixture(scope="module", params=[RungeKutta(16), Lsoda()], ids=str)
def case(request, tank):
    model, every, rate = parse_model(SEIR, "seir"), np.arange(DAYS), tank.estimate("lognormal(0, 1)")
    flows = {name: flow.rate for name, flow in model.flows.items()}
    daily = {"first": every, "last": every, "values": np.ones(DAYS)}
    periods = {"first": FIRST, "last": LAST, "values": np.ones(3)}
    share = tank.estimate("beta(2, 2)", breaks=(12,))
    series = [
        Series(
            "cases", "flow", flows["onset"], reporting=share, delay=rate, delay_stages=STAGES, weekday=True, **daily
        ),
        Series("exits", "flow", flows["recovery"] + flows["death"], reporting=0.8, **periods),
        Series("ill", "state", symbol("E") + symbol("I"), scale=0.01, **periods),
    ]
    parameters = {"beta": tank.estimate("lognormal(0, 1)", breaks=(10, 17)), "alpha": symbol("beta") / 30}
    problem = Problem(model, parameters, {"I": rate}, series, THURSDAY, DAYS).using(request.param)
    values = {"beta[1]": 0.9, "beta[2]": 0.5, "beta[3]": 0.7, "initial_I": 40, "delay_cases": DELAY}
    values |= {"reporting_cases[1]": 0.3, "reporting_cases[2]": 0.6}
    values |= {f"weekday_cases_contrast{k + 1}": one for k, one in enumerate(weekday_contrasts(MONDAY_FIRST))}
    return problem, problem.space.unconstrain(np.array([[values[name]] for name in problem.space.names]))


def means(case, name):
    problem, point = case
    return problem.means(point)[problem.slices[name], 0]


def test_delay_reporting_fraction_and_weekday_effects_act_on_a_flow(case, path):
    assert means(case, "cases") == pytest.approx(daily_reports(path, DAYS), rel=1e-6)


def test_a_sum_of_flows_is_accumulated_over_each_period(case, path):
    assert means(case, "exits") == pytest.approx(0.8 * (path(LAST + 1)[5] - path(FIRST)[5]), rel=1e-6)


def test_a_sum_of_states_is_read_at_the_end_of_each_period(case, path):
    assert means(case, "ill") == pytest.approx(0.01 * path(LAST + 1)[1:3].sum(axis=0), rel=1e-6)


def test_a_projection_carries_on_with_the_last_rates(case, path):
    problem, point = case
    projection, times = problem.project(point, 35), np.arange(36)
    assert projection.means[:, 0, 0] == pytest.approx(daily_reports(path, 35), rel=1e-6)
    assert projection.states[:, :, 0] == pytest.approx(path(times)[:4].T, rel=1e-6)
    assert projection.infections[:, 0] == pytest.approx(np.diff(path(times)[6]), rel=1e-6)


def test_a_tied_parameter_follows_a_change(case):
    (problem, point), betas = case, np.linspace(0.9, 0.2, 6)
    projection = problem.project(point, 6, {"beta": betas[:, None]})
    assert projection.states[-1, :, 0] == pytest.approx(reference(betas)(6)[:4], rel=1e-6)
