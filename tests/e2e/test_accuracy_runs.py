"""What runs, checks and the library do about the numerical error.

The model is aggregation at a constant kernel from an exponential start. It stays exponential, with
a mean volume of 1 + k t / 2, so its volume follows a gamma distribution of shape 2.
"""

import ctypes
import json
import re
import shutil
from time import sleep

import numpy as np
import pytest
from scipy import stats

from harness import BINARY

OUTPUTS = ("number", "d50", "d90")
TIMES = (5, 20)
SEARCHED = 4096  # points of a fit's ranges, which outnumber the rest of its instances
SAMPLE = "analysis = pb.sample { vary = { k = pb.uniform(0.5, 2) }, samples = %d }"
# Only one instance in two hundred has the high rate, so no pilot is likely to hold one.
RARELY_FAST = "function(a, b, p) return p.k > 0.803 and p.k < 0.8105 and 3000 or p.k end"


def study(*fields, kernel='"k"', classes=24, times=TIMES):
    return f"""local pb = require "pbsweep"
    return pb.study {{
      model = pb.model {{
        parameters = {{ k = 1, start = 1 }},
        grid = pb.grid.geometric {{
          d_min = 0.125, ratio = 2, classes = {classes}, shape_factor = 1 }},
        initial = function(p)
          return pb.psd.exponential {{ mean_volume = p.start, volume = 1 }}
        end,
        aggregation = {{ kernel = {kernel} }},
      }},
      times = {{ {", ".join(map(str, times))} }},
      outputs = {{ "number", "d50", "d90" }},
      {", ".join(fields)}
    }}"""


def exact(output, k, time):
    mean = 1 + k * time / 2
    if output == "number":
        return 1 / mean
    return np.cbrt(mean * stats.gamma.ppf(int(output[1:]) / 100, 2))


def true_errors(outcome, rate=lambda k: k):
    worst = {}
    for row in outcome.rows():
        for output in OUTPUTS:
            time = float(row["time"])
            error = abs(float(row[output]) / exact(output, rate(float(row.get("k", 1))), time) - 1)
            worst[output, time] = max(worst.get((output, time), 0), error)
    return worst


def stated_errors(outcome):
    rows = outcome.rows("accuracy")
    return {(row["output"], float(row["time"])): float(row["error"]) for row in rows}


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def choice(outcome):
    return outcome.json()["accuracy"]["choice"]["resolution"]


@pytest.mark.parametrize("value", ["0", "1", "-1e-3", "true", "1%", "nan"])
def test_a_bad_flag(pbsweep, value):
    refused = pbsweep.check(study(), f"--accuracy={value}", status=2)
    assert "--accuracy must be a relative error" in refused.stderr


@pytest.mark.parametrize("value", ["0", "2", "true", '"high"', "0/0"])
def test_a_bad_field(pbsweep, value):
    refused = pbsweep.check(study(f"accuracy = {value}"), status=2)
    assert re.search(r"study.lua:\d+: accuracy must be a relative error", refused.stderr)


def test_a_run_knows_its_error_and_keeps_its_numbers(pbsweep):
    outcome = pbsweep.run(study(SAMPLE % 64))
    stated = stated_errors(outcome)
    for series, error in true_errors(outcome).items():
        assert error <= 2 * stated[series]
        assert error < 1e-3 or stated[series] <= 10 * error
    assert outcome.stderr.count("warning") == 1
    assert f"for {max(stated, key=stated.get)[0]} at time" in outcome.stderr
    assert "accuracy = 1e-3" in outcome.stderr
    assert "Numerical error" in (outcome.folder / "report.html").read_text()

    skipped = pbsweep.run(study(SAMPLE % 64, "accuracy = 1e-3"), "--accuracy", "false")
    assert "warning" not in skipped.stderr
    assert tables(skipped.folder).items() < tables(outcome.folder).items()
    assert not (skipped.folder / "accuracy.csv").exists()


def test_report_writes_the_errors_again(pbsweep):
    folder = pbsweep.run(study(SAMPLE % 64)).folder
    before = tables(folder)
    (folder / "accuracy.csv").unlink()
    assert "the grid's error" in pbsweep("report", folder).stderr
    assert tables(folder) == before


