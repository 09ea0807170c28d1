"""Stores of each released form still open, report and resume. These fixtures never change."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from coalescence import csv_files, exact_number, receipts, solved
from harness import ROOT

STORES = ROOT / "tests/fixtures/store"


def copy_of(pbsweep, name):
    """The store, copied to `out`, and the text of its study."""
    folder = shutil.copytree(STORES / name, pbsweep.folder / "out")
    return folder, json.loads((folder / "run.json").read_text())["study"]["text"]


def assert_exact(folder, instances):
    rows = pd.read_csv(folder / "results.csv")
    assert rows.instance.nunique() == instances
    np.testing.assert_allclose(rows.number, exact_number(rows.b, rows.n0, rows.time), rtol=2e-5)


def test_a_fit_is_reported(pbsweep):
    folder, _ = copy_of(pbsweep, "finished_fit")
    (folder / "results.csv").unlink()
    assert "The best fit to 3 measured values" in pbsweep("report", folder).stdout
    assert csv_files(folder) == csv_files(STORES / "finished_fit")
    assert list(folder.glob("plots/*.svg")) and (folder / "report.html").exists()


def test_a_fit_is_resumed(pbsweep):
    folder, text = copy_of(pbsweep, "finished_fit")
    pbsweep.run(text.replace("bootstrap = 40", "bootstrap = 0"), "--resume", output="out", status=2)
    pbsweep.run(text, "--resume", output="out")
    now, then = (pd.read_csv(path / "fit.csv") for path in (folder, STORES / "finished_fit"))
    pd.testing.assert_frame_equal(now, then, rtol=1e-4)


def test_a_fit_feeds_another_study(pbsweep):
    folder, text = copy_of(pbsweep, "finished_fit")
    outcome = pbsweep.run(text[: text.index("analysis =")] + 'set = pb.fitted("out").values }')
    b, n0 = pd.read_csv(folder / "fit.csv").value
    expected = exact_number(b, n0, outcome.column("time"))
    assert outcome.column("number") == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("samples", [4, 8])
def test_an_unfinished_sobol_study_is_resumed(pbsweep, samples):
    folder, text = copy_of(pbsweep, "unfinished_sobol")
    assert len(receipts(folder)) == 4
    assert "Missing shards: 0,2-3." in pbsweep("report", folder, status=1).stderr
    text = text.replace("samples = 4", f"samples = {samples}")
    assert solved(pbsweep.run(text, "--resume", output="out")) == 4 * samples - 4
    assert_exact(folder, 4 * samples)
    fresh = pbsweep.run(text).folder
    resumed, plain = (pd.read_csv(path / "sensitivity.csv") for path in (folder, fresh))
    pd.testing.assert_frame_equal(resumed, plain, rtol=1e-6)


def test_a_model_that_is_now_recorded_otherwise_is_resumed_and_extended(pbsweep):
    folder, text = copy_of(pbsweep, "ramp")
    pbsweep.run(text, "--resume", output="out")
    larger = text.replace("samples = 4", "samples = 8")
    for edited in (text, larger):
        pbsweep.run(edited.replace("to = 2", "to = 3"), "--resume", output="out", status=2)
    before = len(pd.read_csv(folder / "results.csv"))
    assert solved(pbsweep.run(larger, "--resume", output="out")) == before
    rows = pd.read_csv(folder / "results.csv")
    np.testing.assert_allclose(rows.fed, 8 - rows.stop, rtol=1e-6)


def test_results_that_missed_a_look_up_are_not_added_to(pbsweep):
    _, text = copy_of(pbsweep, "missed_look_up")
    assert "could miss" in pbsweep.run(text, "--resume", output="out", status=2).stderr


def test_a_study_that_kept_only_its_sums_is_reported_and_resumed(pbsweep):
    folder, text = copy_of(pbsweep, "unstored_sobol")
    pbsweep("report", folder)
    stored = pbsweep.run(text.replace("store = false,", "")).folder
    found, expected = (pd.read_csv(path / "sensitivity.csv") for path in (folder, stored))
    pd.testing.assert_frame_equal(found, expected, atol=1e-4)
    assert solved(pbsweep.run(text, "--resume", output="out")) == 0
