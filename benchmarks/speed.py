"""Sample the same posteriors with epifit, with emcee over odeint, and with NumPyro's NUTS, each on two cores.

Needs `pip install numpyro`. docs/speed.md describes the method.
"""

import argparse
import os
import tempfile
import time
from typing import NamedTuple

import numpy as np
from measuring import RUNS, figure, in_fresh_processes, load_problem, print_table
from speed_models import MODELS
from speed_peers import emcee_over_odeint, numpyro_nuts

CORES = 2
EMCEE_STEPS, NUTS_DRAWS, REPEATS = 6000, 5000, 5
MANY_DRAWS = {"walkers": 768, "draws": 4 * 768 * 32}
_LEVELS = (0.025, 0.5, 0.975)


class Result(NamedTuple):
    chains: np.ndarray  # (chains, draws, unknowns)
    seconds: float
    seconds_with_compiling: float
    megabytes: float


def describe(model_class):
    """What every sampler starts from, and the values that the peers' solvers and densities are held against."""
    from fitting._inference.accuracy import TOLERANCE
    from fitting._inference.mcmc import sample_posterior
    from fitting._inference.optimum import find_optima
    from fitting._solver.solvers import Lsoda

    rng = np.random.default_rng(0)
    problem, optima = find_optima(load_problem(RUNS / model_class.spec), rng)
    problem, posterior = sample_posterior(problem, optima, rng)
    points = rng.choice(posterior.points, 20, axis=1)
    return {
        "names": problem.space.names,
        "fixed": {name: value for name, value in problem.parameters.items() if isinstance(value, float)},
        "priors": np.array([(unknown.estimate.prior.arguments * 2)[:2] for unknown in problem.space.unknowns]),
        "observed": np.column_stack([series.values for series in problem.series]),
        "optimum": optima[0].point,
        "covariance": optima[0].covariance,
        "steps_per_day": problem.solver.steps_per_day,
        "tolerance": TOLERANCE,
        "points": points.T,
        "means": problem.using(Lsoda()).means(points).reshape(len(problem.series), problem.days, -1).T,
        "log_posteriors": problem.log_posterior(points),
    }


def epifit(model_class, case, settings, threads):
    """The run of median length among several seeds, and the extra time that a first run spends compiling."""
    from fitting._inference.mcmc import SamplerOptions, sample_posterior
    from fitting._inference.optimum import Optimum
    from fitting._solver.solvers import RungeKutta

    def timed(seed):
        began = time.perf_counter()
        posterior = sample_posterior(problem, optima, np.random.default_rng(seed), options, threads)[1]
        if not posterior.converged:
            raise RuntimeError("epifit did not converge.")
        return time.perf_counter() - began, posterior

    with tempfile.TemporaryDirectory() as os.environ["EPIFIT_CACHE"]:
        began = time.perf_counter()  # reading the spec already compiles one kernel
        problem = load_problem(RUNS / model_class.spec).using(RungeKutta(case["steps_per_day"]))
        problem.log_posterior(case["optimum"][:, None])
        compiling = time.perf_counter() - began
    optima, options = [Optimum(case["optimum"], case["covariance"], 0.0, True)], SamplerOptions(**settings)
    seconds, posterior = sorted(map(timed, range(REPEATS)), key=lambda run: run[0])[REPEATS // 2]
    return as_chains(posterior), seconds, seconds + compiling


def as_chains(posterior):
    """A chain for each walker if it gave enough draws for that, and otherwise one for each ensemble."""
    unknowns, _, each = posterior.draws.shape
    if each % posterior.walkers or each < 8 * posterior.walkers:
        return posterior.draws.transpose(1, 2, 0)
    by_walker = posterior.draws.reshape(unknowns, -1, each // posterior.walkers, posterior.walkers)
    return by_walker.transpose(1, 3, 2, 0).reshape(-1, each // posterior.walkers, unknowns)


def together(function, *calls):
    runs, megabytes = zip(*in_fresh_processes(function, *calls), strict=True)
    chains, seconds, with_compiling = zip(*runs, strict=True)
    return Result(np.concatenate(chains), max(seconds), max(with_compiling), sum(megabytes))


def for_each_unknown(statistic, result, **options):
    return np.array([float(np.squeeze(statistic(chains, **options))) for chains in np.moveaxis(result.chains, 2, 0)])


def report_agreement(title, names, results, reference):
    import arviz

    def quantiles(result):
        errors = [for_each_unknown(arviz.mcse, result, method="quantile", prob=level) for level in _LEVELS]
        return np.quantile(result.chains, _LEVELS, axis=(0, 1)), np.array(errors)

    (centre, error), sd, rows, worst = quantiles(reference), reference.chains.std(axis=(0, 1)), [], 0.0
    for name, result in results.items():
        values, errors = quantiles(result)
        gaps, (low, median, high) = np.abs(values - centre), np.exp(values[:, 0])
        in_errors = (gaps / np.hypot(errors, error)).max()
        worst = max(worst, in_errors)
        rows.append(
            {
                "Sampler": name,
                f"{names[0]} (95%)": f"{median:.3f} ({low:.3f} to {high:.3f})",
                "Largest gap from NUTS, in sds": f"{(gaps / sd).max():.3f}",
                "in Monte Carlo errors": f"{in_errors:.1f}",
            }
        )
    print_table(f"{title}: agreement of the 2.5%, 50% and 97.5% points of all {len(names)} unknowns", rows)
    if not worst < 5:
        raise SystemExit("The posteriors disagree, so their speeds cannot be compared.")


def report_speed(title, results):
    import arviz

    sizes = {name: for_each_unknown(arviz.ess, result, method="bulk").min() for name, result in results.items()}
    rates = {name: sizes[name] / result.seconds for name, result in results.items()}
    *_, emcee_rate, nuts_rate, tuned_rate = rates.values()
    rows = [
        {
            "Sampler": name,
            "Smallest ESS": sizes[name],
            "Seconds": result.seconds,
            "ESS/s": rates[name],
            "× emcee": figure(rates[name] / emcee_rate),
            "× NUTS": figure(rates[name] / nuts_rate),
            "× tuned NUTS": figure(rates[name] / tuned_rate),
            "Seconds with compiling": result.seconds_with_compiling,
            "ESS/s with compiling": sizes[name] / result.seconds_with_compiling,
            "Peak MB": result.megabytes,
        }
        for name, result in results.items()
    ]
    print_table(f"{title}: speed, warm-up included", rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the length of the peers' runs")
    parser.add_argument("--only", choices=MODELS, action="append")
    arguments = parser.parse_args()
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    for title in arguments.only or MODELS:
        model_class, effort = MODELS[title], arguments.effort
        [(case, _)] = in_fresh_processes(describe, (model_class,))
        model, seeds, draws = model_class(case), range(CORES), int(effort * NUTS_DRAWS)
        results = {
            "epifit, defaults": together(epifit, (model_class, case, {}, CORES)),
            "epifit, many draws": together(epifit, (model_class, case, MANY_DRAWS, CORES)),
            "emcee over odeint": together(
                emcee_over_odeint, *((model, case, int(effort * EMCEE_STEPS), s) for s in seeds)
            ),
            "NUTS": together(numpyro_nuts, *((model, case, draws, s, False) for s in seeds)),
            "NUTS, tuned": together(numpyro_nuts, *((model, case, draws, s, True) for s in seeds)),
        }
        report_agreement(title, case["names"], results, results["NUTS, tuned"])
        report_speed(title, results)


if __name__ == "__main__":
    main()
