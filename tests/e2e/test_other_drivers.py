"""What shows without a GPU: no races or stray accesses, and a second compiler without f64."""

import shutil

import numpy as np
import pytest

from references import reference_cases
from solving import Launched, solve, study

# A tank in which every kind of kernel code runs. Nucleation stops at 0.02 s.
TANK = """pb.model {
  parameters = { b = 1, s = 1, power = 1 },
  grid = pb.grid.geometric { d_min = 0.5, shape_factor = 1, ratio = 1.7, classes = 11 },
  initial = pb.psd.exponential { mean_volume = 1 },
  aggregation = { kernel = function(a, b, p, s) return p.b * (a.d + b.d) / s.volume end },
  breakage = {
    rate = function(x, p) return p.s * x.v ^ p.power end,
    fragments = function(x, parent) return (x.v / parent.v) ^ 2 end,
  },
  growth = { rate = 0.1 },
  nucleation = { rate = function(_, s) return s.t < 0.02 and 1 or 0 end },
  states = { clock = { initial = 0, rate = function(_, s) return s.number end } },
}"""
LINEAR = (
    TANK[: TANK.index("  aggregation")]
    + TANK[TANK.index("  breakage") : TANK.index("  growth")]
    + "}"
)
# With `first` = 1 aggregation is a convolution, and with any other a list of pairs.
GRANULES = """pb.model {
  parameters = { s = 1, power = 1 },
  grid = pb.grid.tensor {
    { name = "solid", first = %g, step = 1, classes = 3 },
    { name = "liquid", first = 0, step = 1, classes = 5 },
    shape_factor = 1,
  },
  initial = pb.psd.monodisperse { d = 1.3, composition = { solid = 2, liquid = 1 }, number = 1 },
  aggregation = { kernel = function(a, b) return a.d + b.d end },
  motion = { liquid = function(x, p) return p.s ^ p.power * (2 - x.liquid) end },
}"""
CASES = (
    "analysis = pb.cases { { s = 1, power = 1 }, { s = 0.5, power = 0.5 }, { s = 30, power = 4 } }"
)
OCLGRIND = ["oclgrind", "--data-races", "--uniform-writes", "--check-api", "--max-errors", "5"]
UNCHECKED = ["--self-check", "false"]  # which would give the simulator three times the work


@pytest.mark.skipif(not shutil.which("oclgrind"), reason="needs Oclgrind")
@pytest.mark.parametrize("strategy", ["lanes", "items", "groups"])
@pytest.mark.parametrize(
    "model",
    [TANK, LINEAR, GRANULES % 1, GRANULES % 0.9],
    ids=["tank", "linear", "convolution", "pairs"],
)
def test_oclgrind_finds_nothing(pbsweep, strategy, model):
    fields = {"extra": CASES, "outputs": ["d50", "number"], "solver": {"rtol": 1e-2}}
    log = pbsweep.folder / "oclgrind.log"
    # Work-groups of two teams, so that there is little padding to simulate.
    size = {"lanes": 2, "items": 2, "groups": 32}[strategy]
    watched = solve(
        Launched(pbsweep, prefix=[*OCLGRIND, "--max-wgsize", size, "--log", log]),
        *(model, [0.01, 0.03], "--strategy", strategy, *UNCHECKED),
        **fields,
    )
    assert "Oclgrind" in watched.outcome.json()["device"]
    assert log.read_text() == ""
    plain = solve(pbsweep, model, [0.01, 0.03], **fields)
    np.testing.assert_allclose(watched.number, plain.number, rtol=1e-3)


