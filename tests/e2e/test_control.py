"""Inputs that follow a schedule, sampled updates, and controllers."""

import numpy as np
import pytest

from solving import GROUPS, SINGLE, lua, solve, study

SCHEDULES = """pb.model {
  parameters = { at = 3, height = 2, period = 1 },
  inputs = {
    step = pb.input.step { at = "at", from = 1, to = "height" },
    ramp = pb.input.ramp { start = 1, stop = "at", from = 0, to = "height" },
    stairs = pb.input.table { { 0, 1 }, { 2, "height" }, { 8, 0 }, hold = true },
    pulse = function(p, s) return s.t >= p.at and s.t < p.at + 0.015625 and 64 or 0 end,
    square = function(p, s) return s.t % p.period < p.period / 4 and 1 or 0 end,
  },
  states = {
    step_sum = { rate = "step" }, ramp_sum = { rate = "ramp" }, stairs_sum = { rate = "stairs" },
    pulse_sum = { rate = "pulse" }, square_sum = { rate = "square" }, samples = {}, last = {},
  },
  updates = {
    { period = "period", set = { samples = function(p, s) return s.samples + 1 end, last = "t" } },
  },
  outputs = {
    step = "step", step_sum = "step_sum", ramp_sum = "ramp_sum", stairs_sum = "stairs_sum",
    pulse_sum = "pulse_sum", square_sum = "square_sum", samples = "samples", last = "last",
  },
}"""


@pytest.mark.parametrize(
    ("flags", "tolerance"), [((), 1e-10), (GROUPS, 1e-10), (SINGLE, 1e-4)], ids=str
)
def test_each_instance_keeps_its_own_schedule(pbsweep, flags, tolerance):
    sweep = dict(at=[2.5, 3.7, 10], height=[-1, 5], period=[0.1, 2, 2.5])
    found = solve(pbsweep, SCHEDULES, [10], *flags, extra=f"analysis = pb.sweep {lua(sweep)}")
    at, height, period = found.at, found.height, found.period
    expected = dict(
        step=height,
        step_sum=at + (10 - at) * height,
        ramp_sum=height * ((at - 1) / 2 + 10 - at),
        stairs_sum=2 + 6 * height,
        pulse_sum=1.0 * (at < 10),
        square_sum=2.5,
        samples=np.round(10 / period),
        last=10,
    )
    for name, values in expected.items():
        assert getattr(found, name) == pytest.approx(values, rel=tolerance, abs=tolerance), name


@pytest.mark.parametrize(("flags", "tolerance"), [((), 1e-9), (SINGLE, 1e-4)], ids=str)
def test_a_long_log_serves_as_an_input(pbsweep, flags, tolerance):
    times, values = np.arange(500) / 4, 20 + np.random.default_rng(1).normal(size=500)
    model = f"""pb.model {{
      inputs = {{ log = pb.input.table {lua(np.transpose([times, values]))} }},
      states = {{ sum = {{ rate = "log" }} }}, outputs = {{ log = "log", sum = "sum" }},
    }}"""
    found = solve(pbsweep, model, [33.3, times[-1], 200], *flags)
    area = (values[1:] + values[:-1]).sum() / 8
    assert found.log == pytest.approx(np.interp(found.time, times, values), rel=tolerance)
    assert found.sum[1:] == pytest.approx(
        area + values[-1] * (found.time[1:] - times[-1]), rel=tolerance
    )


TANK = """pb.model {
  parameters = { gain = 0.5, period = 1 },
  states = { level = { rate = function(p, s) return s.valve - s.level end } },
  updates = {
    pb.control.pi {
      moves = "valve", measure = "level", setpoint = 1, gain = "gain", reset = 2, period = "period",
    },
    pb.control.ratio { moves = "dose", measure = "valve", ratio = 3, max = 2.5, period = "period" },
  },
  outputs = { level = "level", valve = "valve", dose = "dose" },
}"""


def tank(gain, period, samples):
    level = valve = previous = 0
    for _ in range(samples):
        level = valve + (level - valve) * np.exp(-period)
        valve += gain * (1 - level - previous + period * (1 - level) / 2)
        previous = 1 - level
    return level, valve, min(3 * valve, 2.5)


def tank_cases(pbsweep, cases, time, status=0):
    analysis = f"analysis = pb.cases {lua([dict(gain=g, period=h) for g, h in cases])}"
    return solve(pbsweep, TANK, [time], extra=analysis, status=status, solver=dict(rtol=1e-9))


def test_controllers_follow_their_recurrences(pbsweep):
    cases = [(0.2, 1), (0.5, 0.25), (1.2, 0.6), (0.1, 3)]
    found = tank_cases(pbsweep, cases, 6)
    expected = np.array([tank(gain, period, round(6 / period)) for gain, period in cases])
    assert np.transpose([found.level, found.valve, found.dose]) == pytest.approx(expected, rel=1e-8)


def test_an_unstable_controller_fails_alone(pbsweep):
    found = tank_cases(pbsweep, [(0.5, 1), (50, 1), (0.3, 1), (0.5, 0)], 400, status=3)
    assert found.status == ["ok", "nonfinite", "ok", "invalid"]
    assert found.level[[0, 2]] == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "old", "new", "message"),
    [
        (TANK, 'measure = "level"', 'measure = "levl"', "did you mean 'level'"),
        (TANK, "reset = 2, ", "", "pb.control.pi's reset must be"),
        (TANK, "period = 1", "period = 0", "period is not above 0"),
        (TANK, 'moves = "dose"', 'moves = "level"', "it already names a state"),
        (TANK, "max = 2.5", "min = 3, max = 2.5", "min"),
        (SCHEDULES, "{ 8, 0 }", "{ -1, 0 }", "no earlier than those before it"),
        (SCHEDULES, 'last = "t"', 'lst = "t"', "did you mean 'last'"),
        (SCHEDULES, "from = 1", 'from = "step"', "depends on itself"),
    ],
)
def test_a_wrong_schedule_is_refused(pbsweep, model, old, new, message):
    assert message in pbsweep.check(study(model.replace(old, new), [1]), status=2).stderr