def test_results_without_an_error_gain_one_when_resumed(pbsweep):
    folder = pbsweep.run(study(SAMPLE % 64), "--accuracy", "false", output="out").folder
    assert "warning" not in pbsweep("report", folder).stderr
    resumed = pbsweep.run(study(SAMPLE % 64), "--resume", output="out")
    assert "accuracy.csv" in resumed.json()["files"]
    assert tables(folder) == tables(pbsweep.run(study(SAMPLE % 64)).folder)


def test_a_damaged_record_is_named(pbsweep):
    outcome = pbsweep.run(study())
    manifest = outcome.json()
    manifest["accuracy"]["pilot"]["errors"].pop()
    (outcome.folder / "run.json").write_text(json.dumps(manifest))
    assert '"accuracy" is damaged' in pbsweep("report", outcome.folder, status=2).stderr


def test_a_grid_that_ends_too_soon_voids_the_claim_of_a_sufficient_sample(pbsweep):
    ranges = "k = pb.uniform(0.5, 2), start = pb.uniform(0.5, 2)"
    sobol = study(f"analysis = pb.sobol {{ vary = {{ {ranges} }}, samples = 4096 }}", classes=14)
    coarse = pbsweep.run(sobol)
    assert "sufficed" not in coarse.stdout
    assert "The numerical error could change the indices of" in coarse.stdout
    assert "the grid ends at" in coarse.stderr
    accurate = pbsweep.run(sobol, "--accuracy", "1e-3")
    assert "The sample sufficed" in accurate.stdout
    assert "numerical error" not in accurate.stdout


def test_a_design_space_says_how_far_its_verdict_could_move(pbsweep):
    space = study(f"""analysis = pb.design_space {{
      over = {{ k = {{ 0.5, 1, 2 }} }}, vary = {{ start = pb.uniform(0.99, 1.01) }}, samples = 32,
      require = {{ d90 = {{ max = {exact("d90", 1, 20) * 1.02} }} }} }}""")
    coarse = pbsweep.run(space)
    assert coarse.column("chance", "design_space") == [1, 0, 0]
    least, most = re.search(r"95% anywhere from (\d) to (\d)", coarse.stdout).groups()
    assert int(least) <= 2 <= int(most)
    accurate = pbsweep.run(space, "--accuracy", "1e-3")
    assert accurate.column("chance", "design_space") == [1, 1, 0]
    assert "numerical error" not in accurate.stdout


@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
def test_an_accuracy_is_met(pbsweep, accuracy):
    outcome = pbsweep.run(study(SAMPLE % 64, f"accuracy = {accuracy}", classes=14))
    stated = stated_errors(outcome)
    assert max(stated.values()) <= accuracy
    for series, error in true_errors(outcome).items():
        assert error <= min(accuracy, 2 * stated[series])
    assert "warning" not in outcome.stderr
    description = outcome.json()["accuracy"]["choice"]["description"]
    assert description in outcome.stderr
    assert description in pbsweep("check", "study.lua").stdout


def test_the_studys_tolerance_is_an_upper_bound(pbsweep):
    def rtol(solver):
        return pbsweep.run(study("accuracy = 1e-2", solver)).json()["solver"]["rtol"]

    assert rtol("solver = { rtol = 1e-9 }") == 1e-9
    assert rtol("solver = { rtol = 0.5 }") < 1e-2


def test_an_accuracy_out_of_reach_leaves_no_folder(pbsweep):
    decay = """local pb = require "pbsweep"
    return pb.study { accuracy = 1e-8, times = { 1 }, model = pb.model {
      states = { c = { initial = 1, rate = function(p, s) return -s.c end } },
      outputs = { c = function(p, s) return s.c end } } }"""
    refused = pbsweep.run(decay, "--precision", "f32", status=2)
    assert "cannot be reached" in refused.stderr
    assert not refused.folder.exists()


def test_the_choice_is_the_same_with_any_cache(pbsweep, tmp_path):
    cache = {"PBSWEEP_CACHE": tmp_path / "cache"}
    cold = pbsweep.run(study(SAMPLE % 64, "accuracy = 1e-2"), env=cache)
    warm = pbsweep.run(study(SAMPLE % 64, "accuracy = 1e-2"), env=cache)
    entries = list((tmp_path / "cache/accuracy").iterdir())
    assert entries
    for entry in entries:
        entry.write_text("{}")
    damaged = pbsweep.run(study(SAMPLE % 64, "accuracy = 1e-2"), env=cache)
    assert cold.json() == warm.json() == damaged.json()
    assert tables(cold.folder) == tables(warm.folder) == tables(damaged.folder)


