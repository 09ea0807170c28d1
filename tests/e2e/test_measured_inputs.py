"""Users' files within a study: a measured feed, a series, and a table of cases."""

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

from measured import APERTURES, FIXTURES, PASSING, SIEVE_SIZES, table, workbook

HOT_MELT = """local pb = require "pbsweep"
return pb.study { model = pb.models.hot_melt_granulation(),"""


def start(pbsweep, fields, *flags):
    study = f"{HOT_MELT} times = {{ 0 }}, distributions = true, {fields} }}"
    outcome = pbsweep.run(study, *flags)
    return outcome, xarray.open_zarr(outcome.folder / "results.zarr").squeeze()


def test_a_measured_feed_gives_its_shape_and_keeps_the_volume(pbsweep):
    _, usual = start(pbsweep, "")
    outcome, measured = start(pbsweep, "", "--initial", FIXTURES / "sieve_german.csv")
    assert float(measured.volume) == pytest.approx(float(usual.volume), rel=1e-12)

    edges = measured.upper_edge.values * 1e6
    inside = (edges > 75) & (edges < 2000)
    below = 100 * np.cumsum(measured.distribution.values) / float(measured.volume)
    expected = np.interp(np.log(edges[inside]), np.log(APERTURES[::-1]), PASSING[::-1])
    assert inside.sum() > 10
    assert_allclose(below[inside], expected, rtol=1e-9)
    assert float(measured.d50) == pytest.approx(SIEVE_SIZES[1] * 1e-6, rel=1e-9)
    assert "sizes in mm" in outcome.stderr
    assert "the 2.4% below 75 µm is spread" in outcome.stderr
    assert "nothing depends on feed_d50 or feed_sigma" in outcome.stderr


def test_the_flags_and_the_options_read_alike_and_the_flag_wins(pbsweep):
    pbsweep.write("feed.csv", table("size,a,b", APERTURES, [100, 99, 95, 90, 80, 70, 60], PASSING))
    options = 'initial = pb.psd.read("feed.csv", { unit = "um", sample = "b" })'
    flags = ["--initial", "feed.csv", "--unit", "um", "--sample", "b"]
    for _, feed in (
        start(pbsweep, options),
        start(pbsweep, 'initial = pb.psd.read "feed.csv"', *flags),
    ):
        assert float(feed.d50) == pytest.approx(SIEVE_SIZES[1] * 1e-6, rel=1e-9)


def printed(pbsweep, code, status=0):
    study = f'local pb = require "pbsweep"\n{code}\n{HOT_MELT} }}'
    return pbsweep.check(study, status=status).stderr


def test_advice_names_what_the_reader_of_that_file_takes(pbsweep):
    pbsweep.write("feed.csv", table("size,passing", APERTURES, PASSING))
    said = printed(pbsweep, 'pb.psd.read "feed.csv"')
    assert 'basis = "number"' in said
    assert "--" not in said
    assert "--basis number" in pbsweep.check(f"{HOT_MELT} }}", "--initial", "feed.csv").stderr


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ("d50 = 1e-7", "100% of its volume below the grid"),
        ('d50 = 0.16, tails = "renormalise"', "of its volume above the grid"),
    ],
)
def test_a_start_off_the_grid_is_warned_of(pbsweep, fields, words):
    study = f"{HOT_MELT} initial = pb.psd.lognormal {{ gsd = 2, {fields} }} }}"
    assert words in pbsweep.check(study).stderr


def test_a_replaced_start_may_lie_off_the_grid(pbsweep):
    fields = "set = { feed_d50 = 1e-7 }, initial = pb.psd.monodisperse { d = 1e-4 }"
    assert "warning" not in pbsweep.check(f"{HOT_MELT} {fields} }}").stderr


def test_the_first_sample_is_assumed_aloud(pbsweep):
    said = printed(pbsweep, f'pb.psd.read "{FIXTURES}/sieve_rows.csv"')
    assert "the first of 2 samples, 'A', is assumed" in said


@pytest.mark.parametrize("layout", ["bare", "in_columns", "in_rows", "long"])
@pytest.mark.parametrize(
    ("options", "times"),
    [("", "0 30 120"), ("start = 2", "90"), ("start = 1, samples = { 3 }", "120")],
)
def test_a_series_has_its_times_in_seconds(pbsweep, layout, options, times):
    code = f"""local series = pb.psd.series("{FIXTURES}/laser_times_{layout}.csv", {{ {options} }})
    for _, time in ipairs(series.times) do io.write(("%g "):format(time)) end"""
    assert printed(pbsweep, code).splitlines()[-1].split() == times.split()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ('read("rows.csv", { sample = "C" })', "has no sample 'C'"),
        ('read("rows.csv", { sample = 3 })', "a position from 1 to 2"),
        ('read("rows.csv", { units = "mm" })', "did you mean 'unit'"),
        ('read "absent.csv"', "cannot read"),
        ('series "rows.csv"', "the sample 'A' has no time"),
    ],
)
def test_a_faulty_call_names_its_line(pbsweep, call, message):
    pbsweep.write("rows.csv", (FIXTURES / "sieve_rows.csv").read_bytes())
    said = printed(pbsweep, f"pb.psd.{call}", status=2)
    assert "study.lua:2:" in said
    assert message in said


CASES = {
    "plain": "density,feed_d50\n1500.5,150e-6\n1700,0.00025\n",
    "german": "Versuche\r\n\r\nDensity;Feed_D50 [µm]\r\n1.500,5;150\r\n1.700;250\r\n".encode(
        "cp1252"
    ),
    "utf16": "density\tfeed d50 (mm)\n1500,5\t0,15\n1700\t0,25\n".encode("utf-16"),
    "units_row": "density,feed_d50\nkg/m³,µm\n1500.5,150\n1700,250\n",
    "units_in_cells": "density,feed_d50\n1500.5,150 um\n1700,0.25 mm\n",
    "labelled": "Run,density,feed_d50_um,Remarks\n7,1500.5,150,wet\n9,1700,250,\n",
    "pandas": ",density,feed_d50\n0,1500.5,0.00015\n1,1700.0,0.00025\n",
    "numpy": "# density feed_d50\n1.5005e+03 1.5e-04\n1.7e+03 2.5e-04\n",
    "xlsx": workbook({"a": [["density", "feed_d50 (um)"], [1500.5, 150], [1700, 250]]}),
}


@pytest.mark.parametrize("form", CASES)
def test_cases_are_decoded_like_any_table(pbsweep, form):
    pbsweep.write("cases", CASES[form])
    outcome = pbsweep.run(f'{HOT_MELT} times = {{ 0 }}, analysis = pb.cases "cases" }}')
    assert outcome.column("density") == [1500.5, 1700]
    assert outcome.column("feed_d50") == [150e-6, 250e-6]


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ("density,feed_d50\ng/cm3,um\n1.5,150\n", "'density (g/cm3)' cannot be converted"),
        ("density,feed_d50\n1500,3 min\n", "cases:2: '3 min'"),
        ("density\n1500,2\n1700,3,4\n", "cases:"),
        ("run,remark\n1,wet\n", "no column is known"),
    ],
)
def test_doubtful_cases_are_refused(pbsweep, cases, message):
    pbsweep.write("cases", cases)
    assert message in pbsweep.check(f'{HOT_MELT} analysis = pb.cases "cases" }}', status=2).stderr
