"""Models that repeat one part many times: their code does not grow, and their values are right."""

import math
import re
import shutil
import signal
import time

import numpy as np
import pytest
from scipy.stats import gamma

from solving import GROUPS, SINGLE, Solution

# Closed vessels, each with its own constant kernel; a chain of lags after a step; a bisection for
# each vessel; and an update of as many held values. The grid is too long for one member to sum.
PLANT = """
local pb = require "pbsweep"
local count, classes = math.tointeger(arg[1]), math.tointeger(arg[2] or 24)
local vessels, states, outputs, doubling = {}, {}, {}, {}
for i = 1, count do
  local name = "v" .. i
  vessels[i] = {
    name = name,
    initial = pb.psd.monodisperse { d = 1.1, number = 1 },
    aggregation = { kernel = function(_, _, p) return p.b * i / count end },
  }
  states["held" .. i] = { initial = function(p) return p.b + i end }
  doubling["held" .. i] = function(_, s) return 2 * s["held" .. i] end
  outputs["number" .. i] = function(_, s) return s[name].number end
  outputs["root" .. i] = function(_, s)
    return pb.bisect(function(x) return x * x - s["held" .. i] end, 0, 100, 40)
  end
end
for i = 1, 20 * count do
  local own, before = "lag" .. i, "lag" .. i - 1
  local function rate(p, s) return 100 * p.b * ((i == 1 and 2 or s[before]) - s[own]) end
  states[own] = { initial = 1, rate = rate }
  if i % 20 == 0 then outputs["after" .. i] = function(_, s) return s[own] end end
end
return pb.study {
  model = pb.model {
    parameters = { b = 1 },
    grid = pb.grid.geometric { d_min = 1, shape_factor = 1, ratio = 1.5, classes = classes },
    compartments = vessels,
    states = states,
    outputs = outputs,
    updates = { { period = 0.3, set = doubling } },
  },
  times = { tonumber(arg[3] or 0.5) },
  accuracy = false,
  analysis = pb.sweep { b = { 0.5, 2 } },
}
"""
B = np.array([0.5, 2])
OCLGRIND = ["oclgrind", "--data-races", "--uniform-writes", "--max-wgsize", 32, "--log"]


def assert_right(outcome, count, end=0.5, tolerance=1e-5):
    found = Solution(outcome)
    for i in range(1, count + 1):
        expected = {
            f"number{i}": 1 / (1 + B * i / count * end / 2),
            f"root{i}": np.sqrt((B + i) * 2 ** math.floor(end / 0.3)),
            f"after{20 * i}": 1 + gamma.cdf(100 * B * end, 20 * i),
        }
        for name, values in expected.items():
            np.testing.assert_allclose(getattr(found, name), values, tolerance, err_msg=name)


@pytest.mark.parametrize(
    ("flags", "tolerance"),
    [((), 1e-5), ((*GROUPS, *SINGLE), 3e-4), (("--strategy", "blas"), 1e-5)],
    ids=["lanes", "groups in f32", "blas"],
)
def test_each_repeated_part_has_its_own_values(pbsweep, flags, tolerance):
    assert_right(pbsweep.run(PLANT, 16, *flags), 16, tolerance=tolerance)


@pytest.mark.skipif(not shutil.which("oclgrind"), reason="needs Oclgrind")
def test_a_team_shares_the_tasks_without_races(pbsweep):
    log = pbsweep.folder / "log"
    outcome = pbsweep.run(PLANT, 14, 66, 1e-4, *GROUPS, prefix=[*OCLGRIND, log])
    assert log.read_text() == ""
    assert_right(outcome, 14, 1e-4)


def test_the_source_stops_growing(pbsweep):
    some, many = (len(pbsweep.check(PLANT, n, "--source").stdout) for n in (56, 84))
    assert many < 1.05 * some


def interrupt_at(process, words):
    """Sends Ctrl-C once a line has the words. Returns the rest, and the seconds until the end."""
    assert any(words in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    start = time.monotonic()
    rest = process.stderr.read()
    assert process.wait() == 1
    return rest, time.monotonic() - start


def test_compiling_is_announced_can_be_interrupted_and_is_not_solving(pbsweep):
    cold = {"PBSWEEP_CACHE": pbsweep.folder / "cache", "POCL_CACHE_DIR": ""}
    study = pbsweep.write("study.lua", PLANT)
    with pbsweep.start("run", study, 16, "-o", "out", env=cold) as process:
        said, seconds = interrupt_at(process, "compiling")
    assert "interrupted" in said and seconds < 1
    assert not list(pbsweep.folder.glob("cache/**/observe.so"))

    start = time.monotonic()
    resumed = pbsweep.run(study, 16, "--resume", output="out", env=cold)
    waited = time.monotonic() - start
    assert_right(resumed, 16)
    assert "compiling" in resumed.stderr
    assert float(re.search(r"Solved 2 instances in (\S+) s", resumed.stderr)[1]) < waited / 4
    assert "compiling" not in pbsweep.run(study, 16, env=cold).stderr


def test_a_long_analysis_shows_progress_and_can_be_interrupted(pbsweep):
    study = """local pb = require "pbsweep"
    local parameters = {}
    for i = 1, 20 do parameters["a" .. i] = 1 end
    local outputs = { y = function(p, s) return p.a1 * s.t + p.a2 end }
    return pb.study {
      model = pb.model { parameters = parameters, outputs = outputs },
      times = pb.linspace(1, 2, 3000), csv = false,
      analysis = pb.sobol { vary = pb.around(0.5), samples = 64, second_order = true },
    }"""
    with pbsweep.start("run", pbsweep.write("study.lua", study), "-o", "out") as process:
        said, seconds = interrupt_at(process, "%  analysing: ")
    assert "interrupted" in said and "--resume" in said and seconds < 1
