"""The self-check, the timing of strategies, slow f64 and small work-groups, on a driver with the
faults of tests/posing/faulty_driver.c."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from harness import BINARY

LIBRARIES = [BINARY.parent.parent / f"tests/lib{name}.so" for name in ("as_card", "faulty_driver")]
# On a CPU, the size of a work-group tells the strategy.
LANES, ITEMS = {"FAULTY_GROUP": 1}, {"FAULTY_GROUP": 64}
WRONG = {"FAULTY_FACTOR": 1.001}
STIFF = {"FAULTY_SOURCE": "begin_stiff_step", "FAULTY_FACTOR": 1.01}
CARD = {"CARD_UNITS": 2}
# c = 1 / (1 + k t), and `follower` is stiff at a high speed.
STUDY = """local pb = require "pbsweep"
local model = pb.model {{
  parameters = {{ k = 1, speed = 1 }},
  states = {{
    c = {{ initial = 1, rate = function(p, s) return -p.k * s.c ^ 2 end }},
    follower = {{ initial = 0, rate = function(p, s) return p.speed * (s.c - s.follower) end }},
  }},
  outputs = {{ left = function(_, s) return s.c end }},
}}
return pb.study {{ model = model, outputs = {{ "left" }}, {0} }}
"""
RANGES = "vary = { k = pb.uniform(1, 2), speed = pb.uniform(1, 2) }"
FIT = STUDY.format(
    f"""accuracy = false, analysis = pb.fit {{ {RANGES},
    data = {{ {{ time = 1, left = 1 / 2.5 }}, {{ time = 2, left = 1 / 4 }},
              {{ time = 4, left = 1 / 7 }} }} }}"""
)
# One instance in many is stiff, so the first check does not meet it.
LATE_STIFF = STUDY.format(
    """times = { 2 }, accuracy = false, analysis = (function()
      local speeds = pb.linspace(1, 2, 499)
      speeds[500] = 1e7
      return pb.sweep { k = { 1.5 }, speed = speeds }
    end)()"""
)


def sampled(samples=100, more="accuracy = false"):
    analysis = f"pb.sample {{ {RANGES}, samples = {samples} }}"
    return STUDY.format(f"times = {{ 2 }}, {more}, analysis = {analysis}")


@pytest.fixture
def driver(tmp_path):
    """The environment for a driver with these faults, of which nothing is known at first."""
    if not all(library.exists() for library in LIBRARIES):
        pytest.skip("needs the libraries of tests/posing")

    def environment(*faults, **more):
        env = {"LD_PRELOAD": " ".join(map(str, LIBRARIES)), "PBSWEEP_CACHE": tmp_path / "cache"}
        env["ASAN_OPTIONS"] = "verify_asan_link_order=0:detect_leaks=0"
        for fault in faults:
            env |= fault
        return env | more

    return environment


def assert_is_right(run, strategy, tolerance=1e-5):
    exact = [1 / (1 + 2 * k) for k in run.column("k")]
    assert run.column("left") == pytest.approx(exact, rel=tolerance)
    assert [device["strategy"] for device in run.json()["devices"]] == [strategy]
    assert run.json()["strategy"] == strategy


def test_a_sound_driver_passes_in_silence(pbsweep, driver):
    run = pbsweep.run(sampled(), env=driver())
    assert_is_right(run, "lanes")
    assert run.json()["self_check"] == "passed"
    assert "warning" not in run.stderr
    assert "note" not in run.stderr


@pytest.mark.parametrize(
    ("fault", "evidence"),
    [
        (WRONG, "on the device, and"),
        (WRONG | {"FAULTY_PLACE": 49}, "in one place of a launch"),
        ({"FAULTY_FACTOR": "nan"}, "on the device, and 'ok' on the host"),
        ({"FAULTY_IDLE": 1}, ""),
    ],
)
def test_a_wrong_strategy_gives_way(pbsweep, driver, fault, evidence):
    run = pbsweep.run(sampled(), env=driver(LANES, fault))
    assert "warning: the strategy lanes gives wrong results" in run.stderr
    assert evidence in run.stderr
    assert_is_right(run, "items")
    assert "lanes has given wrong results" in run.json()["strategy_reason"]


@pytest.mark.parametrize(("samples", "place"), [(2, 1), (5, 2)])
def test_one_wrong_lane_shows_in_the_smallest_runs(pbsweep, driver, samples, place):
    run = pbsweep.run(sampled(samples), env=driver(LANES, WRONG, FAULTY_PLACE=place))
    assert_is_right(run, "items")


def test_a_fault_is_remembered_though_it_comes_and_goes(pbsweep, driver):
    assert_is_right(pbsweep.run(sampled(), env=driver()), "lanes")
    assert_is_right(pbsweep.run(sampled(), env=driver(LANES, WRONG)), "items")
    assert "items, in f64: lanes has given wrong" in pbsweep.check(sampled(), env=driver()).stdout
    again = pbsweep.run(sampled(), env=driver())
    assert_is_right(again, "items")
    assert "is items: lanes has given wrong results" in again.stderr
    assert_is_right(pbsweep.run(sampled(), "--strategy", "lanes", env=driver()), "lanes")


@pytest.mark.parametrize("flags", [(), ("--strategy", "items")])
def test_a_wrong_device_stores_nothing(pbsweep, driver, flags):
    run = pbsweep.run(sampled(), *flags, env=driver(WRONG), status=1)
    assert "gives wrong results with the strategy" in run.stderr
    assert "--self-check false" in run.stderr
    assert not list(run.folder.glob("results*"))
    assert_is_right(pbsweep.run(sampled(), *flags, env=driver()), "items" if flags else "lanes")


def test_the_check_can_be_switched_off(pbsweep, driver):
    run = pbsweep.run(sampled(), "--self-check", "false", env=driver(WRONG))
    assert run.json()["self_check"] == "skipped"
    assert run.column("left")[-1] < 0.9997 / (1 + 2 * run.column("k")[-1])


def test_a_model_too_costly_for_the_host_is_checked_on_a_stretch(pbsweep, driver):
    more = "accuracy = false, solver = { longest_step = 4e-6, max_steps = 1000000 }"
    run = pbsweep.run(sampled(2, more), env=driver(LANES, FAULTY_FACTOR=1.01))
    assert run.json()["self_check"] == "passed on a short stretch"
    assert_is_right(run, "items")


def test_a_search_is_checked(pbsweep, driver):
    run = pbsweep.run(FIT, env=driver(LANES, WRONG))
    assert run.json()["strategy"] == "items"
    assert run.column("value", "fit")[0] == pytest.approx(1.5, rel=1e-4)


def in_python(script, env):
    """The lines that the script prints. It has the study's text as `source`."""
    env = os.environ | {name: str(value) for name, value in env.items()}
    env["LD_PRELOAD"] += " libOpenCL.so.1"
    env["PYTHONPATH"] = str(BINARY.parent.parent / "python")
    command = [sys.executable, "-c", f"import pbsweep\nsource = {sampled()!r}\nif True:{script}"]
    return subprocess.check_output(command, env=env, text=True).splitlines()


