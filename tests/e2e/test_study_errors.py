"""Bad studies and command lines: exit 2, with the file, the line and the nearest name."""

import pytest


def study(line):
    return f"""local pb = require "pbsweep"
return pb.study {{
  model = pb.models.hot_melt_granulation(),
  {line}
}}"""


def sobol(vary):
    return f"analysis = pb.sobol {{ vary = {vary} }}"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("tims = { 1 }", "did you mean 'times'"),
        ("set = { beta = 1 }", "did you mean 'beta0'"),
        ("set = { classes = 40 }", "but an option"),
        ("set = { density = 1,5 }", "decimal point"),
        ("outputs = { “d50” }", "curly quotes"),
        ("times = pb.linspace(0, 1, 100001)", "--limit times"),
        ("times = pb.linspace(0, 1, 1e9)", "--limit script_mb"),
        (sobol("{ density = pb.normal(1, 2) }"), "of mean, sd"),
        (sobol("{ density = pb.loguniform(1e-300, 1e300) }"), "too wide"),
        ("set = { density = -1 }", "density must be at least 0"),
        ('set = { density = "1500" }', "finite number"),
        ("set = { density = 0/0 }", "finite number"),
        ('outputs = { "D50" }', "did you mean 'd50'"),
        ('outputs = { "d50", "d50" }', "twice"),
        ('outputs = { "distribution" }', "distributions = true"),
        ("times = { 60, 30 }", "must rise"),
        ("times = { -1 }", "0 or later"),
        ("times = {}", "at least one"),
        ("solver = { rtoll = 1e-3 }", "did you mean 'rtol'"),
        ("solver = { rtol = 0 }", "above 0"),
        ('initial = "feed.csv"', "pb.psd"),
        ("analysis = pb.sobal {}", "did you mean 'sobol'"),
        ("analysis = pb.sobol", "analysis must be"),
        ("analysis = pb.sobol { samples = 8 }", "needs vary"),
        ("analysis = pb.sobol { vary = pb.around(0.5), sample = 8 }", "did you mean 'samples'"),
        ("analysis = pb.sobol { vary = pb.around(0.5), samples = 2.5 }", "whole number"),
        ("analysis = pb.sobol { vary = pb.around(0.5), samples = 1e15 }", "--limit instances"),
        ('analysis = pb.sample { vary = pb.around(0.5), method = "lsh" }', "did you mean 'lhs'"),
        (sobol("pb.around(50)"), "0.5 means"),
        (sobol('pb.around(0.5, { "densty" })'), "did you mean 'density'"),
        (sobol("{ density = pb.uniform(2, 1) }"), "must be below high"),
        (sobol("{ density = pb.uniform(-1, 1) }"), "density must be at least 0"),
        (sobol("{ density = pb.loguniform(0, 1) }"), "above 0"),
        (sobol("{ density = pb.triangular(1, 5, 2) }"), "between low and high"),
        (sobol("{ density = pb.lognormal { median = 1, gsd = 0.5 } }"), "above 1"),
        (sobol("{ density = { 1, 2 } }"), "pb.uniform"),
        ("analysis = pb.sweep { density = {} }", "list of numbers"),
        ("analysis = pb.sweep { density = pb.uniform(1, 2) }", "list of numbers"),
        ("analysis = pb.sweep { density = pb.linspace(1, 2, 1e12) }", "--limit instances"),
        ("analysis = pb.cases { { betaO = 1 } }", "did you mean 'beta0'"),
        ("analysis = pb.cases { beta0 = 1 }", "a list like"),
        (
            "analysis = pb.design_space { over = { density = 1 }, require = { d5 = {1, 2} } }",
            "'d50'",
        ),
        ("analysis = pb.fit { vary = pb.around(0.5), data = { { time = 1, d5 = 1 } } }", "'d50'"),
        ("analysis = pb.fit { vary = pb.around(0.5), data = { { d50 = 1 } } }", "needs a time"),
        (
            "analysis = pb.fit { vary = pb.around(0.5), data = {{ time = 1, d50 = 1 }} }",
            "1 measured",
        ),
    ],
)
def test_a_fault_is_named_at_its_line(pbsweep, line, words):
    outcome = pbsweep.run(study(line), status=2)
    assert "study.lua:4: " in outcome.stderr
    assert words in outcome.stderr
    assert not outcome.folder.exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("local x = 1", "return pb.study"),
        ("return {", "study.lua:1:"),
        ("error {}", "study.lua:1:"),
        ('return require("pbsweep").models.hot_melt()', "did you mean 'hot_melt_granulation'"),
        ("return 1".encode("utf-16"), "UTF-8"),
    ],
)
def test_a_file_that_is_no_study(pbsweep, text, words):
    assert words in pbsweep.check(text, status=2).stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "beta=1"], "did you mean 'beta0'"),
        (["--set", "beta0=-1"], "at least 0"),
        (["--set", "beta0=1,5"], "decimal point"),
        (["--set", "feed_d50=180um"], "SI units"),
        (["--set", "beta0=nan"], "finite"),
        (["--set"], "needs a value"),
        (["--precison", "f32"], "did you mean '--precision'"),
        (["--precision=f16"], "f64|f32"),
        (["--shard", "4/4"], "from 0 to N-1"),
        (["--resume", "--force"], "exclude"),
        (["--limit", "clases=5"], "did you mean 'classes'"),
        (["--refine"], "does not take"),
        (["--unit", "mm"], "--initial"),
        (["--initial", "absent.csv"], "absent.csv"),
    ],
)
def test_a_bad_flag(pbsweep, flags, words):
    assert words in pbsweep.run(study(""), *flags, status=2).stderr


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("beta0,densty\n1e-9,1500\n", "cases.csv:1: the column 'densty'"),
        ("beta0,density\n1e-9,1500\n1e-9,-1\n", "cases.csv:3: density must be at least 0"),
        ("feed_d50 (kg)\n1\n", "gives feed_d50 in m"),
        ("beta0,density\n1e-9,1500\n2e-9,heavy\n", "heavy"),
    ],
)
def test_a_bad_table_of_cases(pbsweep, table, words):
    pbsweep.write("cases.csv", table)
    assert words in pbsweep.check(study('analysis = pb.cases "cases.csv"'), status=2).stderr


def test_a_fault_in_a_bundled_law_is_placed_in_the_study(pbsweep):
    assert "study.lua:2: " in pbsweep.check(study("set = { density = 0 }"), status=2).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("csv = False", "'False' is not defined, so it counts as nil; did you mean 'false'"),
        ('outputs = { "d50", span }', "'span' is not defined"),
        ("analysis = sobol", "did you mean 'pb.sobol'"),
    ],
)
def test_an_undefined_name_is_warned_of(pbsweep, line, words):
    warning = pbsweep.check(study(line)).stderr
    assert "study.lua:4: " in warning
    assert words in warning


def test_a_model_without_outputs_is_warned_of(pbsweep):
    text = """local pb = require "pbsweep"
      return pb.study { model = pb.model { states = { c = { rate = 1 } } }, times = { 1 } }"""
    assert "the model has no outputs" in pbsweep.check(text).stderr


def test_a_range_too_wide_for_single_precision_is_warned_of(pbsweep):
    text = study(sobol("{ beta0 = pb.loguniform(1e-28, 1e-8) }"))
    assert "beta0 spans 20 decades" in pbsweep.check(text, "--precision", "f32").stderr
    assert "decades" not in pbsweep.check(text).stderr
