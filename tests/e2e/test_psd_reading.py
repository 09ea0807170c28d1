"""What `pbsweep psd` assumes, says and refuses."""

import datetime
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from measured import (
    APERTURES,
    EDGES,
    FIXTURES,
    GRAMS,
    LASER_SIZES,
    PAN,
    PASSING,
    SIEVE_SIZES,
    VOLUMES,
    names_in,
    percentiles,
    sizes_in,
    table,
    workbook,
)

BARE = FIXTURES / "laser_bare.csv"
CLEAN = table("size (um),passing (%)", APERTURES, PASSING)
WEIGHED = table("sieve (um),retained (g)", [*APERTURES, "pan"], [*GRAMS, PAN])
ROWS = [["size (um)", "passing (%)"], *zip(APERTURES, PASSING)]


def read(pbsweep, content, *flags, **launch):
    return pbsweep("psd", pbsweep.write("sample.csv", content).name, *flags, **launch)


@pytest.mark.parametrize(
    ("flags", "factor"),
    [
        (("--unit", "mm"), 1e3),
        (("--unit", "µm", "--edge", "upper"), 1),
        (("--edge", "lower"), 1.25),
        (("--edge", "centre"), 1.25**0.5),
    ],
)
def test_options_settle_what_a_file_leaves_open(pbsweep, flags, factor):
    assert_allclose(sizes_in(pbsweep("psd", BARE, *flags)), [factor * LASER_SIZES], rtol=1e-5)


def test_each_assumption_is_printed_with_its_option(pbsweep):
    said = pbsweep("psd", BARE).stderr
    for words in ("µm is assumed; --unit", "upper edge is assumed; --edge", "--basis number"):
        assert words in said
    assert "assumed" not in pbsweep("psd", FIXTURES / "sieve_total.csv").stderr


def test_counts_are_weighed_by_volume(pbsweep):
    centres = np.sqrt(np.multiply(EDGES[1:], EDGES[:-1]))
    volumes = np.cumsum(VOLUMES * centres**3)
    outcome = pbsweep("psd", BARE, "--basis", "number")
    expected = percentiles(EDGES[1:], 100 * volumes / volumes[-1])
    assert_allclose(sizes_in(outcome), [expected], rtol=1e-5)


@pytest.mark.parametrize(
    ("sizes", "microns"),
    [
        ([3, 7, 19, 55, 170], 1e3),
        ([3, 7, 19, 55, 230], 1),
        ([38, 53, 75, 106, 150], 1),
        (np.geomspace(1, 150, 25), 1e3),
        (np.geomspace(1, 150, 26), 1),
    ],
)
def test_the_assumed_unit(pbsweep, sizes, microns):
    passing = np.linspace(0, 100, len(sizes))
    outcome = read(pbsweep, table("size,passing", sizes, passing))
    assert_allclose(sizes_in(outcome), [microns * percentiles(sizes, passing)], rtol=1e-6)
    assert "assumed" in outcome.stderr


def test_an_option_that_contradicts_the_file_is_obeyed_with_a_warning(pbsweep):
    outcome = read(pbsweep, CLEAN, "--unit", "mm")
    assert_allclose(sizes_in(outcome), [1e3 * SIEVE_SIZES], rtol=1e-6)
    assert "warning: sample.csv: the file says µm" in outcome.stderr


def test_a_percentile_in_the_pan_or_on_the_top_sieve_is_empty(pbsweep):
    outcome = read(pbsweep, "sieve (um),retained (g)\n400,20\n100,60\npan,20\n")
    assert_allclose(sizes_in(outcome), [[np.nan, 200, np.nan]])


@pytest.mark.parametrize(("wanted", "name"), [("B", "B"), ("b", "B"), ("2", "B"), ("1", "A")])
def test_a_sample_is_chosen_by_name_or_position(pbsweep, wanted, name):
    assert names_in(pbsweep("psd", FIXTURES / "sieve_rows.csv", "--sample", wanted)) == [name]


