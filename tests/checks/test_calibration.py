import runpy
from pathlib import Path

import pandas as pd
import pytest

from fitting._inference.mcmc import SamplerOptions


@pytest.fixture(scope="module")
def benchmark_module():
    return runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))


def test_the_truth_has_a_uniform_rank_among_the_draws(benchmark_module):
    options = SamplerOptions(ensembles=2, walkers=128, draws=1000, min_ess=200, max_steps=128)
    fits = benchmark_module["calibrate"](benchmark_module["sir_problem"](), 30, seed=1, options=options)
    table = benchmark_module["coverage"](fits)
    assert {"beta", "gamma", "R0", "log-likelihood"} < set(table.index)
    assert table["uniform p"].min() > 0.002
    assert table["cover 95%"].min() >= 0.8
    assert table["cover 50%"].mean() == pytest.approx(0.5, abs=0.15)


def test_fits_that_failed_or_did_not_converge_still_count(benchmark_module):
    status = ["converged", "not converged", "not converged", "failed"]
    fits = pd.DataFrame({"status": status, "warnings": "", "seconds": 1.0, "R0": [0.5, 0.9, 0.99, None]})
    assert benchmark_module["coverage"](fits).loc["R0", ["cover 50%", "cover 95%"]].tolist() == [0.25, 0.5]
