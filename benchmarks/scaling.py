"""Time the whole command, and see how a fit's cost grows with days, unknowns, threads and the chains' length."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from statistics import median

import numpy as np
from measuring import RUNS, in_fresh_processes, load_problem, print_table

FLAGSHIP = RUNS / "east-java-2021-07.toml"
_MEASURED_COMMAND = """
import runpy, sys
sys.argv = sys.argv[1:]
from fitting._cli.main import console
try:
    sys.exit(console())
finally:
    print(runpy.run_path(sys.argv[0])["peak_megabytes"]())
"""


def command():
    def run(*arguments):
        measuring = str(RUNS.parent / "benchmarks" / "measuring.py")
        line = [sys.executable, "-c", _MEASURED_COMMAND, measuring, *map(str, arguments)]
        began = time.perf_counter()
        done = subprocess.run(line, env=os.environ | {"EPIFIT_CACHE": cache}, capture_output=True, check=True)
        return time.perf_counter() - began, float(done.stdout.split()[-1])

    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:
        fit = ("fit", FLAGSHIP, "--out", out)
        runs = {
            "`epifit fit`, flagship, cold cache": [run(*fit)],
            "`epifit fit`, flagship, warm cache": [run(*fit) for _ in range(3)],
            "`epifit --help`": [run("--help") for _ in range(5)],
        }
    rows = [
        {"Command": name, "Seconds": median(s for s, _ in measured), "Peak MB": max(mb for _, mb in measured)}
        for name, measured in runs.items()
    ]
    print_table("The whole command", rows)


def days():
    print_table("Against days", [{"Days": count} | _cost(_simulated(count, unknowns=10)) for count in (30, 100, 300)])


def unknowns():
    rows = [{"Unknowns": count} | _cost(_simulated(180, count)) for count in (10, 20, 30, 40, 50, 60)]
    print_table("Against unknowns, at 180 days", rows)


def threads():
    problems = {
        "July": load_problem(FLAGSHIP),
        "May to October": load_problem("east-java", start="2021-05-01", end="2021-10-31"),
    }
    rows = [{"East Java": name, "Threads": n} | _cost(one, n) for name, one in problems.items() for n in (1, 2)]
    print_table("Against threads", rows)


def memory():
    rows = []
    for steps in (200, 2000, 10_000):
        [(taken, megabytes)] = in_fresh_processes(_run_to_budget, (steps,))
        rows.append({"Steps": f"{taken:,}", "Peak MB": megabytes})
    print_table("Memory against the length of the chains, flagship", rows)


def _run_to_budget(steps):
    from fitting._inference.fit import fit_problem
    from fitting._inference.mcmc import SamplerOptions

    options = SamplerOptions(max_steps=steps, min_ess=10**9)
    return fit_problem(load_problem(FLAGSHIP), np.random.default_rng(1), "mcmc", options, threads=2).posterior.steps


def _simulated(days, unknowns):
    """The flagship's model and series, with counts simulated near Rt = 1. The number of betas sets the unknowns."""
    from fitting._inference.noise import replicate
    from fitting._inference.problem import Problem

    def build(values):
        series = [
            replace(one, first=every, last=every, values=row) for one, row in zip(real.series, values, strict=True)
        ]
        return Problem(real.model, parameters, real.initial, series, real.start, days)

    real, every, betas = load_problem(FLAGSHIP), np.arange(days), unknowns - 7
    parameters = real.parameters | {
        "beta": replace(real.parameters["beta"], breaks=tuple(days * k // betas for k in range(1, betas))),
        "epsilon3": replace(real.parameters["epsilon3"], breaks=()),
    }
    blank = build(np.zeros((3, days)))
    truth = blank.space.centre[:, None].copy()
    truth[:betas] = math.log(0.36)
    return build(replicate(blank, truth, blank.means(truth), np.random.default_rng(1)).reshape(3, days))


def _cost(problem, threads=2):
    from fitting._inference.fit import fit_problem

    problem.log_posterior(problem.space.centre[:, None])  # loads the kernels
    began = time.process_time()
    fit = fit_problem(problem, np.random.default_rng(1), threads=threads)
    processor_seconds = time.process_time() - began
    points, timings = fit.points[:, :1024].copy(), []
    for _ in range(20):
        began = time.process_time()
        fit.problem.log_posterior(points)
        timings.append(time.process_time() - began)
    return {
        "µs a solve": 1e6 * median(timings) / points.shape[1],
        "Least squares, s": fit.seconds["least_squares"],
        "Sampling, s": fit.seconds["sampling"],
        "CPU s, both": processor_seconds,
        "Steps": fit.posterior.steps,
        "Autocorrelation time": float(fit.posterior.times.max()),
        "Converged": "yes" if fit.converged else "no",
    }


def main():
    from threadpoolctl import threadpool_limits

    parts = {part.__name__: part for part in (command, days, unknowns, threads, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    with threadpool_limits(1):
        for name in parser.parse_args().only or parts:
            parts[name]()


if __name__ == "__main__":
    main()
