"""From DEM to an event log, to breakage laws, to a population balance."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy import linalg, optimize

from harness import BINARY, ROOT, Pbsweep

SYNTHETIC = ROOT / "tests/fixtures/events/synthetic.csv"
DEM_LOG = ROOT / "sweeps/data/needle_dem_log.csv"
DEM_LAWS = ROOT / "sweeps/data/needle_dem_laws.csv"
ONE_BREAK = """kind,y,length,fragment,count
census,0,40,0,2
break,0.12,40,18,1
census,0.3,18,0,1
census,0.3,22,0,1
census,0.3,40,0,1
"""


def frame(text):
    return pd.read_csv(io.StringIO(text), comment="#")


def laws(outcome):
    return frame(outcome.stdout).set_index("parameter")


def energy(y, a):
    return y**2 / (a - y)


def daughters(length, span):
    weights = np.exp(-((np.arange(1, length) / length - 0.5) ** 2) / (2 * span**2))
    return weights / weights.sum()


def census(log, y):
    rows = log[(log.kind == "census") & (log.y == y)]
    return np.bincount(rows.length, rows["count"], log.length.max() + 1)


def test_the_synthetic_log_gives_the_specified_estimates(pbsweep):
    outcome = pbsweep("events", SYNTHETIC)
    assert outcome.stdout.startswith("parameter,value,standard_error\n")
    found = laws(outcome).loc[["k0", "gamma", "daughter_span"]]
    assert_allclose(found.value, [11.64803343, 1.662985784, 0.1196469347], rtol=1e-9)
    assert_allclose(found.standard_error, [0.3238881, 0.03813176, 0.001548656], rtol=1e-6)
    assert "warning" not in outcome.stderr


def test_the_estimates_maximise_the_likelihood_under_other_settings(pbsweep):
    a, l0, side = 0.785, 1.2e-4, 2e-5
    log = frame(DEM_LOG.read_text())
    breaks, end = log[log.kind == "break"], energy(log.y.max(), a)

    def surprise(x):
        def rate(length):
            return (length > 1) * np.exp(x[0]) * (length * side / l0) ** x[1]

        change = rate(breaks.fragment) + rate(breaks.length - breaks.fragment) - rate(breaks.length)
        expected = 100 * rate(10) * end + (change * (end - energy(breaks.y, a))).sum()
        places = [daughters(j, x[2])[i - 1] for i, j in zip(breaks.fragment, breaks.length)]
        return expected - np.log(rate(breaks.length) * places).sum()

    best = optimize.minimize(surprise, [1, 2, 0.15], method="Nelder-Mead", tol=1e-8).x
    flags = ["--set", f"kawakita_a={a}", "--set", f"l0={l0}", "--set", f"monomer_length={side}"]
    found = laws(pbsweep("events", DEM_LOG, *flags)).value
    assert_allclose(found, [np.exp(best[0]), *best[1:]], rtol=1e-5)


def test_a_log_saved_by_a_spreadsheet_gives_the_same(pbsweep):
    log = frame(SYNTHETIC.read_text()).iloc[:, ::-1].rename(columns=str.title)
    path = pbsweep.write("log.txt", log.to_csv(sep=";", decimal=",").encode("utf-16"))
    assert pbsweep("events", path).stdout == pbsweep("events", SYNTHETIC).stdout


def test_an_estimate_that_does_not_exist_is_empty(pbsweep):
    outcome = pbsweep("events", pbsweep.write("log.csv", ONE_BREAK))
    assert laws(outcome).value.isna().tolist() == [True, True, False]
    assert "k0 and gamma cannot be estimated" in outcome.stderr


def test_a_comment_is_not_contradicted_in_silence(pbsweep):
    assert "add --set kawakita_a=0.785" in pbsweep("events", DEM_LOG).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("census,0,40,0,2\n", "", "log.csv:2: a log must open with a census"),
        ("census,0.3,40,0,1\n", "census,0.3,40,0,1\nbreak,0.3,40,9,1\n", "must close with"),
        ("census,0.3,22,0,1\n", "", "0 needles of length 22, but the breaks before it leave 1"),
        ("40,18,1", "40,18,3", "log.csv:3: more needles of length 40 break than exist"),
        ("40,18,1", "40,40,1", "log.csv:3: fragment must be"),
        ("40,18,1", "40.5,18,1", "log.csv:3: length must be a whole number"),
        ("40,18,1", "40,18,-1", "log.csv:3: count must be"),
        ("40,18,1", "1e9,18,1", "--limit classes="),
        ("0.12", "0.4", "must be sorted by y"),
        ("0.12", "12", "log.csv:3: y must be"),
        ("break", "snap", "'census' or 'break', not 'snap'"),
        ("fragment", "piece", "no column is named 'fragment'"),
        (ONE_BREAK[ONE_BREAK.index("break") :], "census,0.3,40,0,2\n", "the log has no breaks"),
    ],
)
def test_a_faulty_log_is_refused(pbsweep, old, new, message):
    pbsweep.write("log.csv", ONE_BREAK.replace(old, new))
    outcome = pbsweep("events", "log.csv", status=2)
    assert message in outcome.stderr
    assert outcome.stdout == ""


@pytest.mark.parametrize(
    ("setting", "message"), [("kawakita=0.7", "'kawakita_a'"), ("l0=0", "l0 must be above 0")]
)
def test_a_faulty_setting_is_refused(pbsweep, setting, message):
    assert message in pbsweep("events", SYNTHETIC, "--set", setting, status=2).stderr


def test_the_balance_follows_the_dem_run(pbsweep):
    estimated = pbsweep("events", DEM_LOG, "--set", "kawakita_a=0.785")
    k0, gamma, span = laws(estimated).value
    assert_allclose(frame(DEM_LAWS.read_text()).value, [k0, gamma, span], rtol=1e-8)

    log, lengths = frame(DEM_LOG.read_text()), np.arange(1, 11)
    rates = np.zeros((10, 10))
    for j in lengths[1:]:
        rates[:j, j - 1] = k0 * (j / 50) ** gamma * np.append(2 * daughters(j, span), -1)
    exact = linalg.expm(rates * energy(log.y.max(), 0.785)) @ census(log, 0)[1:]
    outcome = pbsweep.run(ROOT / "sweeps/needle_from_dem.lua")
    volumes = xarray.open_zarr(outcome.folder / "results.zarr").distribution.values.ravel()
    assert_allclose(volumes / (lengths * 1e-15), exact, rtol=1e-4)

    # The breaks are counted, so their number is known only to about its square root.
    needles = census(log, log.y.max()).sum()
    assert f"number {needles:.0f}," in outcome.stderr
    assert outcome.column("number")[0] == pytest.approx(needles, abs=np.sqrt(needles - 100))


@pytest.fixture
def dem(tmp_path):
    program = BINARY.with_name("pbsweep-dem")
    if not program.exists():
        pytest.skip("pbsweep-dem needs LAMMPS")
    return Pbsweep(tmp_path, program)


def test_a_small_bed_goes_from_lammps_to_a_study(dem, pbsweep):
    outcome = dem("--needles", 30, "--beads=8", "--speed", 0.4, "--quiet")
    log = frame(outcome.stdout)
    assert census(log, 0).tolist() == [0] * 8 + [30]
    assert census(log, log.y.max()) @ np.arange(9) == 30 * 8
    # A rod is least bent at its free ends, so those two of its seven bonds break least often.
    first = log[(log.kind == "break") & (log.length == 8)]
    assert first.fragment.isin([1, 7]).mean() < 2 / 7

    pbsweep.write("log.csv", outcome.stdout)
    pbsweep.write("laws.csv", pbsweep("events", "log.csv").stdout)
    pbsweep.check(ROOT / "sweeps/needle_from_dem.lua", "log.csv", "laws.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--needle", "5"], "did you mean '--needles'"),
        (["--beads", "2.5"], "whole number from 3 to 100"),
        (["--speed"], "needs a value"),
    ],
)
def test_faulty_flags_of_the_dem_program(dem, flags, message):
    assert message in dem(*flags, status=2).stderr