def test_samples_keep_their_own_amounts(pbsweep):
    finer = [100, 100, 95, 70, 45, 20, 5]
    outcome = read(pbsweep, table('size (um),feed,"milled, 5 min"', APERTURES, PASSING, finer))
    assert names_in(outcome) == ["feed", "milled, 5 min"]
    expected = [SIEVE_SIZES, percentiles(APERTURES[::-1], finer[::-1])]
    assert_allclose(sizes_in(outcome), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("sieve_no_pan.csv", "the rest is taken to have passed the finest sieve"),
        ("sieve_charge_in_title.csv", "sum to 244 of 250"),
        ("sieve_washed.csv", "implies another total"),
        ("sieve_mesh_unlabelled.csv", "all mesh numbers"),
        ("sieve_hungarian.csv", "taken for the pan"),
        ("laser_below_detection.csv", "'<0.01' are taken as 0"),
    ],
)
def test_a_guess_is_announced(pbsweep, name, warning):
    assert warning in pbsweep("psd", FIXTURES / name).stderr


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", (), "sample.csv is empty"),
        ("size,passing\n", (), "no size distribution found"),
        ("Dear colleague,\nthe sieves arrive on 3 May.\n", (), "no size distribution found"),
        (CLEAN.replace("72.4", "7z.4"), (), "sample.csv:4: '7z.4'"),
        (CLEAN.replace("72.4", "27.4"), (), "falls as the size grows"),
        (CLEAN.replace("850", "425"), (), "the size '425' repeats"),
        (CLEAN.replace("size", "log size"), (), "logarithms"),
        (WEIGHED.replace("41", "-41"), (), "sample.csv:4: '-41'"),
        (WEIGHED.replace("41", "n/a"), (), "sample.csv:4: 'n/a'"),
        (WEIGHED.replace("41", "#DIV/0!"), (), "sample.csv:4: '#DIV/0!'"),
        (WEIGHED.replace("850", "85O"), (), "'85O' is not a size"),
        ("mesh,g\n10,1\n20,5\n33,9\n60,2\npan,1\n", (), "'33' is not a mesh number"),
        ("size (um),A\n100,3\n200,8\n300,20\n", (), "could be cumulative or per class"),
        (table("size (um),retained (g)", APERTURES, [0] * 7), (), "holds no material"),
        (table("size (um),intensity (%)", EDGES[1:], VOLUMES), (), "by area, length or intensity"),
        (
            table("diameter (um),mass", 1 + np.arange(40) * 17 % 41, range(40)),
            (),
            "single particles",
        ),
        (CLEAN, ("--unit", "mn"), "did you mean 'mm'"),
        (CLEAN, ("--sample", "2"), "has no sample '2'"),
        ('{"size_um": [2000, 1180], "passing": [97.6, 88.8]}', (), "is JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), (), "save it as xlsx or CSV"),
        (bytes(range(256)) * 8, (), "not a text file"),
        (workbook({"data": ROWS})[:-200], (), "not a readable xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_named_and_nothing_is_printed(pbsweep, content, flags, message):
    outcome = read(pbsweep, content, *flags, status=2)
    assert message in outcome.stderr
    assert outcome.stdout == ""


def test_commas_in_unquoted_names_do_not_shift_the_sizes(pbsweep):
    text = (FIXTURES / "laser_statistics_before.csv").read_text().replace('"', "")
    assert_allclose(sizes_in(read(pbsweep, text)), [LASER_SIZES] * 2, rtol=1e-5)
    # A spreadsheet that opened this file has split those names for good.
    assert "under its own size" in read(pbsweep, text.replace(",", ";")).stderr


def test_each_visible_sheet_with_a_table_is_a_sample(pbsweep):
    def hide(book):
        book["draft"].sheet_state = "hidden"

    sheets = {"cover": [["Trial 12"]], "draft": ROWS, "feed": ROWS, "product": ROWS}
    outcome = read(pbsweep, workbook(sheets, hide))
    assert names_in(outcome) == ["feed", "product"]
    assert_allclose(sizes_in(outcome), [SIEVE_SIZES] * 2, rtol=1e-6)


def test_thousands_typed_as_text_among_numbers(pbsweep):
    rows = [ROWS[0], ("2,000", 97.6), ("1,180", 88.8), *ROWS[3:]]
    assert_allclose(sizes_in(read(pbsweep, workbook({"a": rows}))), [SIEVE_SIZES], rtol=1e-6)


def test_cells_shown_as_percentages(pbsweep):
    def show(book):
        for cell in book.active["B"]:
            cell.number_format = "0.0%"

    rows = [ROWS[0], *[(size, passing / 100) for size, passing in ROWS[1:]]]
    assert_allclose(sizes_in(read(pbsweep, workbook({"a": rows}, show))), [SIEVE_SIZES], rtol=1e-6)


@pytest.mark.parametrize(
    ("cell", "message"), [(datetime.date(2024, 4, 7), "date"), ("=B3-16.4", "formula")]
)
def test_a_date_or_an_unsolved_formula_is_no_amount(pbsweep, cell, message):
    rows = [*ROWS[:3], (850, cell), *ROWS[4:]]
    assert message in read(pbsweep, workbook({"a": rows}), status=2).stderr


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("file_mb=1e-5", CLEAN),
        ("rows=5", CLEAN),
        ("table_cells=10", CLEAN),
        ("samples=1", table("size (um),a,b", APERTURES, PASSING, PASSING)),
        ("rows=5", workbook({"a": ROWS})),
        ("unzipped_mb=1e-3", workbook({"a": ROWS})),
        ("sheets=1", workbook({"a": ROWS, "b": ROWS})),
    ],
    ids=lambda value: value if "=" in str(value)[:12] else "",
)
def test_each_limit_is_named(pbsweep, limit, content):
    read(pbsweep, content)
    outcome = read(pbsweep, content, "--limit", limit, status=2)
    assert f"--limit {limit.split('=')[0]}=" in outcome.stderr


def test_a_workbook_too_large_unzipped_is_refused_unopened(pbsweep):
    content = io.BytesIO(workbook({"a": ROWS}))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/media/scan.bmp", "")
        archive.getinfo("xl/media/scan.bmp").file_size = 10**9
    assert "unzipped_mb" in read(pbsweep, content.getvalue(), status=2).stderr


def test_a_comma_locale_changes_nothing(pbsweep, comma_locale):
    path = FIXTURES / "sieve_german.csv"
    assert pbsweep("psd", path, env=comma_locale).stdout == pbsweep("psd", path).stdout
