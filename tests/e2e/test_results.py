"""The files of a run, as other programs read them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from SALib.analyze import morris, sobol

from coalescence import RANGES, TIMES, exact_number, receipts, sampled, study
from harness import ROOT, read_csv

pytestmark = pytest.mark.filterwarnings("error")
PROBLEM = {"num_vars": 2, "names": ["b", "n0"], "bounds": [[0.5, 2], [1, 3]]}


def table(folder, name="results"):
    return pd.read_csv(folder / f"{name}.csv")


def store(folder):
    return xr.open_zarr(folder / "results.zarr")


@pytest.fixture(scope="module")
def sample(module_pbsweep):
    """Its last chunk is only partly filled."""
    return module_pbsweep.run(sampled("sample", 1001)).folder


def test_pandas_reads_the_closed_form(sample):
    rows = table(sample)
    assert list(rows.columns) == ["instance", "b", "n0", "time", "status", "d43", "number"]
    assert list(rows.instance) == list(np.repeat(range(1001), len(TIMES)))
    assert set(rows.status) == {"ok"}
    np.testing.assert_allclose(rows.number, exact_number(rows.b, rows.n0, rows.time), rtol=2e-5)


def test_summary_agrees_with_pandas(sample):
    last = table(sample).query("time == 4").number
    row = table(sample, "summary").query("time == 4 and output == 'number'").iloc[0]
    expected = [last.mean(), last.std(), *last.quantile([0.05, 0.5, 0.95])]
    assert list(row[["mean", "sd", "p05", "p50", "p95"]]) == pytest.approx(expected, rel=1e-12)


def test_xarray_reads_the_same_bits(sample):
    results, rows = store(sample), read_csv(sample / "results.csv")
    flat = results[["b", "n0", "d43", "number"]].to_dataframe(["instance", "time"]).reset_index()
    for column in flat.columns:
        assert list(flat[column]) == [float(row[column]) for row in rows], column
    assert (results.status == 0).all()
    assert results.status.flag_meanings.split()[0] == "ok"
    assert [results[name].units for name in ("b", "d43", "time", "d")] == ["1/s", "m", "s", "m"]


def test_distributions_lie_on_the_grid(sample):
    results = store(sample)
    volumes = results.distribution
    assert volumes.dims == ("instance", "time", "d")
    np.testing.assert_allclose(results.d, 50e-6 * 2 ** (np.arange(16) / 3))
    np.testing.assert_allclose(results.upper_edge[:-1], results.d[:-1] * 2 ** (1 / 6))
    number = (volumes / (np.pi / 6 * results.d**3)).sum("d")
    np.testing.assert_allclose(number, results.number, rtol=1e-12)


def test_an_unfinished_store_opens_with_gaps(pbsweep):
    half = pbsweep.run(sampled("sample", 64), "--shard", "1/2").folder
    results = store(half)
    assert results.number[:32].isnull().all() and results.status[:32].isnull().all()
    assert results.number[32:].notnull().all()


def test_failed_instances_have_a_status_and_empty_cells(pbsweep):
    cases = "pb.cases { { b = 1e-6, n0 = 1 }, { b = 100, n0 = 3 } }"
    run = pbsweep.run(study(cases, "solver = { max_steps = 12 }"), status=3)
    last = table(run.folder).query("time == 4")
    assert list(last.status) == ["ok", "max_steps"]
    assert list(last.number.isna()) == [False, True]
    status = store(run.folder).status
    assert status.flag_meanings.split()[int(status[1, -1])] == "max_steps"
    pbsweep("report", run.folder, status=3)


def indices(folder, index):
    rows = table(folder, "sensitivity")
    return rows[(rows.output == "d43") & (rows.time == 4) & (rows["index"] == index)].value


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("second", [False, True])
def test_salib_gives_the_same_sobol_indices(pbsweep, second):
    folder = pbsweep.run(sampled("sobol", 128, f"second_order = {str(second).lower()}")).folder
    theirs = sobol.analyze(PROBLEM, store(folder).d43.sel(time=4).values, second, seed=1)
    np.testing.assert_allclose(indices(folder, "first"), theirs["S1"], atol=1e-12)
    np.testing.assert_allclose(indices(folder, "total"), theirs["ST"], atol=1e-12)
    expected = [theirs["S2"][0, 1]] if second else []
    np.testing.assert_allclose(indices(folder, "second"), expected, atol=1e-12)


@pytest.mark.filterwarnings("default")
def test_salib_gives_the_same_morris_effects(pbsweep):
    folder = pbsweep.run(study(f"pb.morris {{ vary = {RANGES}, trajectories = 20 }}")).folder
    last = table(folder).query("time == 4")
    theirs = morris.analyze(PROBLEM, last[["b", "n0"]].values, last.d43.values, seed=1)
    for index in "mu_star", "sigma":
        np.testing.assert_allclose(indices(folder, index), theirs[index], rtol=1e-10)


def test_format_version_1_is_still_read(pbsweep):
    old = shutil.copytree(ROOT / "tests/fixtures/store/version_1", pbsweep.folder / "old")
    assert json.loads((old / "run.json").read_text())["format_version"] == 1
    assert len(receipts(old)) == 2
    assert store(old).distribution.shape == (2, len(TIMES), 16)
    pbsweep("report", old)
    rows = table(old)
    assert len(rows) == 2 * len(TIMES)
    np.testing.assert_allclose(rows.number, exact_number(rows.b, rows.n0, rows.time), rtol=2e-5)


def test_a_later_format_is_refused(pbsweep, sample):
    manifest = json.loads((sample / "run.json").read_text())
    pbsweep.write("later/run.json", json.dumps(manifest | {"format_version": 1000}))
    assert "format version 1000" in pbsweep("report", "later", status=2).stderr
