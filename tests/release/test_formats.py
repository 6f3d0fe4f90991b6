"""What users stored with a release must open, whole. The files of format-1/ are never changed or made again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fitting


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


def test_a_model_file_keeps_its_meaning(stored):
    analysis = fitting.analyze(stored / "model.toml")
    assert (analysis.R0, analysis.regime) == (pytest.approx(0.5 / 0.2001), "endemic")
    options = {"model": stored / "model.toml", "population": 100_000, "counts": "new", "method": "lsq"}
    bare = fitting.fit(stored / "cases.csv", report=False, **options)
    assert bare.parameters.loc["beta", "mean"] == pytest.approx(0.35, rel=0.05)


@pytest.mark.parametrize("spec", ["spec.toml", "run/spec.toml"])
def test_a_spec_gives_the_posterior_that_it_gave(stored, spec):
    then, now = fitting.open_run(stored / "run").parameters, fitting.fit(stored / spec, report=False).parameters
    assert list(now.index) == list(then.index)
    assert ((now["mean"] - then["mean"]).abs() < 0.3 * then["sd"]).all()


def test_a_run_folder_opens_whole(stored):
    run, written = fitting.open_run(stored / "run"), json.loads((stored / "run/summary.json").read_bytes())
    assert written.items() <= run.summary.items() and written["finding"][0] in repr(run)
    assert run.R0.loc["end", "mean"] == pytest.approx(float(run.posterior["posterior"]["beta"][..., 1].mean()) / 0.2001)
    assert run.Rt["median"].iloc[-1] == pytest.approx(written["Rt"]["end"]["median"])
    assert run.regime.loc["start", "endemic"] == 1
    assert run.posterior["log_likelihood"]["confirmed"].shape == (4, 100, 21)
    assert fitting.compare({"one": run, "same": stored / "run"})["elpd_diff"].tolist() == [0, 0]
    copy = run.save(stored / "copy")
    assert {file.name for file in copy.iterdir()} == {file.name for file in (stored / "run").iterdir()}


def test_a_stored_run_can_be_forecast_from(stored):
    then = pd.read_csv(stored / "run/forecasts.csv").set_index("output_type_id")["value"]
    now = fitting.forecast(stored / "run", weeks=2).query("horizon == 1 and output_type_id == 0.5")["value"].item()
    assert then[0.05] < now < then[0.95]
    assert "the next 2 weeks" in (stored / "run/report.html").read_text(encoding="utf-8")
