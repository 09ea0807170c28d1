"""Many threads and parts at once, on the stand-in for a card and on the real device."""

import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from harness import BINARY

STAND_IN = BINARY.parent.parent / "bench/libstand_in.so"
HOT_MELT = """
local pb = require "pbsweep"
return pb.study {
  model = pb.models.hot_melt_granulation(),
  times = { 60 },
  outputs = { "d50" },
  accuracy = false,
  csv = arg[2] == "csv",
  analysis = pb.sobol { vary = pb.around(0.5), samples = tonumber(arg[1]) },
}
"""
# y follows exp(-t) after a transient of rate k, which makes the fastest instances stiff.
SOME_STIFF = """
local pb = require "pbsweep"
local model = pb.model {
  parameters = { k = 10, start = 1 },
  states = {
    x = { initial = function(p) return p.start end, rate = function(_, s) return -s.x end },
    y = { initial = 0, rate = function(p, s) return p.k * (s.x ^ 2 - s.y) end },
  },
  outputs = { level = function(_, s) return s.y end },
}
return pb.study {
  model = model,
  times = { 1 },
  outputs = { "level" },
  solver = { rtol = 1e-7 },
  analysis = pb.sample {
    vary = { k = pb.loguniform(3, 1e5), start = pb.uniform(1, 2) },
    samples = 65536,
  },
}
"""


@pytest.fixture(scope="module")
def on_card(module_pbsweep):
    """Runs hot melt, and returns the outcome and the stand-in's accounts."""
    if not STAND_IN.exists():
        pytest.skip("needs a build with the tests")
    # The checkout's path may have spaces, which LD_PRELOAD takes for separators.
    library = shutil.copy(STAND_IN, module_pbsweep.folder)
    report = module_pbsweep.folder / "accounts.json"

    def run(samples, kept, *, cores, rate=0, strategy="groups", **launch):
        env = {
            "LD_PRELOAD": library,
            "STAND_IN_CORES": cores,
            "STAND_IN_RATE": rate,
            "STAND_IN_REPORT": report,
        }
        flags = ["--strategy", strategy, "--self-check", "false"]
        outcome = module_pbsweep.run(HOT_MELT, samples, kept, *flags, env=env, **launch)
        return outcome, json.loads(report.read_text())

    return run


@pytest.fixture(scope="module")
def on_one_core(on_card):
    return on_card(2**16, "csv", cores=1)[0]


def digests(outcome, pattern):
    files = list(outcome.folder.glob(pattern))
    assert len(files) > 1
    return {f.relative_to(outcome.folder): hashlib.md5(f.read_bytes()).digest() for f in files}


def test_each_row_has_the_results_of_its_own_parameters(on_one_core):
    """By the formula of bench/stand_in/results.c."""
    rows = pd.read_csv(on_one_core.folder / "results.csv")
    assert (rows.instance == np.arange(6 * 2**16)).all()
    octaves = rows.iloc[:, 1:5].to_numpy().view(np.int64) * 2.0**-52
    level = 1 + abs(2 * (octaves @ [0.03, 0.05, 0.07, 0.09] % 1) - 1)
    np.testing.assert_allclose(rows.d50, 1e-4 * (0.39 + 0.71 * level), rtol=1e-11)


@pytest.mark.parametrize(
    ("cores", "rate", "strategy"),
    [(16, 0, "groups"), (5, 0, "items"), (3, 0, "blas"), (4, 3e5, "groups")],
    ids=["many-threads", "large-parts", "one-part-at-a-time", "several-launches-a-part"],
)
def test_the_files_do_not_depend_on_threads_or_timing(on_card, on_one_core, cores, rate, strategy):
    outcome, _ = on_card(2**16, "csv", cores=cores, rate=rate, strategy=strategy)
    # The length of a chunk follows the strategy's arithmetic.
    for pattern in ("*.csv", "results.zarr/*/[0-9]*") if strategy == "groups" else ("*.csv",):
        assert digests(outcome, pattern) == digests(on_one_core, pattern)


def test_a_part_is_queued_while_the_one_before_is_solved(on_card):
    _, accounts = on_card(2**18, "store", cores=2, rate=1e6)
    assert accounts["parts"] > 20
    assert accounts["parts_queued_ahead"] > accounts["parts"] / 2


def test_stiff_instances_are_solved_again_while_other_batches_go_on(pbsweep):
    outcome = pbsweep.run(SOME_STIFF)
    rows = pd.read_csv(outcome.folder / "results.csv")
    exact = rows.start**2 * rows.k / (rows.k - 2) * (np.exp(-2) - np.exp(-rows.k))
    np.testing.assert_allclose(rows.level, exact, rtol=1e-5)
    remarks = outcome.folder.glob("results.zarr/remarks/[0-9]*")
    stiff = np.concatenate([np.fromfile(chunk, np.uint8) & 4 for chunk in remarks])
    assert 0.1 < np.mean(stiff > 0) < 0.9
