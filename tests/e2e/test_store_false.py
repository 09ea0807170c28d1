"""A study with store = false has the analysis of a stored one, however it was run."""

import re
import shutil
import signal
import time

import pytest

from coalescence import RANGES, solved, study

SOBOL, SOBOL_COUNT = f"pb.sobol {{ vary = {RANGES}, samples = 16384 }}", 65536
SPACE = """pb.design_space { over = { b = { 0.5, 1, 2 } }, vary = { n0 = pb.uniform(1, 3) },
  samples = 300, require = { number = { min = 0.3 } } }"""


def stored(analysis, more=""):
    return study(analysis, f"csv = false, {more}").replace("distributions = true,", "")


def unstored(analysis, more=""):
    return stored(analysis, more).replace("csv = false", "store = false")


def tables(outcome):
    return {path.name: path.read_bytes() for path in outcome.folder.glob("*.csv")}


@pytest.fixture(scope="module")
def whole(module_pbsweep):
    return module_pbsweep.run(unstored(SOBOL))


@pytest.fixture
def copy(pbsweep, whole):
    return shutil.copytree(whole.folder, pbsweep.folder / "out")


def test_it_has_all_but_the_instances(pbsweep, whole):
    names = {path.name for path in whole.folder.glob("[!.]*")}
    assert names - tables(whole).keys() == {"plots", "report.html", "run.json", "sums.bin"}
    assert tables(whole).keys() == {"accuracy.csv", "sensitivity.csv"}
    kept = pbsweep.run(stored(SOBOL))
    assert tables(whole) == tables(kept)
    assert whole.stdout.split("Written")[0] == kept.stdout.split("Written")[0]
    plots = [{path.name for path in it.folder.glob("plots/*")} for it in (whole, kept)]
    assert plots[0] == plots[1]


@pytest.mark.parametrize(
    ("analysis", "more"),
    [
        (f"pb.morris {{ vary = {RANGES}, trajectories = 50 }}", ""),
        (f"pb.sobol {{ vary = {RANGES}, samples = 2 }}", ""),
        (f"pb.sobol {{ vary = {RANGES}, samples = 512 }}", "solver = { max_steps = 8 }"),
        (SPACE, ""),
    ],
)
def test_the_same_tables_and_warnings(pbsweep, analysis, more):
    runs = [pbsweep.run(text(analysis, more), status=None) for text in (stored, unstored)]
    assert runs[0].status == runs[1].status == (3 if more else 0)
    assert tables(runs[0]) == tables(runs[1])
    warnings = [re.findall("warning: .*", run.stderr) for run in runs]
    assert warnings[0] == warnings[1]


def test_percentiles_lie_within_the_stated_bound(pbsweep):
    sample = f"pb.sample {{ vary = {RANGES}, samples = 5000 }}"
    exact, near = pbsweep.run(stored(sample)), pbsweep.run(unstored(sample))
    bound = float(re.search(r"lie within ([\d.e-]+)%", near.stdout)[1]) / 100
    assert bound < 1e-3 and "histograms" not in exact.stdout
    for column, error in {"mean": 0, "sd": 0, "p05": bound, "p50": bound, "p95": bound}.items():
        expected = pytest.approx(exact.column(column, "summary"), rel=error, abs=0)
        assert near.column(column, "summary") == expected


