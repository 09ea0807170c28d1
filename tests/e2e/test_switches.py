"""Laws that jump where the solver cannot foresee it: in the state, in time, or along sizes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from solving import SINGLE, lua, solve

# A large `stiff` empties the upper class at once, and so calls for the implicit integrator.
SWITCHED = """pb.model {
  parameters = { level = 0.5, stiff = 0, duty = 2 },
  grid = pb.grid.geometric { d_min = 1e-4, classes = 2 },
  initial = pb.psd.monodisperse { d = 1.26e-4 },
  breakage = { rate = "stiff", fragments = function(x, parent) return x.v / parent.v end },
  states = {
    y = { initial = 1, rate = function(p, s) return s.y > p.level and -s.y or -0.1 * s.y end },
    open = { rate = function(p, s) return s.y < p.level and s.y > 0.995 * p.level and 1 or 0 end },
    on = { rate = function(p, s) return math.sin(4 * math.pi * s.t) > p.duty and 1 or 0 end },
  },
  outputs = {
    y = function(p, s) return s.y end,
    open = function(p, s) return s.open end,
    on = function(p, s) return s.on end,
  },
}"""


@pytest.mark.parametrize(
    ("flags", "stiffness", "tolerance"), [((), [0, 1e7], 1e-5), (SINGLE, [0], 3e-4)]
)
def test_switches_cost_no_accuracy(pbsweep, flags, stiffness, tolerance):
    axes = {"level": np.linspace(0.1, 0.9, 9), "duty": [0.99, 2], "stiff": stiffness}
    result = solve(pbsweep, SWITCHED, [5], *flags, extra=f"analysis = pb.sweep {lua(axes)}")
    assert_allclose(result.y, result.level * np.exp(-0.1 * (5 + np.log(result.level))), tolerance)
    assert_allclose(result.open, -10 * np.log(0.995), 30 * tolerance)
    share = np.arccos(np.minimum(result.duty, 1)) / np.pi
    assert_allclose(result.on, 5 * share, 30 * tolerance)


def breaking(fragments):
    return f"""pb.model {{
      parameters = {{ width = 0.3 }},
      grid = pb.grid.geometric {{ d_min = 1e-4, ratio = 8, classes = 2 }},
      initial = pb.psd.monodisperse {{ d = 2e-4, number = 1 }},
      breakage = {{
        rate = 1,
        fragments = function(x, parent, p) local z = x.v / parent.v {fragments} end,
      }},
    }}"""


def number_after_one_second(fragments, jumps):
    """The lower pivot's share is the mean of the fragment function over 1/v."""
    points = [1 / z for z in jumps if z > 1 / 8]
    share = quad(lambda u: fragments(1 / u), 1, 8, points=points, limit=200)[0] / 7
    return 8 - 7 * np.exp(-share)


@pytest.mark.parametrize(
    ("law", "fragments", "jumps"),
    [
        ("return math.floor(3 * z) / 3", lambda z: np.floor(3 * z) / 3, [1 / 3, 2 / 3]),
        ("return (z + 0.3 - math.abs(z - 0.3)) / 0.6", lambda z: min(z / 0.3, 1), [0.3]),
        (
            "if math.abs(z - 0.4) < 0.02 then return 0.2 end return z < 0.4 and 0 or 1",
            lambda z: 0 if z < 0.38 else 0.2 if z < 0.42 else 1,
            [0.38, 0.42],
        ),
        (
            "local sum = 0 for i = 1, 9 do if z >= i / 10 then sum = i / 9 end end return sum",
            lambda z: np.floor(10 * z) / 9,
            np.arange(1, 10) / 10,
        ),
    ],
)
def test_fragments_that_jump_or_bend(pbsweep, law, fragments, jumps):
    result = solve(pbsweep, breaking(law), [1])
    assert_allclose(result.number, number_after_one_second(fragments, jumps), 1e-6)


def test_fragments_far_narrower_than_nominal(pbsweep):
    model = breaking("return 0.5 + 0.5 * pb.tanh((z - 0.4) / p.width)")
    result = solve(pbsweep, model, [1], extra="analysis = pb.sweep { width = { 0.3, 0.01 } }")
    expected = [
        number_after_one_second(lambda z, w=width: 0.5 + 0.5 * np.tanh((z - 0.4) / w), [0.4])
        for width in result.width
    ]
    assert_allclose(result.number, expected, 1e-6)
