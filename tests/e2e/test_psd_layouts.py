"""However a size distribution is laid out and saved, it gives the same sizes."""

import csv
import io
import re
from itertools import zip_longest

import numpy as np
import pytest
from numpy.testing import assert_allclose

from measured import FIXTURES, LASER_SIZES, SIEVE_SIZES, names_in, sizes_in, workbook

# Every other fixture holds one sample.
SAMPLES = {
    "laser_beckman_samples": ["A", "B"],
    "laser_count_headers": ["00:00:10", "00:00:20"],
    "laser_edges_rows": ["A", "B"],
    "laser_horiba_rows": ["run-1", "run-2"],
    "laser_indexed_lists": ["a", "b"],
    "laser_malvern_appended": ["a", "b", "c"],
    "laser_malvern_columns": ["a", "b"],
    "laser_malvern_lists": ["a", "b"],
    "laser_malvern_records": ["Lactose"] * 3,
    "laser_median_tells_edge": ["Lactose", "Lactose B"],
    "laser_nan_tail": ["A", "B"],
    "laser_pairs": ["Volume A (%)", "Volume B (%)"],
    "laser_range_headers": ["1 Jan 2020 10:00", "1 Jan 2020 10:01"],
    "laser_statistics_after": ["a", "b"],
    "laser_statistics_before": ["a", "b"],
    "laser_sympatec_rows": ["A", "B"],
    "laser_times_bare": ["0", "30", "120"],
    "laser_times_in_columns": ["0 min", "0.5 min", "2 min"],
    "laser_times_in_rows": ["0", "0.5", "2"],
    "laser_times_long": ["0", "30", "120"],
    "sieve_depth_rows": [str(depth) for depth in range(5, 65, 5)],
    "sieve_grouped": ["Feed Retained (g)", "Product Retained (g)"],
    "sieve_long": ["A", "B"],
    "sieve_long_by_size": ["K1", "K2", "K3"],
    "sieve_long_replicates": ["A 1", "A 2", "B 1", "B 2"],
    "sieve_merged_header": ["A", "B"],
    "sieve_named_by_screen": ["Screen 1 mm", "Screen 2 mm"],
    "sieve_names_like_words": ["M", "N", "O", "P3", "Q0"],
    "sieve_r_names": ["a", "b"],
    "sieve_replicates": ["Rep 1", "Rep 2", "Rep 3", "Mean"],
    "sieve_rows": ["A", "B"],
    "sieve_rows_passing": ["B-1", "B-2"],
    "sieve_rows_with_settings": [str(run) for run in range(1, 10)],
    "sieve_rows_with_percentiles": ["a", "b"],
    "sieve_side_tables": ["1", "2"],
    "sieve_stacked": ["A", "B"],
    "sieve_streams": ["Feed", "Oversize", "Undersize"],
    "sieve_two_weighings": ["1", "2"],
}
CURVES = sorted([*FIXTURES.glob("sieve_*"), *FIXTURES.glob("laser_*")])


def assert_same_sizes(outcome, name):
    expected = SIEVE_SIZES if name.startswith("sieve") else LASER_SIZES
    rows = [expected] * len(SAMPLES.get(name, [name]))
    # The files round to six digits.
    assert_allclose(sizes_in(outcome), rows, rtol=2e-5, err_msg=f"{name}\n{outcome.stderr}")


@pytest.mark.parametrize("path", CURVES, ids=lambda path: path.stem)
def test_each_layout_gives_the_known_sizes(pbsweep, path):
    outcome = pbsweep("psd", path)
    assert_same_sizes(outcome, path.stem)
    assert names_in(outcome) == SAMPLES.get(path.stem, names_in(outcome))
    assert re.search(r"note: .*; by (volume|number)", outcome.stderr)


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def each_cell(rows, change):
    return [[change(cell) for cell in row] for row in rows]


def typed(cell):
    return float(cell) if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", cell) else cell or None


def with_commas(cell):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", cell)


