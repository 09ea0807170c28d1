"""Laws that cannot be recorded are refused; awkward ones that can be are right."""

import pytest

STUDY = """local pb = require "pbsweep"
local calls, by_key = 0, {{ [1] = 10, [2] = 20 }}
return pb.study {{
  model = pb.model {{
    parameters = {{ a = 1, terms = 3 }},
    outputs = {{ y = function(p, s) {body} end }},
  }},
  times = {{ 1 }},
  analysis = pb.sweep {{ a = {{ 0, 1, 2 }} }},
}}
"""


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("calls = calls + 1; return p.a + calls", "arguments alone"),
        ("return p.a * math.random()", "arguments alone"),
        ("return by_key[p.a] or 0", "table's key"),
        ("return type(p.a) == 'number' and p.a or 7", "its type"),
        ("return rawequal(p.a, 1.0) and 1 or 0", "Lua gives"),
        ("local n = 0; while n < p.a do n = n + 1 end; return n", "loop's end"),
        ("local sum = 0; for k = 1, p.a do sum = sum + k end; return sum", "'for' limit"),
        ("if p.a > 1 then return 1 end", "returns nothing"),
        ("return p.a > 1", "not a number"),
        ("return p.aa", "'a'"),
        ("p.a = 2; return 1", "can only read"),
    ],
)
def test_a_law_that_would_differ_from_lua_is_refused(pbsweep, body, cause):
    message = pbsweep.check(STUDY.format(body=body), status=2).stderr
    assert "study.lua:6" in message
    assert cause in message


def test_equality_and_loops_over_a_fixed_parameter(pbsweep):
    body = """local sum = 0
      for k = 1, p.terms do sum = sum + k * p.a end
      if p.a == 0 then return -1 elseif 2 ~= p.a then return sum else return 1 / sum end"""
    assert pbsweep.run(STUDY.format(body=body)).column("y") == [-1, 6, 1 / 12]


def test_names_and_values_stay_out_of_the_kernel(pbsweep):
    study = """local pb = require "pbsweep"
    return pb.study { model = pb.models.hot_melt_granulation(), solver = { rtol = 1e-%d },
      times = { %d }, analysis = pb.sweep { density = { 1500, 1700 } } }"""
    plain = pbsweep.check(study % (6, 10), "--source").stdout
    changed = pbsweep.check(
        study % (8, 25), "--source", "--set", "beta0=1", "--set", "feed_sigma=1"
    )
    assert "KERNEL advance" in plain
    assert changed.stdout == plain
    assert "beta0" not in plain
