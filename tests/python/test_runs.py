"""pbsweep.run and its Results, beside the command."""

import html
import json
import pickle
import re
import warnings

import numpy as np
import pytest
import xarray as xr

import pbsweep
from coalescence import TIMES, csv_files, exact_number, sampled, study
from harness import Pbsweep, read_csv

SOBOL = sampled("sobol", 64)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return pbsweep.run(source=SOBOL, output=tmp_path_factory.mktemp("run") / "mes données")


def test_it_writes_and_says_what_the_command_does(results, tmp_path):
    command = Pbsweep(tmp_path).run(SOBOL)
    assert csv_files(results.folder) == csv_files(command.folder)
    printed = command.stdout.replace(str(command.folder), str(results.folder))
    printed = printed.replace("--accuracy ", "accuracy=")
    assert results.summary == printed.replace("--resume", "resume=True")


def test_the_data(results):
    data = results.data
    expected = exact_number(data.b.values[:, None], data.n0.values[:, None], TIMES)
    np.testing.assert_allclose(data.number, expected, rtol=1e-5)
    assert data.status.dtype == np.uint8


def test_every_table_is_read_to_the_bit(results):
    assert list(results.tables) == ["accuracy", "results", "sensitivity"]
    for name, table in results.tables.items():
        rows = read_csv(results.folder / f"{name}.csv")
        for column in table:
            cells = [row[column] for row in rows]
            if column in ("status", "output", "parameter", "index"):
                assert list(table[column]) == cells
            else:
                assert table[column].dtype == (int if column == "instance" else float)
                np.testing.assert_array_equal(table[column], [float(c or "nan") for c in cells])
    assert list(results.tables["results"].number) == list(results.data.number.values.flat)
    with pytest.raises(KeyError, match="sensitivity"):
        results.tables["fit"]


def test_stored_results_open_pickle_and_report(results):
    for opened in pbsweep.Results(results.folder), pickle.loads(pickle.dumps(results)):
        xr.testing.assert_identical(opened.data, results.data)
    assert pbsweep.report(results.folder).summary == results.summary


def test_a_notebook_gets_the_report(results):
    (page,) = re.findall(r'srcdoc="([^"]*)"', results._repr_html_())
    assert html.unescape(page) == results.report.read_text()


@pytest.mark.parametrize(
    ("manifest", "message"),
    [(None, "holds no results"), ([], "damaged"), (dict(format_version=99, files=[]), "newer")],
)
def test_a_folder_without_usable_results(tmp_path, manifest, message):
    if manifest is not None:
        (tmp_path / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(pbsweep.InputError, match=message):
        pbsweep.Results(tmp_path)


def test_the_default_folder_is_refused_resumed_and_replaced(tmp_path):
    path = tmp_path / "mine.lua"
    path.write_text(sampled("sample", 8))
    assert pbsweep.run(path).folder == tmp_path / "results/mine"
    with pytest.raises(pbsweep.InputError, match=r"(?s)already holds results.*resume=True"):
        pbsweep.run(path)
    path.write_text(sampled("sample", 16))
    assert pbsweep.run(path, resume=True).data.sizes["instance"] == 16
    path.write_text(sampled("sample", 4))
    assert pbsweep.run(path, force=True).data.sizes["instance"] == 4


def test_shards_are_joined(results):
    first = pbsweep.run(source=SOBOL, output="out", shard="0/2")
    assert set(np.unique(first.data.status)) == {0, 255}
    assert (list(first.tables), first._repr_html_()) == ([], None)
    pbsweep.run(source=SOBOL, output="out", shard="1/2")
    assert csv_files(pbsweep.report("out").folder) == csv_files(results.folder)


def test_a_folder_that_cannot_be_made_is_a_run_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(pbsweep.RunError, match="cannot create the folder"):
        pbsweep.run(source=SOBOL, output="file/out")


def test_a_warning_that_is_an_error_loses_no_work():
    with warnings.catch_warnings(), pytest.raises(pbsweep.StudyWarning, match="1 of 2"):
        warnings.simplefilter("error")
        cases = "pb.cases { { b = 1, n0 = 1 }, { b = -1, n0 = 1 } }"
        pbsweep.run(source=study(cases), output="o", accuracy=False)
    assert pbsweep.Results("o").report.exists()
