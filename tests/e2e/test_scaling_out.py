"""Shards, MPI ranks and several devices give the files of a plain run."""

import re
import shutil
import signal
import time

import pytest

from coalescence import csv_files, receipts, sampled, solved, study
from harness import ROOT

STUDY, COUNT = sampled("sobol", 8192), 32768
TWO_DEVICES = {"POCL_DEVICES": "pthread pthread"}


@pytest.fixture(scope="module")
def plain(module_pbsweep):
    return csv_files(module_pbsweep.run(STUDY).folder)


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
