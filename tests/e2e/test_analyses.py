"""Sweeps, cases, samples, sensitivities and design spaces, against closed forms and SALib."""

import re

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import morris, sobol
from scipy import stats

from harness import ROOT

PROBLEM = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
CIRCLE = "{ x1 = circle, x2 = circle, x3 = circle }"


def formulas(analysis):
    return f"""local pb = require "pbsweep"
    local circle = pb.uniform(-math.pi, math.pi)
    local function ishigami(p)
      return math.sin(p.x1) * (1 + 0.1 * p.x3 ^ 4) + 7 * math.sin(p.x2) ^ 2
    end
    return pb.study {{
      model = pb.model {{
        parameters = {{ x1 = 1, x2 = {{ 2, max = 4 }}, x3 = {{ 3, unit = "m" }} }},
        outputs = {{
          y = ishigami,
          far = function(p) return 1e10 + ishigami(p) end,
          tiny = function(p) return 1e-200 * ishigami(p) end,
          flat = function(p) return math.sin(p.x1) ^ 2 + math.cos(p.x1) ^ 2 end,
          power = function(p) return p.x1 * p.x2 ^ 2 end,
          sum = function(p) return p.x1 + p.x2 + p.x3 end,
        }},
      }},
      analysis = {analysis},
    }}"""


def oscillator(analysis):
    """Its energy is constant but for the solver's error; `burst` blows up at t = 1 / rate."""
    return f"""local pb = require "pbsweep"
    return pb.study {{
      model = pb.model {{
        parameters = {{ omega = 3, rate = 0.2 }},
        states = {{
          x = {{ initial = 1, rate = function(p, s) return p.omega * s.y end }},
          y = {{ initial = 0, rate = function(p, s) return -p.omega * s.x end }},
          z = {{ initial = 1, rate = function(p, s) return p.rate * s.z ^ 2 end }},
        }},
        outputs = {{
          energy = function(p, s) return s.x ^ 2 + s.y ^ 2 end,
          offset = function(p, s) return 1e8 + s.x end,
          burst = function(p, s) return 1 / s.z end,
        }},
      }},
      times = {{ 0.5, 2 }},
      analysis = {analysis},
    }}"""


def table(outcome, name="results"):
    return pd.read_csv(outcome.folder / f"{name}.csv")


def indices(outcome, output, index, time=None):
    rows = table(outcome, "sensitivity")
    rows = rows[(rows.output == output) & (rows["index"] == index)]
    return rows if time is None else rows[rows.time == time]


@pytest.fixture(scope="module")
def ishigami(module_pbsweep):
    return module_pbsweep.run(
        formulas(f"pb.sobol {{ vary = {CIRCLE}, samples = 8000, second_order = true }}")
    )


@pytest.mark.parametrize("output", ["y", "far", "tiny"])
def test_ishigami_has_its_known_indices(ishigami, output):
    for index, exact in [
        ("first", [0.3139, 0.4424, 0]),
        ("total", [0.5576, 0.4424, 0.2437]),
        ("second", [0, 0.2437, 0]),
    ]:
        rows = indices(ishigami, output, index)
        assert list(rows.value) == pytest.approx(exact, abs=0.015)
        assert all((rows.low <= exact) & (exact <= rows.high))
    assert list(rows.parameter) == ["x1:x2", "x1:x3", "x2:x3"]


def test_salib_gives_the_same_indices_and_like_intervals(ishigami):
    peer = sobol.analyze(PROBLEM, table(ishigami).y.to_numpy(), num_resamples=200, seed=1)
    pairs = np.triu_indices(3, 1)
    for index, value, half in [
        ("first", peer["S1"], peer["S1_conf"]),
        ("total", peer["ST"], peer["ST_conf"]),
        ("second", peer["S2"][pairs], peer["S2_conf"][pairs]),
    ]:
        rows = indices(ishigami, "y", index)
        assert list(rows.value) == pytest.approx(value, abs=1e-12)
        assert list(rows.high - rows.value) == pytest.approx(half, rel=0.25)