def test_report_writes_it_all_again(pbsweep, whole, copy):
    for name in "sensitivity.csv", "report.html":
        (copy / name).unlink()
    pbsweep("report", copy)
    for name in "sensitivity.csv", "report.html":
        assert (copy / name).read_bytes() == (whole.folder / name).read_bytes()


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT])
def test_it_resumes(pbsweep, whole, sent):
    path, out = pbsweep.write("study.lua", unstored(SOBOL)), pbsweep.folder / "out"
    with pbsweep.start("run", path, "-o", out) as process:
        while not (out / "run.json").exists() and process.poll() is None:
            time.sleep(0.001)
        # Sums are saved once a second, so the run is slowed to last that long.
        while not (out / "sums.bin").exists() and process.poll() is None:
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.3)
            process.send_signal(signal.SIGCONT)
            time.sleep(0.01)
        process.send_signal(sent)
        process.communicate()
    resumed = pbsweep.run(path, "--resume", output="out")
    assert solved(resumed) < SOBOL_COUNT
    assert tables(resumed) == tables(whole)
    assert (out / "sums.bin").read_bytes() == (whole.folder / "sums.bin").read_bytes()


@pytest.mark.parametrize(("samples", "reused"), [(512, 2048), (128, 0)])
def test_it_can_be_extended(pbsweep, whole, samples, reused):
    pbsweep.run(unstored(SOBOL.replace("16384", str(samples))), output="out")
    more = pbsweep.run(unstored(SOBOL), "--resume", output="out")
    assert solved(more) == SOBOL_COUNT - reused
    assert tables(more) == tables(whole)


def test_a_sample_goes_on_from_the_middle_of_a_chunk(pbsweep):
    few, many = (unstored(f"pb.sample {{ vary = {RANGES}, samples = {n} }}") for n in (77, 3001))
    pbsweep.run(few, output="out")
    more = pbsweep.run(many, "--resume", output="out")
    assert solved(more) == 3001 - 77
    assert tables(more) == tables(pbsweep.run(many))


def test_damaged_sums_are_not_believed(pbsweep, whole, copy):
    sums = bytearray((copy / "sums.bin").read_bytes())
    sums[5000] ^= 1
    (copy / "sums.bin").write_bytes(sums)
    assert "is damaged" in pbsweep("report", copy, status=1).stderr
    again = pbsweep.run(unstored(SOBOL), "--resume", output="out")
    assert "is damaged" in again.stderr and tables(again) == tables(whole)


@pytest.mark.skipif(not shutil.which("mpirun"), reason="needs Open MPI")
def test_two_ranks(pbsweep, whole):
    local = ["--mca", "oob_tcp_if_include", "lo"]
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", *local, "-n", 2]
    both = pbsweep.run(unstored(SOBOL), prefix=mpirun)
    assert tables(both) == tables(whole)
    assert (both.folder / "sums.bin").read_bytes() == (whole.folder / "sums.bin").read_bytes()


def test_one_kind_of_results_replaces_the_other_only_by_force(pbsweep, copy):
    small = f"pb.sobol {{ vary = {RANGES}, samples = 8 }}"
    assert (
        "only the analysis" in pbsweep.run(stored(SOBOL), "--resume", output="out", status=2).stderr
    )
    pbsweep.run(stored(small), "--force", output="out")
    assert not (copy / "sums.bin").exists()
    pbsweep.run(unstored(small), "--force", output="out")
    assert not (copy / "results.zarr").exists()


def test_check_gives_the_size(pbsweep, whole):
    said = re.search(r"about ([\d.]+) ([kM])B in sums.bin", pbsweep.check(unstored(SOBOL)).stdout)
    size = float(said[1]) * {"k": 1e3, "M": 1e6}[said[2]]
    assert size == pytest.approx((whole.folder / "sums.bin").stat().st_size, rel=0.1)


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (unstored("pb.sweep { b = { 1, 2 } }"), [], "needs its instances"),
        (unstored("nil"), [], "needs its instances"),
        (unstored(SOBOL, "csv = true"), [], "csv = true keeps each instance"),
        (study(SOBOL, "store = false"), [], "distributions = true keeps each instance"),
        (study(SOBOL, "store = 0"), [], "store must be"),
        (unstored(SOBOL), ["--shard", "0/2"], "cannot be cut into shards"),
    ],
)
def test_refusals(pbsweep, text, flags, words):
    assert words in pbsweep.run(text, *flags, status=2).stderr