def test_the_library_is_checked(driver):
    script = """
        def left(**options):
            study = pbsweep.load(source=source, **options)
            return study.evaluate({"k": [1.0, 2.0]}).left.values.ravel().tolist()
        print(left())
        try:
            left(strategy="lanes")
        except pbsweep.RunError as error:
            print(error)"""
    values, *refusal = in_python(script, driver(LANES, WRONG))
    assert json.loads(values) == pytest.approx([1 / 3, 1 / 5], rel=1e-5)
    assert "self_check=false" in "".join(refusal).lower()


def test_the_library_takes_f32_on_a_slow_card_until_a_point_is_beyond_it(driver):
    script = """
        study = pbsweep.load(source=source, accuracy=1e-3)
        for k in 1.0, 1e-40:
            print(study.evaluate({"k": [k, 2.0]}).left.values.ravel().tolist())"""
    single, double = map(json.loads, in_python(script, driver(CARD, F64_COST=32)))
    assert single == pytest.approx([1 / 3, 1 / 5], rel=1e-3)
    assert double == pytest.approx([1, 1 / 5], rel=1e-3)
    assert float(np.float32(single[1])) == single[1]
    assert float(np.float32(double[1])) != double[1]


def test_a_stiff_program_is_checked_when_it_is_first_needed(pbsweep, driver):
    run = pbsweep.run(LATE_STIFF, env=driver(LANES, STIFF))
    assert "is not used: in a stiff instance" in run.stderr
    assert_is_right(run, "items")
    asked = pbsweep.run(LATE_STIFF, "--strategy", "lanes", env=driver(LANES, STIFF), status=1)
    assert "in a stiff instance" in asked.stderr
    resumed = pbsweep.run(
        LATE_STIFF, "--resume", "--strategy", "items", output=asked.folder, env=driver(LANES, STIFF)
    )
    assert resumed.column("left") == pytest.approx([1 / 4] * 500, rel=1e-5)


