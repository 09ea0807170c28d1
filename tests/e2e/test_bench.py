"""`pbsweep bench` on whole runs. The stand-in card solves at a known rate, and compiles nothing."""

import json
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import BINARY, ROOT

STAND_IN = BINARY.parent.parent / "bench/libstand_in.so"
SWEEP = ROOT / "sweeps/impact_mill_passes.lua"
TRUSTING = "--self-check", "false", "--strategy", "groups"
STUDY = """local pb = require "pbsweep"
local cases = {}
for i = 1, 50000 do cases[i] = { beta0 = 1e-9 + 1e-13 * i } end
local analyses = {
  sobol = pb.sobol { vary = pb.around(0.5, { "beta0", "feed_d50" }), samples = 2 ^ 20 },
  sweep = pb.sweep { beta0 = pb.linspace(1e-9, 9e-9, 3000),
                     feed_d50 = pb.linspace(1e-4, 2e-4, 100) },
  cases = pb.cases(cases),
  fit = pb.fit { vary = { beta0 = pb.uniform(1e-9, 9e-9) }, samples = 2 ^ 17,
                 data = { { time = 60, d50 = 3e-4 } } },
}
return pb.study {
  model = pb.models.hot_melt_granulation(),
  times = arg[1] ~= "fit" and { 30, 60, 90, 120 } or nil,
  outputs = { "d50", "d10", "d90", "span" },
  accuracy = false,
  analysis = analyses[arg[1]],
}
"""


@pytest.fixture
def scratch(pbsweep):
    """The temporary folder, which must be empty again afterwards."""
    folder = pbsweep.folder / "scratch"
    folder.mkdir()
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture
def card(pbsweep, scratch):
    """The environment of a card that solves so many instances a second."""
    if not STAND_IN.exists():
        pytest.skip("needs the stand-in card")
    pbsweep.write("study.lua", STUDY)
    env = {"LD_PRELOAD": STAND_IN, "TMPDIR": scratch, "PBSWEEP_CACHE": pbsweep.folder / "cache"}
    return lambda rate: env | {"STAND_IN_RATE": rate}


def on_card(pbsweep, env, *words):
    (device,) = json.loads(pbsweep("bench", *words, "--json", *TRUSTING, env=env).stdout)
    return device


def test_a_long_study_is_cut_short_and_a_slow_card_is_the_limit(pbsweep, card):
    analyses = "sobol", "sweep", "cases", "fit"
    with ThreadPoolExecutor(len(analyses)) as pool:  # they mostly wait for their cards
        devices = pool.map(lambda name: on_card(pbsweep, card(4000), "study.lua", name), analyses)
    for analysis, device in zip(analyses, devices):
        (row,) = device["studies"]
        assert row["cut_short"], analysis
        assert row["instances"] < 50000, analysis
        assert row["instances_per_second"] == pytest.approx(4000, rel=0.25), analysis
        assert row["device_busy"] > 0.8, analysis
        assert row["limit"] == "device", analysis


def test_the_host_is_the_limit_of_a_card_that_takes_no_time(pbsweep, card):
    outcome = pbsweep("bench", "study.lua", "cases", *TRUSTING, env=card(0))
    assert re.search(
        r"^\| study.lua \| 32 \| f64 \| groups \| 50000 .* host \|$", outcome.stdout, re.M
    )
    assert "The host was the limit" in outcome.stdout
    assert "That was the whole study" in outcome.stdout


def test_every_bundled_model_is_timed(pbsweep, card):
    listed = re.findall(r"^  (\w+)", pbsweep("models").stdout, re.M)
    device = on_card(pbsweep, card(2000), "--only", "models", "--precision", "f32")
    assert [row["study"] for row in device["models"]] == listed
    assert {row["precision"] for row in device["models"]} == {"f32"}
    assert device["results"] == device["studies"] == []


def test_the_sobol_study_is_timed(pbsweep, card):
    rows = on_card(pbsweep, card(10000), "--only", "sobol", "--precision", "f64")["studies"]
    assert len(rows) == 3
    for row in rows:
        assert row["instances"] % (4 + 2) == 0
        assert row["instances_per_second"] == pytest.approx(10000, rel=0.25)


def test_ctrl_c_leaves_nothing_behind(pbsweep, card, scratch):
    with pbsweep.start("bench", "study.lua", "sobol", *TRUSTING, env=card(4000)) as process:
        while process.poll() is None and not list(scratch.glob("*/run.json")):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].endswith("pbsweep: interrupted\n")
    assert process.returncode == 1


def test_a_study_on_the_real_device_leaves_its_results_alone(pbsweep, scratch):
    kept = pbsweep.write("results/impact_mill_passes/results.csv", "mine")
    before = set(pbsweep.folder.rglob("*"))
    outcome = pbsweep("bench", SWEEP, "--accuracy", "false", env={"TMPDIR": scratch})
    assert re.search(
        r"^\| impact_mill_passes.lua \| \d+ \| f64 \| lanes \| 39 \|", outcome.stdout, re.M
    )
    assert "Written to" not in outcome.stdout
    assert set(pbsweep.folder.rglob("*")) == before
    assert kept.read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "k=1"], "--set needs a study"),
        (["--only", "all"], "--only must be one of"),
        (["--only", "sobol", "--tune"], "which --only sobol leaves out"),
        (["--tune", "--strategy", "lanes"], "cannot take --strategy"),
        ([SWEEP, "--tune"], "cannot go with a study"),
        ([SWEEP, "-o", "out"], "does not take -o"),
        ([SWEEP, "--set", "misspelt=1"], "misspelt"),
        (["missing.lua"], "cannot read missing.lua"),
    ],
)
def test_bad_input(pbsweep, scratch, words, message):
    assert message in pbsweep("bench", *words, env={"TMPDIR": scratch}, status=2).stderr
