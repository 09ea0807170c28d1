"""Shards, MPI ranks and several devices give the files of a plain run."""

import re
import shlex
import shutil
import signal
import time

import pytest

from coalescence import RANGES, csv_files, receipts, sampled, solved, study
from harness import BINARY, ROOT

STUDY, COUNT = sampled("sobol", 8192), 32768
DATA = "{ { time = 1, number = 0.88 }, { time = 2, number = 0.52 }, { time = 4, number = 0.3 } }"
FIT = study(f"pb.fit {{ vary = {RANGES}, data = {DATA}, samples = 8192, bootstrap = 1000 }}")
TWO_DEVICES = {"POCL_DEVICES": "pthread pthread"}


@pytest.fixture(scope="module")
def plain(module_pbsweep):
    return csv_files(module_pbsweep.run(STUDY).folder)


@pytest.fixture(scope="module")
def plain_fit(module_pbsweep):
    return module_pbsweep.run(FIT)


@pytest.fixture
def mpirun():
    if not shutil.which("mpirun"):
        pytest.skip("needs Open MPI")
    local = ["--mca", "oob_tcp_if_include", "lo"]
    return [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        *local,
        "-n",
        2,
    ]


def shares(outcome):
    return [int(count) for count in re.findall(r"^  (\d+) on ", outcome.stderr, re.MULTILINE)]


def test_three_shards_at_once(pbsweep, plain):
    path = pbsweep.write("study.lua", STUDY)
    shards = [pbsweep.start("run", path, "-o", "out", "--shard", f"{i}/3") for i in range(3)]
    messages = [shard.communicate()[1] for shard in shards]
    assert [shard.returncode for shard in shards] == [0, 0, 0], messages
    assert sum(int(re.search(r"Solved (\d+)", text)[1]) for text in messages) == COUNT
    pbsweep("report", "out")
    assert csv_files(pbsweep.folder / "out") == plain


def test_missing_shards_are_listed(pbsweep, plain):
    done = sum(solved(pbsweep.run(STUDY, "--shard", f"{i}/6", output="out")) for i in (4, 1))
    assert "Missing shards: 0,2-3,5." in pbsweep("report", "out", status=1).stderr
    assert not (pbsweep.folder / "out/results.csv").exists()
    assert solved(pbsweep.run(STUDY, "--shard", "4/6", output="out")) == 0
    rest = pbsweep.run(STUDY, "--resume", output="out")
    assert solved(rest) == COUNT - done
    assert csv_files(rest.folder) == plain


def test_a_shard_of_another_study_is_refused(pbsweep):
    pbsweep.run(STUDY, "--shard", "0/9", output="out")
    other = pbsweep.run(STUDY, "--shard", "1/9", "--set", "unused=2", output="out", status=2)
    assert "unused" in other.stderr


def test_forced_shards_replace_another_study_but_not_each_other(pbsweep, plain):
    pbsweep.run(sampled("sample", 4), output="out")
    for shard in "1/2", "0/2":
        pbsweep.run(STUDY, "--shard", shard, "--force", output="out")
    pbsweep("report", "out")
    assert csv_files(pbsweep.folder / "out") == plain


def test_more_shards_than_instances(pbsweep):
    two = study("pb.cases { { b = 1, n0 = 1 }, { b = 2, n0 = 3 } }")
    for i in range(3):
        pbsweep.run(two, "--shard", f"{i}/3", output="out")
    pbsweep("report", "out")
    assert csv_files(pbsweep.folder / "out") == csv_files(pbsweep.run(two).folder)


def test_two_devices(pbsweep, plain):
    both = pbsweep.run(STUDY, "--device", "all", env=TWO_DEVICES)
    assert len(shares(both)) == 2 and min(shares(both)) > 0 and sum(shares(both)) == COUNT
    assert csv_files(both.folder) == plain


def test_two_ranks(pbsweep, plain, mpirun):
    both = pbsweep.run(STUDY, prefix=mpirun)
    assert len(shares(both)) == 2 and sum(shares(both)) == COUNT
    assert both.stdout.count("Written to") == 1
    assert csv_files(both.folder) == plain


def test_each_rank_has_its_own_device(pbsweep, mpirun):
    both = pbsweep.run(sampled("sample", 64), prefix=mpirun, env=TWO_DEVICES)
    assert "(rank 0, device 0," in both.stderr and "(rank 1, device 1," in both.stderr


