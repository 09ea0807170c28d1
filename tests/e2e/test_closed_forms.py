"""Aggregation and breakage against exact solutions, with N0 = v0 = 1 at t = 1."""

from math import erfc, exp, pi, sqrt

import numpy as np
import pytest

from exact_solutions import balanced_number
from solving import GROUPS, SINGLE, solve

MODEL = """(function(steps, top, scheme)
  local grid = pb.grid.geometric {
    d_min = (6 / math.pi * 2 ^ -20) ^ (1 / 3), ratio = 2 ^ (1 / steps),
    classes = (20 + top) * steps + 1,
  }
  local passing = {}
  for i, edge in ipairs(grid.edges) do
    local x = math.pi / 6 * edge ^ 3
    passing[i] = x < 1e-3 and 4 / 3 * x ^ 3 or 1 - (1 + 2 * x + 2 * x ^ 2) * math.exp(-2 * x)
  end
  local gamma = pb.psd.measured { sizes = grid.edges, passing = passing }
  return pb.model {
    parameters = { constant = 0, sum = 0, linear = 0, quadratic = 0, gamma_start = 0 },
    grid = grid,
    initial = function(p)
      return p.gamma_start > 0 and gamma or pb.psd.exponential { mean_volume = 1 }
    end,
    aggregation = {
      kernel = function(a, b, p) return p.constant + p.sum * (a.v + b.v) end, scheme = scheme,
    },
    breakage = {
      rate = function(x, p) return p.linear * x.v + p.quadratic * x.v ^ 2 end,
      fragments = pb.laws.fragments.uniform(),
    },
    integrals = { second = function(x) return x.v ^ 2 end },
    outputs = { second = "second" },
  }
end)(%d, %d, "%s")"""


def model(steps, top=11, scheme="fixed_pivot"):
    """Pivots from 2^-20 to 2^top, with `steps` to each doubling of volume."""
    return MODEL % (steps, top, scheme)


QUADRATIC_NUMBER = 1 + sqrt(pi) * exp(0.25) * erfc(0.5)
# Settings; exact number and second moment; their fixed-pivot errors at ratio 2^(1/4), which an
# independent program found.
CASES = {
    "constant": (dict(constant=1), (2 / 3, 3), (8.3e-4, 5.7e-3)),
    "sum": (dict(sum=1), (exp(-1), 2 * exp(2)), (1.3e-3, 4.8e-2)),
    "linear": (dict(linear=1), (2, 1), (6.3e-4, 3.8e-3)),
    "quadratic": (dict(quadratic=1), (QUADRATIC_NUMBER, 0.7728206804), (1.3e-3, 1.3e-3)),
    "both": (dict(constant=1, linear=1), (1.300957695, 1.537329006), (3.0e-4, 6.4e-3)),
    "steady": (dict(constant=1, linear=0.5, gamma_start=1), (1, 1.824146873), (4.6e-4, 6.1e-3)),
}


def errors(pbsweep, case, steps, scheme="fixed_pivot"):
    settings, exact, _ = CASES[case]
    found = solve(pbsweep, model(steps, scheme=scheme), [1], set=settings, solver=dict(rtol=1e-8))
    assert found.volume == pytest.approx(1, abs=1e-12)
    return abs(np.array([found.number[0], found.second[0]]) / exact - 1)


@pytest.mark.parametrize("case", CASES)
def test_second_order_convergence(pbsweep, case):
    coarse, middle, fine = (errors(pbsweep, case, steps) for steps in (1, 2, 4))
    assert np.log2(coarse / middle) == pytest.approx(2, abs=0.35)
    assert np.log2(middle / fine) == pytest.approx(2, abs=0.1)
    assert fine == pytest.approx(CASES[case][2], rel=0.05)


@pytest.mark.parametrize(
    ("case", "law", "tolerance"),
    [
        ("constant", lambda start: start / (1 + start / 2), 1e-10),
        ("sum", lambda start: start * exp(-1), 5e-5),
        ("linear", lambda start: start + 1, 1e-6),
        ("both", lambda start: balanced_number(start, 1), 1e-6),
        ("steady", lambda start: balanced_number(start, 0.5), 1e-6),
    ],
)
def test_number_follows_its_law_from_the_grids_own_start(pbsweep, case, law, tolerance):
    found = solve(pbsweep, model(1), [0, 1], set=CASES[case][0], solver=dict(rtol=1e-10))
    assert found.number[1] == pytest.approx(law(found.number[0]), rel=tolerance)


@pytest.mark.parametrize("case", ["constant", "sum"])
def test_cell_average_keeps_number_and_spreads_less(pbsweep, case):
    averaged, pivoted = errors(pbsweep, case, 2, "cell_average"), errors(pbsweep, case, 2)
    assert averaged[0] == pytest.approx(pivoted[0], rel=0.01)
    assert averaged[1] < pivoted[1] / 2


@pytest.mark.parametrize(
    ("flags", "conserved"), [((), 1e-10), (GROUPS, 1e-10), (SINGLE, 1e-4)], ids=str
)
def test_rates_that_span_14_decades_at_default_settings(pbsweep, flags, conserved):
    found = solve(pbsweep, model(1, top=27), [0, 1], *flags, set=CASES["both"][0])
    assert found.number[1] == pytest.approx(balanced_number(found.number[0], 1), rel=1e-4)
    assert found.volume == pytest.approx(1, abs=conserved)


def test_dyssols_fixed_pivot_values(pbsweep):
    """Dyssol 1.1.1 has pivots at the upper edges, and weighs particles by their middle diameter."""
    uniform = """pb.model {
      parameters = { constant = 0, eke = 0 },
      grid = pb.grid.uniform { v_step = 1e-12, classes = 32 },
      initial = pb.psd.monodisperse { d = (6e-12 / math.pi) ^ (1 / 3), number = 1e6 },
      aggregation = { kernel = function(a, b, p)
        local reach = (a.v ^ (1 / 3) + b.v ^ (1 / 3)) ^ 2
        return p.constant + p.eke * reach * math.sqrt(1 / a.v + 1 / b.v)
      end },
      integrals = {
        first = function(x) return x.v < 1.5e-12 and x.v / 8 or 0 end,
        all = function(x) return ((x.v ^ (1 / 3) + math.abs(x.v - 1e-12) ^ (1 / 3)) / 2) ^ 3 end,
      },
      outputs = { share = function(p, s) return s.first / s.all end },
    }"""
    for settings, share in (dict(constant=4e-7), 0.0177152), (dict(eke=4e-6), 0.0377415):
        assert solve(pbsweep, uniform, [10], set=settings).share == pytest.approx(share, rel=1e-4)
