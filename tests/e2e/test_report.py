"""report.html and its plots, for every kind of study."""

import re
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr

from browser import layout_faults, rendered
from coalescence import RANGES, TIMES, exact_number, sampled, study
from harness import read_csv

SVG = "{http://www.w3.org/2000/svg}"
MEASURED = ", ".join(
    f"{{ time = {time}, number = {exact_number(1.5, 2, time) * error} }}"
    for time, error in zip(TIMES, (1.01, 0.98, 1.02, 0.99))
)
SPACE = """pb.design_space {
  over = { b = pb.geomspace(0.1, 10, 12), n0 = pb.linspace(1, 3, 9) },
  require = { number = { 0.2, 0.6 }, d43 = { max = 120e-6 } },
}"""
CONTROLLED = """local pb = require "pbsweep"
return pb.study {
  model = pb.model {
    parameters = { gain = 1 },
    states = { level = { initial = 0, rate = function(_, s) return s.valve - s.level end } },
    updates = { pb.control.pi {
      moves = "valve", measure = function(_, s) return s.level end, setpoint = 1,
      gain = function(p) return p.gain end, reset = 0.5, period = 0.25, initial = 0,
    } },
    outputs = {
      level = { function(_, s) return s.level end, about = "of the tank" },
      valve = function(_, s) return s.valve end,
    },
  },
  times = pb.linspace(0, 10, 201),
  analysis = pb.sweep { gain = { 0.5, 2 } },
}"""
TENSOR = """local pb = require "pbsweep"
return pb.study { model = pb.models.twin_screw_granulation(), distributions = true }"""
# Each study, and some of the plots that suit it.
STUDIES = {
    "one": (study("pb.cases { { b = 1, n0 = 2 } }"), "time-number distribution-size passing-size"),
    "cases": (study("pb.cases { { b = 1, n0 = 2 }, { b = 2, n0 = 1 } }"), "time-d43"),
    "sweep": (
        study("pb.sweep { b = pb.geomspace(0.01, 10, 30), n0 = { 1, 2, 3 } }"),
        "map-d43 lines-number-b",
    ),
    "sample": (sampled("sample", 300), "spread-d43 scatter-d43-b time-d43 distribution-size"),
    "sobol": (
        sampled("sobol", 64, "second_order = true"),
        "ranking-d43 ranking-over-time-d43 convergence-d43 interactions-d43 overview",
    ),
    "morris": (study(f"pb.morris {{ vary = {RANGES} }}"), "morris-d43 morris-number"),
    "local": (study(f"pb.one_at_a_time {{ vary = {RANGES} }}"), "tornado-d43 tornado-number"),
    "fit": (
        study(f"pb.fit {{ vary = {RANGES}, bootstrap = 0, data = {{ {MEASURED} }} }}"),
        "fit-number residuals-number correlations",
    ),
    "space": (study(SPACE), "design-space-b-n0 requirement-2 chance-b"),
    "controlled": (CONTROLLED, "time-level time-valve"),
    "tensor": (TENSOR, "distribution-porosity-compartment_20 joint-size-porosity places-size"),
}


@pytest.fixture(scope="module")
def runs(module_pbsweep):
    return {name: module_pbsweep.run(text) for name, (text, _) in STUDIES.items()}


def page(run):
    return (run.folder / "report.html").read_text()


def plot(run, name):
    return ElementTree.parse(run.folder / f"plots/{name}.svg").getroot()


def labels(svg):
    return ["".join(text.itertext()) for text in svg.iter(f"{SVG}text")]


@pytest.mark.parametrize("kind", STUDIES)
def test_each_study_has_its_plots_in_one_file(runs, kind):
    html = page(runs[kind])
    saved = list(runs[kind].folder.glob("plots/*"))
    assert set(STUDIES[kind][1].split()) <= {path.stem for path in saved}
    assert len(saved) == html.count("<svg")
    for path in saved:
        assert ElementTree.parse(path).getroot().tag == f"{SVG}svg"
        assert path.read_text() in html
        assert not re.search(r"nan|inf\b", path.read_text())
    assert html.index('class="finding"') < html.index("<svg")
    assert not re.search(r"src=|href=|url\(|@import|<script", html)


@pytest.mark.parametrize("kind", ["fit", "sobol", "controlled", "tensor"])
def test_reporting_again_gives_the_same_page(module_pbsweep, runs, kind):
    first = page(runs[kind])
    (runs[kind].folder / "report.html").unlink()
    module_pbsweep("report", runs[kind].folder)
    assert page(runs[kind]) == first


def test_no_label_is_cut_off_or_covered(runs, tmp_path):
    assert layout_faults([run.folder / "report.html" for run in runs.values()], tmp_path) == []


