"""Random laws give on the device the values that Lua gives on plain numbers."""

import random

import numpy as np
import pytest

from solving import lua

LAWS, CASES = 36, 24

# Each @ is a smaller expression, and each ? a condition. All stay finite and well conditioned.
FORMS = """
    (@ + @); (@ - @); (@ * @); (@ / (1 + @ ^ 2)); (- @); (@ % 0.7); (@ % -1.3); (@ // 0.37)
    (math.abs(@) + 0.1) ^ pb.tanh(@); (@) ^ 3; 2 ^ math.sin(@); (1 + math.abs(@)) ^ -0.5
    math.sqrt(math.abs(@) + 0.1); math.exp(-math.abs(@)); math.log(1 + math.abs(@))
    math.log(2 + math.cos(@), 10); math.log(2 + math.sin(@), 3); math.tan(pb.tanh(@))
    math.asin(0.9 * math.sin(@)); math.acos(0.9 * math.cos(@)); math.atan(@); math.atan(@, 0.3)
    math.min(@, @); math.max(@, @, @); math.floor(@ + 0.123); math.ceil(@ + 0.123)
    math.fmod(@, 0.9); select(2, math.modf(@ + 0.123)); math.rad(@); pb.erf(@); pb.cbrt(@ + 9.1)
    pb.clamp(@, -0.5, 1.5); (? and @ or @); choose(?, @, @); horner(@); cube_root(@)
"""
CONDITIONS = ["@ < @", "@ >= @", "p.whole == 2", "p.whole ~= 0 and @ > 0.1", "not (@ <= 0.2)"]
HELPERS = """
local function choose(condition, yes, no) if condition then return yes else return no end end
local function horner(z)
  local sum = 0
  for _, coefficient in ipairs { 0.3, -1, 0.5 } do sum = sum * pb.tanh(z) + coefficient end
  return sum
end
local function cube_root(z)
  return pb.bisect(function(r) return r * r * r - 2 - pb.tanh(z) end, 0, 2, 50)
end
"""


def expression(generator, depth):
    if depth == 0:
        return generator.choice(["p.a", "p.b", "p.fixed", "x.d", "x.v", "s.t", "0.61"])
    form = generator.choice(FORMS.replace("\n", ";").strip("; ").split(";")).strip()
    form = form.replace("?", f"({generator.choice(CONDITIONS)})")
    while "@" in form:
        form = form.replace("@", f"({expression(generator, generator.randrange(depth))})", 1)
    return form


def study(laws, cases):
    """Even laws are outputs; odd ones are integrals over a single particle of size 1.5."""
    functions = ",\n".join(f"function(x, p, s) return {law} end" for law in laws)
    return f"""local pb = require "pbsweep"
    {HELPERS}
    local laws, cases = {{ {functions} }}, {lua(cases)}
    local x, outputs, integrals = {{ d = 1.5, v = 1.5 ^ 3 }}, {{}}, {{}}
    for k, law in ipairs(laws) do
      local name, in_time = "law" .. k, k % 2 == 0
      if in_time then
        outputs[name] = function(p, s) return law(x, p, s) end
      else
        integrals["sum" .. k] = function(particle, p) return law(particle, p, {{ t = 0.8 }}) end
        outputs[name] = function(_, s) return s["sum" .. k] end
      end
      for _, case in ipairs(cases) do
        local p = {{ a = case.a, b = case.b, whole = case.whole, fixed = 1.7 }}
        print(("expect %.17g"):format(law(x, p, {{ t = 0.8 }})))
      end
    end
    return pb.study {{
      model = pb.model {{
        parameters = {{ a = 1, b = 1, whole = 1, fixed = 1.7 }},
        grid = pb.grid.geometric {{ d_min = 1.5, shape_factor = 1, ratio = 2, classes = 3 }},
        initial = pb.psd.monodisperse {{ d = 1.5, number = 1 }},
        integrals = integrals, outputs = outputs,
      }},
      times = {{ 0.8 }},
      analysis = pb.cases(cases),
    }}"""


@pytest.mark.parametrize(("seed", "strategy"), [(1, "lanes"), (2, "lanes"), (3, "groups")])
def test_the_device_agrees_with_lua(pbsweep, seed, strategy):
    generator = random.Random(seed)
    laws = [expression(generator, 4) for _ in range(LAWS)]
    cases = [
        {"a": generator.uniform(-3, 3), "b": generator.uniform(-3, 3), "whole": number % 4}
        for number in range(CASES)
    ]
    outcome = pbsweep.run(study(laws, cases), "--strategy", strategy)
    lines = (outcome.stdout + outcome.stderr).splitlines()
    expected = [float(line.split()[1]) for line in lines if line.startswith("expect")]
    for number, values in enumerate(np.reshape(expected, (LAWS, CASES))):
        actual = outcome.column(f"law{number + 1}")
        np.testing.assert_allclose(actual, values, 1e-11, 1e-12, err_msg=laws[number])