def test_a_resumed_run_keeps_its_strategy_or_stops(pbsweep, driver):
    first = pbsweep.run(sampled(), "--strategy", "items", env=driver())
    longer = pbsweep.run(sampled(200), "--resume", output=first.folder, env=driver())
    assert_is_right(longer, "items")
    env = driver(ITEMS, WRONG)
    refused = pbsweep.run(sampled(300), "--resume", output=first.folder, env=env, status=1)
    assert "The stored instances come from it" in refused.stderr


# At this delay, lanes would take several minutes.
LONG = sampled(200000, "accuracy = false, csv = false")
SLOW_LANES = LANES | {"FAULTY_DELAY": 0.015}


def test_a_long_run_times_the_strategies_once(pbsweep, driver):
    assert "it first times items too" in pbsweep.check(LONG, env=driver()).stdout
    run = pbsweep.run(LONG, env=driver(SLOW_LANES))
    reason = run.json()["strategy_reason"]
    assert run.json()["strategy"] == "items"
    assert reason.startswith("timed on this model")
    assert "groups" not in reason or "PoCL 3" not in pbsweep("devices").stdout
    assert f"is items: {reason}" in run.stderr
    plan = pbsweep.check(LONG, env=driver()).stdout
    assert f"items, in f64: {reason}" in plan
    assert "first times" not in plan
    again = pbsweep.run(sampled(), env=driver())
    assert_is_right(again, "items")
    assert again.json()["strategy_reason"] == reason


def test_a_short_run_times_nothing(pbsweep, driver):
    assert "first times" not in pbsweep.check(sampled(), env=driver()).stdout
    for study, env in ((sampled(), driver(SLOW_LANES)), (LONG, driver())):
        assert "timed" not in pbsweep.run(study, env=env).json()["strategy_reason"]


def test_ranks_with_like_devices_agree(pbsweep, driver):
    if not shutil.which("mpirun"):
        pytest.skip("needs Open MPI")
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    launcher += ["--mca", "oob_tcp_if_include", "lo", "-n", 2]
    # Only the leader's lanes are slow, and the other rank has a cache of its own.
    script = '[ $OMPI_COMM_WORLD_RANK = 0 ] || export FAULTY_DELAY=0 PBSWEEP_CACHE=own; exec "$@"'
    settings = [f"{name}={value}" for name, value in driver(SLOW_LANES).items()]
    run = pbsweep.run(LONG, prefix=[*launcher, "env", *settings, "sh", "-c", script, "sh"])
    assert [device["strategy"] for device in run.json()["devices"]] == ["items"]
    assert "rank 1" in run.stderr