WAYS_TO_SAVE = {
    "bom": lambda rows: written(rows).encode("utf-8-sig"),
    "utf16": lambda rows: written(rows, delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16_unmarked": lambda rows: written(rows).encode("utf-16-be"),
    "windows": lambda rows: written(rows).replace("μ", "µ").encode("cp1252"),
    "old_mac": lambda rows: written(rows).replace("μ", "µ").replace("\n", "\r").encode("mac-roman"),
    "semicolons": lambda rows: written(each_cell(rows, with_commas), delimiter=";"),
    "quoted_commas": lambda rows: written(each_cell(rows, with_commas)),
    "all_quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: written(each_cell(rows, " {} ".format), delimiter="|"),
    "capitals": lambda rows: written(rows).upper(),
    "blank_lines": lambda rows: "\n\n" + written(rows) + "\n  \n\n",
    "title": lambda rows: "Laboratory 2, building 7\nPrinted,2024-05-06\n\n" + written(rows),
    "indented": lambda rows: written([["", *row, ""] for row in rows]),
    "xlsx": lambda rows: workbook({"data": each_cell(rows, typed)}),
    "xlsx_as_text": lambda rows: workbook({"data": rows}),
}


def plain_tables():
    """The rows of the fixtures that are comma-separated UTF-8, by name."""
    tables = {}
    for path in CURVES:
        text = path.read_bytes().decode(errors="replace")
        if path.suffix == ".csv" and not re.search("[;=\t\ufffd]", text):
            tables[path.stem] = list(csv.reader(io.StringIO(text)))
    return tables


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_the_way_of_saving_changes_nothing(pbsweep, way):
    tables = plain_tables()
    assert len(tables) > 70
    # Each way takes its own fifth of the tables, to keep the test short.
    for name in list(tables)[list(WAYS_TO_SAVE).index(way) % 5 :: 5]:
        path = pbsweep.write(name, WAYS_TO_SAVE[way](tables[name]))
        assert_same_sizes(pbsweep("psd", path), name)


@pytest.mark.parametrize(
    "name",
    [
        "sieve_passing",
        "sieve_astm",
        "sieve_ranges",
        "sieve_worksheet",
        "sieve_tare_gross",
        "sieve_names_like_words",
        "laser_lower_edges",
        "laser_counts",
        "laser_times_in_columns",
    ],
)
def test_rows_may_be_columns(pbsweep, name):
    turned = zip_longest(*plain_tables()[name], fillvalue="")
    assert_same_sizes(pbsweep("psd", pbsweep.write("turned.csv", written(turned))), name)


@pytest.mark.parametrize(
    "name",
    [
        "sieve_passing",
        "sieve_astm",
        "sieve_ranges",
        "sieve_two_edges",
        "laser_lower_edges",
        "sieve_plus_minus",
        "laser_centres",
        "laser_density",
        "laser_number",
    ],
)
def test_sizes_may_run_either_way(pbsweep, name):
    header, *rows = plain_tables()[name]
    path = pbsweep.write("reversed.csv", written([header, *rows[::-1]]))
    assert_same_sizes(pbsweep("psd", path), name)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Гранулят", "cp1251"),
        ("造粒产品", "gbk"),
        ("サンプル甲", "cp932"),
        ("과립제품", "cp949"),
        ("Crème brûlée", "cp1252"),
    ],
)
def test_names_survive_a_code_page(pbsweep, name, encoding):
    text = (FIXTURES / "sieve_rows.csv").read_text().replace("\nA,", f"\n{name},")
    outcome = pbsweep("psd", pbsweep.write("named.csv", text.encode(encoding)))
    assert names_in(outcome) == [name, "B"]
    assert "code page" in outcome.stderr


def test_a_table_of_percentiles_is_passed_on(pbsweep):
    outcome = pbsweep("psd", FIXTURES / "percentiles.csv")
    assert_allclose(sizes_in(outcome), [[20, 50, 125], [30, 80, 170], [45, 110, 230]])
    assert "percentiles only" in outcome.stderr


# The samples in each real file, and the first one's sizes as its README lists them.
REAL_FILES = {
    "series_graphite_breakage_speed11500.csv": (18, [364.3, 577.1, 842.9]),
    "series_graphite_breakage_speed18500.csv": (11, [74.64, 339.9, 642.9]),
    "series_mud_flocculation_percentiles.csv": (645, [np.nan, 28.75, np.nan]),
    "mastersizer2000_glass_beads.csv": (1, [53.27, 74.77, 104.41]),
    "mastersizer3000_soil_fines.xlsx": (1, [0.9238, 3.341, 25.29]),
    "horiba_la950_sediment_rows.txt": (12, [10.296, 93.963, 216.02]),
    "beckman_ls13320_sediment.xlsx": (1, [1.535, 13.44, 40.41]),
    "camsizer_x2_sand_utf16.xle": (1, [191.59, 367.27, 731.87]),
    "sieve_mesh_mass_retained.xlsx": (1, [81.23, 1554, 25568]),
    "sieve_percent_retained_wide.csv": (30, [np.nan, 123.0, 390.4]),
    "sieve_fraction_passing_knife_mill.csv": (1, [687.2, 2230, 4827]),
}


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_give_their_listed_sizes(pbsweep, shared, name):
    count, expected = REAL_FILES[name]
    sizes = sizes_in(pbsweep("psd", shared / "data/psd" / name))
    assert len(sizes) == count
    assert_allclose(sizes[0], expected, rtol=1e-3)


def test_a_real_file_read_by_its_lower_edges(pbsweep, shared):
    path = shared / "data/psd/series_graphite_breakage_speed11500.csv"
    sizes = sizes_in(pbsweep("psd", path, "--edge", "lower"))
    assert_allclose(sizes[0], [418.3, 662.6, 967.8], rtol=1e-3)


def test_a_real_file_read_by_number(pbsweep, shared):
    outcome = pbsweep("psd", shared / "data/psd/camsizer_x2_sand_utf16.xle", "--basis", "number")
    assert "number median 3.843 µm" in outcome.stderr