def test_resuming_keeps_the_choice_and_refuses_another_accuracy(pbsweep):
    first = choice(pbsweep.run(study(SAMPLE % 32), "--accuracy", "1e-2", output="out"))
    for flags in ["--accuracy", "1e-3"], []:
        refused = pbsweep.run(study(SAMPLE % 32), *flags, "--resume", output="out", status=2)
        assert "the accuracy was 0.01" in refused.stderr
    longer = pbsweep.run(study(SAMPLE % 64), "--accuracy", "1e-2", "--resume", output="out")
    assert choice(longer) == first
    assert "Solved 32 instances" in longer.stderr
    assert tables(longer.folder) == tables(
        pbsweep.run(study(SAMPLE % 64), "--accuracy", "1e-2").folder
    )


def test_shards_share_the_choice(pbsweep):
    text = study(SAMPLE % 64, "accuracy = 1e-2")
    for shard in "1/2", "0/2":
        joined = pbsweep.run(text, "--shard", shard, output="out")
    pbsweep("report", "out")
    assert joined.rows() == pbsweep.run(text).rows()
    assert max(stated_errors(joined).values()) <= 1e-2


def rare_rate(k):
    return 3000 if 0.803 < k < 0.8105 else k


def test_a_miss_is_solved_again(pbsweep):
    outcome = pbsweep.run(study(SAMPLE % 1024, "accuracy = 1e-2", kernel=RARELY_FAST))
    assert "solved again" in outcome.stderr
    assert max(true_errors(outcome, rare_rate).values()) <= 1e-2
    assert max(stated_errors(outcome).values()) <= 1e-2


def test_a_shard_that_misses_fails_with_advice(pbsweep):
    text = study(SAMPLE % 1024, "accuracy = 1e-2", kernel=RARELY_FAST)
    failed = pbsweep.run(text, "--shard", "0/1", output="out", status=1)
    assert "without --shard" in failed.stderr
    assert "was missed" in pbsweep("report", "out").stderr
    mended = pbsweep.run(text, "--resume", output="out")
    assert max(true_errors(mended, rare_rate).values()) <= 1e-2


def test_ranks_follow_each_choice(pbsweep):
    if not shutil.which("mpirun"):
        pytest.skip("needs Open MPI")
    mpirun = "mpirun --allow-run-as-root --oversubscribe --mca oob_tcp_if_include lo -n 2".split()  # noqa: SIM905
    text = study(SAMPLE % 1024, "accuracy = 1e-2", kernel=RARELY_FAST)
    assert tables(pbsweep.run(text, prefix=mpirun).folder) == tables(pbsweep.run(text).folder)


def fit_study(k):
    times = (2, 5, 10, 20)
    noise = (1.002, 0.998, 0.998, 1.002)
    rows = ", ".join(
        f"{{ time = {time}, d90 = {exact('d90', k, time) * factor} }}"
        for time, factor in zip(times, noise, strict=True)
    )
    ranges = "{ k = pb.loguniform(1e-3, 100) }"
    fields = f"vary = {ranges}, data = {{ {rows} }}, samples = {SEARCHED}, bootstrap = 0"
    return study(f"analysis = pb.fit {{ {fields} }}", times=times)


def test_a_fit_says_how_far_the_grid_moved_it(pbsweep):
    outcome = pbsweep.run(fit_study(3))
    (biased,) = outcome.column("value", "fit")
    assert abs(biased / 3 - 1) > 0.1
    moved = re.search(r"k would move to about (\S+) \(.* standard errors\)", outcome.stdout)
    assert abs(float(moved[1]) - 3) < abs(biased - 3) / 5


def test_a_fit_is_true_at_an_accuracy(pbsweep):
    outcome = pbsweep.run(fit_study(50), "--accuracy", "1e-3", output="out")
    assert outcome.json()["accuracy"]["choice"]["is_revised"]
    assert outcome.column("value", "fit") == [pytest.approx(50, rel=5e-3)]
    assert choice(outcome)["rtol"] <= 1e-6
    assert max(stated_errors(outcome).values()) <= 1e-3
    before = tables(outcome.folder)
    pbsweep.run(fit_study(50), "--accuracy", "1e-3", "--resume", output="out")
    assert tables(outcome.folder) == before