@pytest.mark.parametrize(("cost", "precision"), [(32, "f32"), (2, "f64")])
def test_an_accuracy_takes_f32_where_f64_is_measured_to_be_slow(pbsweep, driver, cost, precision):
    study = sampled(more="accuracy = 1e-3")
    run = pbsweep.run(study, env=driver(CARD, F64_COST=cost))
    assert run.json()["precision"] == precision
    assert_is_right(run, "items", tolerance=1e-3)
    # The measurement is kept, and neither a finer accuracy nor the user is overruled.
    env = driver(CARD, F64_COST=1)
    assert f"items, in {precision}" in pbsweep.check(study, env=env).stdout
    for flags in [("--precision", "f64"), ("--accuracy", "1e-7")] if precision == "f32" else []:
        assert "items, in f64" in pbsweep.check(study, *flags, env=env).stdout


@pytest.mark.parametrize(
    ("strategy", "limits"),
    [
        ("items", {"GROUP_LIMIT": 32}),
        ("items", {"GROUP_LIMIT": 40, "LIMIT_IS_HIDDEN": 1}),
        ("groups", {"GROUP_LIMIT": 24}),
    ],
)
def test_kernels_may_allow_smaller_groups_than_their_device(pbsweep, driver, strategy, limits):
    assert_is_right(pbsweep.run(sampled(), "--strategy", strategy, env=driver(limits)), strategy)


def test_kernels_that_allow_no_team_are_refused_clearly(pbsweep, driver):
    run = pbsweep.run(sampled(), "--strategy", "groups", env=driver(GROUP_LIMIT=4), status=2)
    assert "only 4 work-items in a group, too few for groups" in run.stderr


# Chaos, sums that cancel, a remnant far below the tolerance, and a jump at a rounding error.
TREACHEROUS = """local pb = require "pbsweep"
local model = pb.model {
  parameters = { r = 28 },
  states = {
    x = { initial = 1, rate = function(_, s) return 10 * (s.y - s.x) end },
    y = { initial = 1, rate = function(p, s) return s.x * (p.r - s.z) - s.y end },
    z = { initial = 1, rate = function(_, s) return s.x * s.y - 8 / 3 * s.z end },
    a = { initial = 1, rate = function(p, s) return -p.r / 20 * s.a end },
    b = { initial = 0, rate = function(p, s) return p.r / 20 * s.a end },
    warm = { initial = 300, rate = function(p) return 1e-7 * p.r end },
  },
  outputs = {
    chaos = function(_, s) return s.x end,
    balance = function(_, s) return s.a + s.b - 1 end,
    remnant = function(_, s) return s.a end,
    warming = function(_, s) return s.warm - 300 end,
    gains = function(_, s) return s.a + s.b > 1 and 1 or 2 end,
    lost = function(p) return (1 + 1e-9 * p.r) ^ 0.5 - 1 end,
  },
}
return pb.study {
  model = model, times = { 1, 40 }, accuracy = false, solver = { rtol = tonumber(arg[1]) },
  outputs = { "chaos", "balance", "remnant", "warming", "gains", "lost" },
  analysis = pb.sample { vary = { r = pb.uniform(26, 30) }, samples = tonumber(arg[2]) },
}
"""


@pytest.mark.parametrize("precision", ["f64", "f32"])
def test_what_is_ill_determined_raises_no_alarm(pbsweep, driver, tmp_path, precision):
    for rtol, samples in ((1e-2, 1), (1e-6, 40), (1e-10, 1)):
        flags = ("--precision", precision, "--strategy", "lanes")
        env = driver(PBSWEEP_CACHE=tmp_path / f"cache{rtol}")
        run = pbsweep.run(TREACHEROUS, rtol, samples, *flags, env=env)
        assert run.json()["self_check"].startswith("passed")