# Whatever the feed's sizes become, the volume tends to 2 and the state to 4. With `first` = 1 there
# is no Jacobian to factorise.
STIRRED = """pb.model {
  grid = pb.grid.tensor { { name = "solid", first = %g, step = 1, classes = 5 },
    { name = "liquid", first = 0, step = 1, classes = 2 }, shape_factor = 1 },
  feed = { rate = 2, distribution = pb.psd.monodisperse { d = 1, composition = { solid = 1 } } },
  outflow = { rate = 1 },
  aggregation = { kernel = function(_, _, _, s) return 1 / (1 + s.heat) end },
  states = { heat = { rate = function(_, s) return 3 * (s.volume ^ 2 - s.heat) end } },
  outputs = { warmth = "heat" },
}"""
SETTLED = {"outputs": ["volume", "warmth"], "solver": {"rtol": 1e-2, "atol": 1e-3}}


@pytest.mark.skipif(not shutil.which("oclgrind"), reason="needs Oclgrind")
@pytest.mark.parametrize("strategy", ["items", "groups"])
@pytest.mark.parametrize("first", [0.9, 1], ids=["rosenbrock", "stabilised"])
def test_oclgrind_finds_nothing_on_the_way_to_a_steady_state(pbsweep, strategy, first):
    log = pbsweep.folder / "oclgrind.log"
    size = {"items": 1, "groups": 16}[strategy]
    watched = Launched(pbsweep, prefix=[*OCLGRIND, "--max-wgsize", size, "--log", log])
    found = solve(watched, STIRRED % first, "steady", "--strategy", strategy, *UNCHECKED, **SETTLED)
    assert log.read_text() == ""
    np.testing.assert_allclose([found.volume[0], found.warmth[0]], [2, 4], rtol=1e-6)


@pytest.mark.parametrize("strategy", ["lanes", "groups"])
def test_a_device_without_f64_matches_the_reference(rusticl, strategy):
    case = reference_cases("hot_melt_granulation")[0]
    solution = solve(
        rusticl, "pb.models.hot_melt_granulation()", case.times, "--strategy", strategy
    )
    assert "has no f64, so the precision is f32" in solution.outcome.stderr
    for (time, output), expected in case.values.items():
        actual = getattr(solution, output)[case.times.index(time)]
        assert actual == pytest.approx(expected, rel=3e-4), (time, output)


def test_a_device_without_f64_solves_a_tensor_grid(pbsweep, rusticl):
    fields = {"extra": CASES, "outputs": ["d50", "number"], "solver": {"rtol": 1e-5}}
    found = solve(rusticl, GRANULES % 1, [0.01, 0.03], "--strategy", "groups", **fields)
    plain = solve(pbsweep, GRANULES % 1, [0.01, 0.03], **fields)
    np.testing.assert_allclose([found.number, found.d50], [plain.number, plain.d50], rtol=3e-4)


@pytest.mark.parametrize("strategy", ["lanes", "groups"])
def test_a_device_without_f64_finds_a_steady_state(rusticl, strategy):
    found = solve(rusticl, STIRRED % 0.9, "steady", "--strategy", strategy, **SETTLED)
    np.testing.assert_allclose([found.volume[0], found.warmth[0]], [2, 4], rtol=1e-5)


def test_f64_is_refused_where_there_is_none(rusticl):
    model = "pb.models.hot_melt_granulation()"
    refused = rusticl.run(study(model, [1]), "--precision", "f64", status=2)
    assert "use --precision f32" in refused.stderr


def test_a_driver_that_cuts_loops_short_gives_no_wrong_answer(rusticl):
    """70,000 halvings are more than llvmpipe allows in a launch."""
    model = """pb.model { parameters = { a = 1 }, outputs = { root = function(p)
      return pb.bisect(function(x)
        return pb.bisect(function(y) return y - x end, 0, 9, 70) - p.a
      end, 0, 4, 1000)
    end } }"""
    text = study(model, [1], "analysis = pb.sweep { a = { 1, 3 } }")
    outcome = rusticl.run(text, status=None)
    if outcome.status == 0:
        np.testing.assert_allclose(outcome.column("root"), [1, 3], rtol=1e-5)
    else:
        assert "cuts long loops short" in outcome.stderr