def test_a_fit_resumes_across_its_grids(pbsweep):
    whole = pbsweep.run(fit_study(50), "--accuracy", "1e-3")
    out = pbsweep.folder / "out"
    with pbsweep.start("run", "study.lua", "-o", out, "--accuracy", "1e-3") as process:
        journal = out / "evaluations.journal"
        while process.poll() is None and not journal.exists():
            sleep(0.001)
        # The link outlives the run, and holds all of its searches.
        kept = pbsweep.folder / "kept"
        kept.hardlink_to(journal)
        process.communicate()
    shutil.rmtree(out)
    pbsweep.write("out/evaluations.journal", kept.read_bytes()[:-100])
    resumed = pbsweep.run(fit_study(50), "--accuracy", "1e-3", "--resume", output="out")
    replayed = int(re.search(r"(\d+) instances were solved already", resumed.stderr)[1])
    assert replayed > 2 * SEARCHED
    assert tables(out) == tables(whole.folder)


def test_refine_sees_a_grid_that_ends_too_soon(pbsweep):
    outcome = pbsweep.check(study(classes=16, times=[400]), "--refine")
    for output in OUTPUTS:
        row = re.search(rf"^  {output} +(\S+)(?: m)? +(\S+) .* (\S+)%$", outcome.stdout, re.M)
        value, truth, percent = map(float, row.groups())
        assert truth == pytest.approx(exact(output, 1, 400), rel=5e-3)
        assert percent == pytest.approx(100 * (value / exact(output, 1, 400) - 1), rel=0.05)
    assert "the grid ends at" in outcome.stdout
    assert "reached the top class" in outcome.stderr


class Library:
    """A study that is loaded through the C API."""

    def __init__(self, text, accuracy):
        path = BINARY.parent.parent / "lib/libpbsweep.so"
        if not path.exists():
            pytest.skip("needs the shared library")
        self.api = api = ctypes.CDLL(str(path))
        api.pb_context_new.restype = ctypes.c_void_p
        api.pb_count.restype = ctypes.c_size_t
        api.pb_describe.restype = ctypes.c_char_p
        self.context, self.study = ctypes.c_void_p(api.pb_context_new()), ctypes.c_void_p()
        self.messages = []
        listener = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p)
        self.listener = listener(lambda _data, _kind, text: self.messages.append(text.decode()))
        api.pb_on_message(self.context, self.listener, None)
        assert api.pb_set_option(self.context, b"accuracy", accuracy) == 0
        loaded = ctypes.byref(self.study)
        assert api.pb_load(self.context, b"study.lua", text.encode(), None, loaded) == 0

    def evaluate(self, rates):
        values = np.array(rates, float)
        outputs = np.zeros((len(rates), len(TIMES), len(OUTPUTS)))
        volumes = np.zeros((len(rates), len(TIMES), self.api.pb_count(self.study, 3)))
        status = self.api.pb_evaluate(
            self.study,
            (ctypes.c_char_p * 1)(b"k"),
            ctypes.c_size_t(1),
            values.ctypes,
            ctypes.c_size_t(len(rates)),
            outputs.ctypes,
            None,
            volumes.ctypes if volumes.size else None,
        )
        assert status == 0
        return outputs, volumes

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.api.pb_context_free(self.context)


def test_every_call_meets_the_accuracy_in_the_written_classes():
    with Library(study("distributions = true"), b"1e-3") as library:
        described = json.loads(library.api.pb_describe(library.study))
        edges = np.array(described["distributions"]["axes"][0]["edges"])
        for rates in [0.8, 1.2], [1.0], [30.0, 0.1]:
            outputs, volumes = library.evaluate(rates)
            for (point, time, output), value in np.ndenumerate(outputs):
                truth = exact(OUTPUTS[output], rates[point], TIMES[time])
                assert value == pytest.approx(truth, rel=1e-3)
            passing = stats.gamma.cdf(edges[1:] ** 3, 2, scale=1 + rates[0] * TIMES[-1] / 2)
            assert np.cumsum(volumes[0, -1]) == pytest.approx(passing, abs=3e-3)
        assert sum("pbsweep chose" in message for message in library.messages) == 2


def test_the_first_call_warns_of_the_written_grids_error():
    with Library(study(), None) as library:
        library.evaluate([1.0])
        assert sum("the grid's error" in message for message in library.messages) == 1
        library.evaluate([2.0])
        assert sum("the grid's error" in message for message in library.messages) == 1