def test_interrupted_ranks_resume(pbsweep, plain, mpirun):
    out = pbsweep.folder / "out"
    with pbsweep.start("run", pbsweep.write("study.lua", STUDY), "-o", out, prefix=mpirun) as ranks:
        while not receipts(out) and ranks.poll() is None:
            time.sleep(0.001)
        ranks.send_signal(signal.SIGTERM)
        ranks.communicate()
    receipts(out)[0].unlink()
    assert solved(pbsweep.run(STUDY, "--resume", output="out", prefix=mpirun)) > 0
    assert csv_files(out) == plain


def test_ranks_report_bad_input_once(pbsweep, mpirun):
    refused = pbsweep.run(STUDY, "--set", "misspelt=1", prefix=mpirun, status=2)
    assert refused.stderr.count("misspelt") == 1


def test_ranks_must_agree_on_the_study(pbsweep, mpirun):
    differently = ["sh", "-c", 'exec "$@" --set "unused=$OMPI_COMM_WORLD_RANK"', "sh"]
    refused = pbsweep.run(STUDY, prefix=[*mpirun, *differently], status=2)
    assert "rank 1" in refused.stderr and "unused" in refused.stderr


@pytest.mark.parametrize("way", ["devices", "ranks"])
def test_a_fit_is_shared(pbsweep, plain_fit, request, way):
    if way == "devices":
        both = pbsweep.run(FIT, "--device", "all", env=TWO_DEVICES)
    else:
        both = pbsweep.run(FIT, prefix=request.getfixturevalue("mpirun"))
    assert len(shares(both)) == 2 and min(shares(both)) > 0
    assert sum(shares(both)) == solved(both) > 8192
    assert csv_files(both.folder) == csv_files(plain_fit.folder)


def on_rank(pbsweep, rank, **env):
    """A launcher that gives one rank the library of faults, and these variables."""
    library = BINARY.parent.parent / "tests/libfaults.so"
    if not library.exists():
        pytest.skip("needs a build with the tests")
    env["LD_PRELOAD"] = shutil.copy(library, pbsweep.folder)
    words = shlex.join(f"{name}={value}" for name, value in env.items())
    return ["sh", "-c", f'[ $OMPI_COMM_WORLD_RANK != {rank} ] || export {words}; exec "$@"', "sh"]


@pytest.mark.parametrize("rank", [0, 1])
def test_a_device_that_fails_on_one_rank_ends_a_fit(pbsweep, plain_fit, mpirun, rank):
    """Three launches each compile the kernels, check the device and solve a first batch."""
    launcher = [*mpirun, *on_rank(pbsweep, rank, FAULT="clEnqueueNDRangeKernel:10+")]
    failed = pbsweep.run(FIT, output="out", prefix=launcher, status=1)
    assert "CL_OUT_OF_RESOURCES" in failed.stderr and ("rank 1" in failed.stderr) == rank
    resumed = pbsweep.run(FIT, "--resume", output="out", prefix=mpirun)
    assert "were solved already" in resumed.stderr
    assert csv_files(failed.folder) == csv_files(plain_fit.folder)


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.parametrize("text", [FIT, sampled("sobol", 2048)], ids=["fit", "sobol"])
def test_a_rank_without_memory_ends_all(pbsweep, mpirun, text, rank):
    log = pbsweep.folder / "calls.txt"
    pbsweep.run(text)  # later runs find its error in the cache, and so allocate alike
    pbsweep.run(text, prefix=[*mpirun, *on_rank(pbsweep, rank, FAULT_LOG=log)])
    names = [line.split()[0] for line in log.read_text().splitlines()]
    first_launch = names[: names.index("clEnqueueNDRangeKernel")].count("allocation")
    opening = names[: names.index("clCreateContext")].count("allocation")
    for allocation in opening // 2, opening + 1, first_launch - 3, first_launch + 1:
        launcher = on_rank(pbsweep, rank, FAULT=f"allocation:{allocation}+")
        failed = pbsweep.run(text, prefix=["timeout", 60, *mpirun, *launcher], status=1)
        assert "out of memory" in failed.stderr, allocation


def test_the_sbatch_script_solves_shards_and_joins_them(pbsweep, plain):
    words = 3, "my results", pbsweep.write("study.lua", STUDY)
    on_path = ["sh", "-c", 'PATH=${1%/*}:$PATH; shift; exec bash "$0" "$@"']
    script = [*on_path, ROOT / "scripts/pbsweep.sbatch"]
    for task in 2, 0:
        pbsweep(*words, prefix=script, env={"SLURM_ARRAY_TASK_ID": task})
    assert "Missing shards: 1." in pbsweep(*words, prefix=script, status=1).stderr
    pbsweep(*words, prefix=script, env={"SLURM_ARRAY_TASK_ID": 1})
    pbsweep(*words, prefix=script)
    assert csv_files(pbsweep.folder / "my results") == plain
