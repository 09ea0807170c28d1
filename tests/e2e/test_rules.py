"""Laws that break their rules: an error that names law and class, or one instance's status."""

import pytest

from solving import lua, solve, study

MODEL = """pb.model {
  parameters = { rate = 1, exponent = 2, kernel = 1e-15, expiry = 100 },
  grid = pb.grid.geometric { d_min = 1e-4, ratio = 8, classes = 6 },
  initial = pb.psd.monodisperse { d = 8e-4 },
  aggregation = { kernel = function(a, b, p) return p.kernel end },
  breakage = {
    rate = function(x, p, s) return p.rate * (1 - s.t / p.expiry) end,
    fragments = function(x, parent, p) return (x.v / parent.v) ^ p.exponent end,
  },
}"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "return p.rate *",
            "return (5e-4 - x.d) *",
            "study.lua:8: breakage.rate is negative at class 4 (d = 0.0008 m)",
        ),
        ("exponent = 2", "exponent = -1", "study.lua:9: breakage.fragments decreases at class"),
        ("return p.kernel", "return a.d + b.d - 5e-4", "aggregation.kernel is negative at class 1"),
        ("return p.kernel", "return a.d", "changes when its two particles are swapped"),
        ("return p.rate *", "return math.log(x.d - 3e-4) *", "is not a finite number at class 1"),
        ("initial =", "outflow = { rate = -1 }, initial =", "outflow.rate is negative"),
        ("initial =", "nucleation = { rate = -1 }, initial =", "nucleation.rate is negative"),
        (
            "initial =",
            "growth = { rate = function(p, s) return p.rate end }, initial =",
            "The arguments of growth.rate are (x, p, s)",
        ),
        (
            "initial =",
            "outflow = { rate = pb.input.step { at = 1, from = -1, to = 1 } }, initial =",
            "outflow.rate is negative",
        ),
        ("initial =", "discrete = true, initial =", "kernel needs continuous time"),
        (
            "aggregation = { kernel = function(a, b, p) return p.kernel end }",
            "discrete = true, outflow = { rate = 1.5 }",
            "outflow.rate takes more than the whole class in one event at class 1",
        ),
    ],
)
def test_a_fault_of_all_instances_is_an_error(pbsweep, old, new, message):
    assert message in pbsweep.check(study(MODEL.replace(old, new), [1]), status=2).stderr


def test_a_fault_of_one_instance_is_its_status(pbsweep):
    sound = dict(rate=1, exponent=2, kernel=1e-15, expiry=100)
    faults = [{}, dict(rate=-1), dict(exponent=-1), dict(kernel=-1e-12), dict(expiry=1.5), {}]
    cases = lua([sound | fault for fault in faults])
    found = solve(pbsweep, MODEL, [1, 2], extra=f"analysis = pb.cases {cases}", status=3)
    assert found.status[0::2] == ["ok", "invalid", "invalid", "invalid", "ok", "ok"]
    assert found.status[1::2] == ["ok", "invalid", "invalid", "invalid", "invalid", "ok"]
    assert list(found.d43[:2]) == list(found.d43[-2:])