def test_the_count_is_rounded_and_the_summary_ranks(ishigami):
    assert "rounded up to 8192" in ishigami.stderr
    assert len(table(ishigami)) == 8192 * 8
    assert (
        ishigami.stdout.index("  x1 ")
        < ishigami.stdout.index("  x2 ")
        < ishigami.stdout.index("  x3 ")
    )
    assert "The sample sufficed" in ishigami.stdout
    assert indices(ishigami, "flat", "total")[["value", "low", "high"]].isna().all(axis=None)


def test_solver_error_is_not_mistaken_for_an_effect(pbsweep):
    outcome = pbsweep.run(oscillator("pb.sobol { vary = pb.around(0.5), samples = 256 }"))
    assert np.ptp(table(outcome).energy) > 1e-9
    assert indices(outcome, "energy", "total").value.isna().all()
    assert list(indices(outcome, "offset", "total", 2).value) == pytest.approx([1, 0], abs=0.05)


def test_no_parameter_is_called_idle_where_instances_failed(pbsweep):
    study = """local pb = require "pbsweep"
      return pb.study { model = pb.models.hot_melt_granulation(), times = { 0, 120 },
        outputs = { "d50" }, solver = { max_steps = 1 },
        analysis = pb.sobol { vary = pb.around(0.5), samples = 16 } }"""
    assert "No output depends" not in pbsweep.run(study, status=3).stdout


def test_a_parameter_without_effect_is_named(pbsweep):
    study = formulas("pb.sobol { vary = pb.around(0.5), samples = 64 }")
    outcome = pbsweep.run(study.replace("analysis =", 'outputs = { "power" }, analysis ='))
    assert "No output depends on x3 at all" in outcome.stdout


def test_a_decimal_comma_locale_changes_nothing(pbsweep, comma_locale):
    pbsweep.write("feed.csv", "size (mm),passing (%)\n0.1,0\n0.25,40.5\n0.5,100\n")
    study = (ROOT / "sweeps/hot_melt_sobol.lua").read_text().replace("8192", "16")
    flags = ["--initial", "feed.csv", "--set", "beta0=2.5e-9"]
    usual, other = (pbsweep.run(study, *flags, env=env) for env in ({}, comma_locale))
    for name in ("results.csv", "sensitivity.csv"):
        assert (usual.folder / name).read_bytes() == (other.folder / name).read_bytes()
    assert usual.stdout.splitlines()[:-1] == other.stdout.splitlines()[:-1]
    sources = (pbsweep.check(study, "--source", env=env).stdout for env in ({}, comma_locale))
    assert len(set(sources)) == 1


def test_failed_instances_drop_whole_rows_with_a_warning(pbsweep):
    vary = "{ omega = pb.uniform(1, 2), rate = pb.uniform(0, 0.6) }"
    outcome = pbsweep.run(oscillator(f"pb.sobol {{ vary = {vary}, samples = 256 }}"), status=3)
    late = table(outcome).query("time == 2")
    assert list(late.status != "ok") == list(late.rate > 0.5)
    assert f"{sum(late.rate > 0.5)} of 1024 instances" in outcome.stderr
    assert "rate from 0.50" in outcome.stderr
    assert "biases" in outcome.stderr
    rows = late.burst.to_numpy().reshape(-1, 4)
    whole = rows[~np.isnan(rows).any(axis=1)].ravel()
    peer = sobol.analyze(
        {"num_vars": 2, "names": ["omega", "rate"]}, whole, calc_second_order=False
    )
    assert list(indices(outcome, "burst", "first", 2).value) == pytest.approx(peer["S1"], abs=1e-9)


