"""Pulses far shorter than the run, which no stage of a long step would meet.

tests/unit/test_step_control.c tries many more shapes, on the host.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solving import SINGLE, lua, solve, study

END = 1000
PRELUDE = """local x = (s.t - p.at) / p.width
  local function up(z) return 0.5 + 0.5 * pb.tanh(z) end"""


def lorentzian_area(at, width):
    return np.arctan((END - at) / width) + np.arctan(at / width)


# Each law of time, and its integral in widths. The sweep turns on one at a time, so that none is
# found by the steps that another calls for.
SHAPES = [
    ("math.exp(-x ^ 2)", np.sqrt(np.pi)),
    ("1 / (1 + x ^ 2)", lorentzian_area),
    ("s.one * up(x + 2) - s.one * up(x - 2)", 4),
    ("x ^ 2 < 1 and 1 or 0", 2),
    ("math.max(0, 1 - x ^ 2)", 4 / 3),
    ("math.exp(-((1e6 / s.cooling - 1e3 - p.at) / p.width) ^ 2)", np.sqrt(np.pi)),
]


def switched(laws):
    cases = "".join(f"if p.shape == {i} then return {law} end\n" for i, law in enumerate(laws))
    return f"""pb.model {{
      parameters = {{ shape = 0, at = 500, width = 1 }},
      states = {{
        one = {{ initial = 1, rate = function(p, s) return 1 - s.one ^ 2 end }},
        cooling = {{ initial = 1000, rate = function(p, s) return -1e-6 * s.cooling ^ 2 end }},
        y = {{ initial = 1, rate = function(p, s) {PRELUDE}\n{cases} return 0 end }},
      }},
      outputs = {{ gain = function(p, s) return (s.y - 1) / p.width end }},
    }}"""


def test_no_pulse_is_too_short(pbsweep):
    axes = {"shape": range(len(SHAPES)), "at": np.linspace(111, 888, 7), "width": [1, 0.03]}
    sweep = f"analysis = pb.sweep {lua({name: list(axis) for name, axis in axes.items()})}"
    result = solve(pbsweep, switched([law for law, _ in SHAPES]), [END], extra=sweep)
    areas = [SHAPES[int(shape)][1] for shape in result.shape]
    expected = [
        area(at, width) if callable(area) else area
        for area, at, width in zip(areas, result.at, result.width, strict=True)
    ]
    assert_allclose(result.gain * result.width + 1, expected * result.width + 1, 3e-5)


def test_bursts_in_mechanisms(pbsweep):
    """Each class drains when a wave of its own passes, and nuclei come in one burst."""
    model = """pb.model {
      parameters = { at = 500, width = 1e-3 },
      grid = pb.grid.geometric { d_min = 1e-4, classes = 4 },
      initial = pb.psd.monodisperse { d = 2e-4, number = 1 },
      nucleation = { rate = function(p, s)
        return math.exp(-((s.t - p.at) / p.width) ^ 2) / p.width
      end },
      outflow = { rate = function(x, p, s)
        return math.exp(-((s.t - x.d * 1e6) / p.width) ^ 2) / p.width
      end },
    }"""
    sweep = "analysis = pb.sweep { at = pb.linspace(300, 900, 5), width = { 1e-5, 0.1 } }"
    result = solve(pbsweep, model, [END], outputs=["number"], extra=sweep)
    assert_allclose(result.number, np.exp(-np.sqrt(np.pi)) + np.sqrt(np.pi), 1e-5)


PACED = """pb.model {
  parameters = { at = 500, width = 1 },
  grid = pb.grid.geometric { d_min = 1e-4, classes = 2 },
  initial = pb.psd.monodisperse { d = 1e-4, volume = 1 },
  outflow = { rate = function(x, p, s)
    return 1e-3 + math.exp(-((s.t - p.at) / p.width) ^ 2) / p.width
  end },
  outputs = { y = function(p, s) return s.volume end },
}"""


def test_a_pulse_in_the_pace_of_a_linear_model(pbsweep):
    sweep = "analysis = pb.sweep { at = pb.linspace(111, 888, 9), width = { 1e-4, 1 } }"
    result = solve(pbsweep, PACED, [END], outputs=["y"], extra=sweep)
    assert_allclose(result.y, np.exp(-1 - np.sqrt(np.pi)), 1e-6)


def test_single_precision_warns_of_a_pulse_narrower_than_its_clock(pbsweep):
    sweep = "analysis = pb.sweep { at = { 444 }, width = { 0.01, 1 } }"
    result = solve(pbsweep, PACED, [END], *SINGLE, outputs=["y"], extra=sweep)
    assert_allclose(result.y[1], np.exp(-1 - np.sqrt(np.pi)), 3e-4)
    assert "too short for its clock, in 1 of" in result.outcome.stderr


VALVE = """pb.model {
  parameters = { on = 1, drain = 0 },
  states = { y = { rate = function(p, s) return (s.t %% 60.1 < p.on and 1 or 0) %s end } },
  outputs = { y = function(p, s) return s.y end },
}"""


@pytest.mark.parametrize("term", ["", "- p.drain * s.y ^ 2"])
def test_single_precision_times_late_events(pbsweep, term):
    def run(lengths):
        sweep = f"analysis = pb.sweep {{ on = {lua(lengths)} }}"
        return solve(pbsweep, VALVE % term, [86400], *SINGLE, extra=sweep)

    result = run([0.07, 0.3, 5])
    assert_allclose(result.y, 1438 * result.on, 1e-4)
    assert "two events" not in result.outcome.stderr
    assert "two events come only 0.01 s apart" in run([0.01, 5]).outcome.stderr
    # Such openings are mostly lost, and the self-check must not blame the driver for it.
    lost = run([1e-3, 3e-3, 6e-3])
    assert lost.y[0] < 0.5 * 1438e-3
    assert "f32 may mistime" in lost.outcome.stderr and "wrong results" not in lost.outcome.stderr


def test_longest_step(pbsweep):
    def run(longest, status):
        fields = "analysis = pb.sweep { on = { 0 } }, "
        fields += f"solver = {{ longest_step = {longest}, max_steps = 50 }}"
        model = VALVE % "- p.drain * s.y ^ 2"
        return pbsweep.run(study(model, [50], extra=fields), *SINGLE, status=status)

    assert run(1.25, status=0).column("y") == [0]
    assert "max_steps" in run(0.75, status=3).stderr
    assert "longest_step" in run(0, status=2).stderr
