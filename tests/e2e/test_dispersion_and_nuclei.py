"""Growth dispersion, and nuclei of a given size."""

import numpy as np
import pytest

from solving import GROUPS, SINGLE, lua, solve, study

UNIFORM = "pb.grid.uniform { d_max = 1e-3, classes = 100 }"
GEOMETRIC = "pb.grid.geometric { d_min = 5e-5, ratio = 1.1, classes = 96 }"
BELL = """pb.model { grid = %s, growth = { %s },
  initial = pb.psd.weighted {
    weight = function(x) return math.exp(-((x.d - 4e-4) / 3e-5) ^ 2 / 2) end, number = 1 },
  integrals = { first = function(x) return x.d end, second = function(x) return x.d ^ 2 end },
  outputs = {
    mean = function(p, s) return s.first / s.number end,
    variance = function(p, s) return s.second / s.number - (s.first / s.number) ^ 2 end,
  } }"""
NUCLEI = """pb.model { parameters = { size = 1e-4 },
  grid = pb.grid.geometric { d_min = 1e-5, classes = 16 },
  nucleation = { rate = 1e3, size = %s } }"""


@pytest.mark.parametrize(
    ("grid", "flags", "error"),
    [(UNIFORM, (), 1e-6), (UNIFORM, GROUPS, 1e-6), (UNIFORM, SINGLE, 1e-3), (GEOMETRIC, (), 1e-3)],
    ids=["uniform", "groups", "f32", "geometric"],
)
def test_variance_grows_by_twice_the_dispersion(pbsweep, grid, flags, error):
    spread = solve(pbsweep, BELL % (grid, "dispersion = 1e-11"), [0, 50, 100], *flags)
    assert spread.number == pytest.approx(1, rel=1e-5)
    assert spread.mean == pytest.approx(spread.mean[0], rel=1e-5)
    assert (spread.variance[1:] - spread.variance[0]) / 1e-9 == pytest.approx([1, 2], rel=error)


def test_dispersion_that_rises_with_size_moves_the_mean(pbsweep):
    """The mean moves at the growth rate plus dD/dd."""
    growth = "rate = 1e-6, dispersion = function(x) return 2e-8 * x.d end"
    moved = solve(pbsweep, BELL % (UNIFORM, growth), [100])
    assert moved.mean == pytest.approx(4e-4 + 100 * (1e-6 + 2e-8), rel=3e-4)


def test_closed_ends_lead_to_an_even_spread(pbsweep):
    grid = "pb.grid.uniform { d_max = 1e-3, classes = 20 }"
    even = solve(pbsweep, BELL % (grid, "dispersion = 1e-8"), [300])
    assert even.number == pytest.approx(1)
    assert even.variance / 5e-5**2 == pytest.approx((20**2 - 1) / 12, rel=1e-5)


@pytest.mark.parametrize("flags", [(), GROUPS, SINGLE], ids=["lanes", "groups", "f32"])
def test_nuclei_keep_their_number_and_volume(pbsweep, flags):
    sizes = np.array([0, 4e-6, 1e-5, 1.1e-5, 4e-5, 1.234e-4, 3.2e-4, 6.4e-4])
    extra = f"analysis = pb.sweep {{ size = {lua(sizes)} }}"
    born = solve(pbsweep, NUCLEI % '"size"', [2], *flags, extra=extra)
    assert born.number == pytest.approx([2e3] * 7 + [8 * 2e3], rel=1e-5)
    assert born.volume == pytest.approx(2e3 * np.pi / 6 * sizes.clip(1e-5) ** 3, rel=1e-5, abs=0)
    assert "top class" in born.outcome.stderr


def test_a_nucleus_size_may_follow_the_time(pbsweep):
    born = solve(pbsweep, NUCLEI % "function(p, s) return p.size * (1 + s.t) end", [1])
    assert born.number == pytest.approx(1e3, rel=1e-5)
    assert born.volume == pytest.approx(1e3 * np.pi / 6 * 1e-12 * 15 / 4, rel=1e-5, abs=0)


def test_a_negative_size_makes_its_instance_invalid(pbsweep):
    extra = "analysis = pb.sweep { size = { -1e-9, 1e-4, 2e-4 } }"
    born = solve(pbsweep, NUCLEI % '"size"', [1], status=None, extra=extra)
    assert born.status == ["invalid", "ok", "ok"]


TENSOR = """pb.grid.tensor { { name = "a", step = 1e-12, classes = 4 },
                             { name = "b", step = 1e-12, classes = 4 } }"""
EXACT = "pb.grid.uniform { v_step = 1e-12, classes = 8, exact = true }"
MOMENTS = 'aggregation = { kernel = 1, scheme = "moments" }'


@pytest.mark.parametrize(
    ("grid", "fields", "message"),
    [
        (UNIFORM, "growth = { dispersion = -1e-12 }", "growth.dispersion is negative"),
        (UNIFORM, "growth = {}", "growth.rate"),
        (UNIFORM, "growth = { dispersion = 1e-12 }, discrete = true", "needs continuous time"),
        (UNIFORM, "nucleation = { rate = 1, size = -1e-6 }", "nucleation.size is negative"),
        (TENSOR, "growth = { dispersion = 1e-12 }", "a tensor grid has no dispersion"),
        (TENSOR, "nucleation = { rate = 1, size = 0 }", "a tensor grid has no nucleation.size"),
        (TENSOR, MOMENTS, "a tensor grid cannot take the scheme moments"),
        (EXACT, MOMENTS, "exact sizes cannot take the scheme moments"),
    ],
)
def test_bad_input_is_refused(pbsweep, grid, fields, message):
    model = f"pb.model {{ grid = {grid}, {fields} }}"
    assert message in pbsweep.check(study(model, [1]), status=2).stderr