def test_morris_agrees_with_salib(pbsweep):
    outcome = pbsweep.run(formulas(f"pb.morris {{ vary = {CIRCLE}, trajectories = 50 }}"))
    results = table(outcome)
    peer = morris.analyze(PROBLEM, results[PROBLEM["names"]].to_numpy(), results.y.to_numpy())
    for index in ("mu_star", "sigma"):
        assert list(indices(outcome, "y", index).value) == pytest.approx(list(peer[index]))


def test_one_at_a_time_scales_by_the_nominal_values(pbsweep):
    outcome = pbsweep.run(formulas("pb.one_at_a_time { vary = pb.around(0.5) }"))
    assert list(indices(outcome, "power", "scaled").value) == pytest.approx([1, 2, 0])
    assert list(indices(outcome, "sum", "scaled").value) == pytest.approx([1 / 6, 2 / 6, 3 / 6])
    assert indices(outcome, "flat", "scaled").value.isna().all()


def test_the_distribution_sums_its_classes(pbsweep):
    # Every class decays as exp(-k t), and holds a number in proportion to the charge.
    outcome = pbsweep.run("""local pb = require "pbsweep"
    return pb.study { times = { 2 }, outputs = { "distribution" }, solver = { rtol = 1e-9 },
      analysis = pb.one_at_a_time { vary = pb.around(0.5) },
      model = pb.model {
        parameters = { charge = 1e-3, k = 0.5 },
        grid = pb.grid.geometric { d_min = 1e-4, ratio = 2, classes = 6 },
        initial = function(p)
          return pb.psd.lognormal { d50 = 2e-4, gsd = 2, volume = p.charge }
        end,
        outflow = { rate = function(x, p) return p.k end },
      } }""")
    expected = [6, 6 * 2 * np.sinh(0.5)]
    assert list(indices(outcome, "distribution", "scaled").value) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_a_sample_follows_its_ranges_and_is_summarised(pbsweep, method):
    vary = """{ x1 = pb.lognormal { median = 2, gsd = 1.5 }, x2 = pb.normal { mean = 3, sd = 1 },
                x3 = pb.triangular(0, 1, 4) }"""
    outcome = pbsweep.run(
        formulas(f'pb.sample {{ vary = {vary}, samples = 1000, method = "{method}" }}')
    )
    results = table(outcome)
    assert len(results) == 1000
    assert "x2 is cut at" in outcome.stderr
    for name, law in [
        ("x1", stats.lognorm(np.log(1.5), scale=2)),
        ("x2", stats.truncnorm(-np.inf, 1, loc=3)),
        ("x3", stats.triang(0.25, scale=4)),
    ]:
        assert stats.kstest(results[name], law.cdf).statistic < 0.004
    summary = table(outcome, "summary").set_index("output").loc["y", "mean":]
    expected = [results.y.mean(), results.y.std(), *results.y.quantile([0.05, 0.5, 0.95])]
    assert list(summary) == pytest.approx(expected, rel=1e-12)


def test_around_keeps_within_limits_and_leaves_out_zero(pbsweep):
    study = formulas("pb.sample { vary = pb.around(0.5) }")
    outcome = pbsweep.check(study, "--set", "x1=0", "--set", "x2=3")
    assert "leaves out x1" in outcome.stderr
    assert "keeps x2 within" in outcome.stderr
    assert "x2: uniform from 1.5 to 4" in outcome.stdout
    assert "x1:" not in outcome.stdout


def test_a_sweep_sorts_its_axes_and_keeps_its_lists(pbsweep):
    sweep = (
        "pb.sweep { x3 = { 5, 4 }, x1 = pb.linspace(0.1, 0.5, 5), x2 = pb.geomspace(1e-3, 0.1, 3) }"
    )
    outcome = pbsweep.run(formulas(sweep), "--set", "x3=1")
    expected = [
        [a, b, c] for a in (0.1, 0.2, 0.3, 0.4, 0.5) for b in (1e-3, 1e-2, 0.1) for c in (5, 4)
    ]
    assert table(outcome).iloc[:, 1:4].to_numpy().tolist() == expected
    assert "--set x3 has no effect" in outcome.stderr