def test_sizes_are_in_micrometres(runs):
    assert "d43 (µm)" in labels(plot(runs["one"], "time-d43"))
    assert {"size (µm)", "100"} <= set(labels(plot(runs["one"], "passing-size")))


def test_points_lie_where_the_axes_say(runs):
    svg = plot(runs["one"], "time-number")
    ticks = [text for text in svg.iter(f"{SVG}text") if text.get("text-anchor") == "end"]
    baseline = 0.35 * 12
    heights = [float(tick.get("y")) - baseline for tick in ticks]
    axis = np.polyfit(heights, [float(tick.text) for tick in ticks], 1)
    drawn = np.polyval(axis, [float(dot.get("cy")) for dot in svg.iter(f"{SVG}circle")])
    np.testing.assert_allclose(drawn, exact_number(1, 2, TIMES), atol=0.002)


def test_marginals_are_the_distribution_summed_over_their_bins(runs):
    stored = xr.open_zarr(runs["tensor"].folder / "results.zarr").load()
    axes = ("solid", "liquid", "gas")
    assert stored.distribution.dims == ("instance", "time", "population", *axes)
    assert stored.population[0] == "compartment_1"
    size = (6 / np.pi * (stored.solid + stored.liquid + stored.gas)) ** (1 / 3)
    inner_edges = stored.size_upper_edge[:-1]
    below = stored.distribution.where(size < inner_edges, 0).sum(axes)
    np.testing.assert_allclose(stored.size_distribution.cumsum("size_bin")[..., :-1], below)
    total = stored.distribution.sum(axes)
    np.testing.assert_allclose(stored.porosity_distribution.sum("porosity_bin"), total)


def test_every_warning_is_in_the_findings(pbsweep):
    cases = "pb.cases { { b = 1e-30, n0 = 1 }, { b = 100, n0 = 3 } }"
    run = pbsweep.run(study(cases, "solver = { max_steps = 12 }"), status=3)
    warnings = re.findall("^warning: (.*)", run.stderr, re.MULTILINE)
    assert len(warnings) == 2
    shown = re.findall('<li class="warning">(.*)</li>', page(run))
    assert [unescape(re.sub("</?span>", "", text)) for text in shown] == warnings


def test_a_long_trace_stays_small(pbsweep):
    run = pbsweep.run(CONTROLLED.replace("201", "50001"))
    assert len(page(run)) < 150_000


HOSTILE = [
    "</text></svg><script>alert(1)</script>",
    "=cmd|' /C calc'!A0",
    "../../escaped",
    '"><img src=x onerror=alert(1)>, &amp; \\ ü粒',
    "%s%n%d" + "W" * 300,
]


def test_names_stay_text(pbsweep):
    first, second, *outputs = HOSTILE
    laws = ", ".join(
        f"[ [[{name}]] ] = {{ law, unit = markup, about = markup }}" for name in outputs
    )
    run = pbsweep.run(
        f"""local pb = require "pbsweep"
        local markup = [[{first}]]
        local function law(p) return p[markup] + 2 * p[ [[{second}]] ] end
        return pb.study {{
          model = pb.model {{
            name = markup, about = markup .. "\\xff\\1", units = {{ time = markup }},
            parameters = {{ [markup] = {{ 1, unit = markup }}, [ [[{second}]] ] = 1 }},
            outputs = {{ {laws} }},
          }},
          times = {{ 0, 1 }},
          analysis = pb.sobol {{ vary = pb.around(0.5), samples = 16 }},
        }}""",
        output="deep/down/out",
    )
    written = [path for path in pbsweep.folder.rglob("*") if path.is_file()]
    assert [path.name for path in written if run.folder not in path.parents] == ["study.lua"]
    assert {item["name"] for item in run.json()["outputs"]} == set(outputs)
    assert set(HOSTILE) - {second} | {f"'{second}"} <= set(run.rows()[0])
    for row in read_csv(run.folder / "sensitivity.csv"):
        assert row["parameter"] in (first, f"'{second}")
    stored = xr.open_zarr(run.folder / "results.zarr")
    assert set(HOSTILE) <= {array.long_name for array in stored.data_vars.values()}
    for path in run.folder.glob("plots/*"):
        tags = {element.tag.removeprefix(SVG) for element in ElementTree.parse(path).iter()}
        assert tags <= {"svg", "title", "rect", "g", "path", "circle", "text", "tspan"}

    document = rendered(run.folder / "report.html", pbsweep.folder / "profile")
    assert "<script" not in document and "<img" not in document
    assert first in unescape(document)
    assert layout_faults([run.folder / "report.html"], pbsweep.folder) == []