@pytest.mark.parametrize("cases", ["{ { x3 = 0.25, x2 = 1.5 }, { x1 = 7 } }", '"cases.csv"'])
def test_cases_fill_their_gaps_with_nominal_values(pbsweep, cases):
    pbsweep.write("cases.csv", "X3 [mm];x2;x1\r\n250;1,5;\r\n;;7\r\n".encode("utf-16"))
    results = table(pbsweep.run(formulas(f"pb.cases({cases})"), "--set", "x1=4"))
    assert results[["x1", "x2", "x3", "sum"]].to_numpy().tolist() == [
        [4, 1.5, 0.25, 5.75],
        [7, 2, 3, 12],
    ]


def test_a_design_space_has_the_chance_of_its_closed_form(pbsweep):
    outcome = pbsweep.run(
        formulas("""pb.design_space {
          over = { x1 = pb.linspace(-2, 2, 5), x2 = { 0, 0.25 } }, samples = 2048,
          vary = { x3 = pb.normal { mean = 0, sd = 1 } }, require = { sum = { 0, 2.4 } } }""")
    )
    space = table(outcome, "design_space")
    exact = stats.norm.cdf(2.4 - space.x1 - space.x2) - stats.norm.cdf(-space.x1 - space.x2)
    assert list(space.chance) == pytest.approx(exact, abs=0.002)
    assert all((space.chance_low < exact) & (exact < space.chance_high))
    assert "The safest setting is x1 = 1, x2 = 0.25" in outcome.stdout
    assert re.search(r"^  1 +76 +76\*$", outcome.stdout, re.MULTILINE)


def test_a_specification_out_of_reach_is_explained(pbsweep):
    outcome = pbsweep.run(
        formulas("""pb.design_space { over = { x1 = { 0, 1 } }, vary = pb.around(0.01),
          require = { sum = { 400, 500 } } }""")
    )
    assert "No setting meets the specification. The nearest is x1 = 1." in outcome.stdout
    assert "but its limit is 400" in outcome.stdout


def test_a_safest_setting_on_the_edge_is_pointed_out(pbsweep):
    outcome = pbsweep.run(
        formulas("""pb.design_space { over = { x1 = { 0, 0.5, 1 } }, vary = pb.around(0.5),
          require = { sum = { min = 6 } } }""")
    )
    assert "That is the highest x1 tried" in outcome.stdout


def test_among_sure_settings_the_safest_has_most_room(pbsweep):
    outcome = pbsweep.run(
        formulas("""pb.design_space { over = { x1 = pb.linspace(0, 8, 9) },
          vary = pb.around(0.01), require = { sum = { 4, 14 }, power = { min = -1 } } }""")
    )
    assert "The safest setting is x1 = 4" in outcome.stdout


def test_requirements_hold_over_their_times_and_failures_miss(pbsweep):
    outcome = pbsweep.run(
        oscillator("""pb.design_space { over = { omega = { 3 } },
          vary = { rate = pb.uniform(0, 1) },
          require = { burst = { max = 0.9, time = { 0, 2 } } } }"""),
        status=3,
    )
    assert table(outcome, "design_space").chance[0] == pytest.approx(0.5 - 0.2, abs=0.01)


@pytest.mark.parametrize(("beta0", "words"), [("1e-2", "top class"), ("1e-30", "nothing changed")])
def test_suspect_results_are_warned_of(pbsweep, beta0, words):
    study = (
        'local pb = require "pbsweep" return pb.study { model = pb.models.hot_melt_granulation() }'
    )
    assert words in pbsweep.run(study, "--quiet", "--set", f"beta0={beta0}").stderr
    assert words not in pbsweep.run(study, "--quiet").stderr
