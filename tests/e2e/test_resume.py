"""Nothing is lost: interruptions, full disks, damage, and studies that grow or change."""

import json
import random
import shutil
import signal
import time

import pytest

from coalescence import csv_files, receipts, sampled, solved, study
from harness import on_small_disk

SMALL, SMALL_COUNT = sampled("sobol", 256), 1024
LONG, LONG_COUNT = sampled("sobol", 16384), 65536


@pytest.fixture(scope="module")
def small(module_pbsweep):
    return module_pbsweep.run(SMALL)


@pytest.fixture(scope="module")
def long(module_pbsweep):
    return module_pbsweep.run(LONG)


@pytest.fixture
def stored(pbsweep, small):
    """A copy of the small study's results, in the folder `out`."""
    return shutil.copytree(small.folder, pbsweep.folder / "out")


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def start_long(pbsweep, chunks):
    """The long study's process, once `out` has that many chunks."""
    process = pbsweep.start("run", pbsweep.write("study.lua", LONG), "-o", "out", "--resume")
    while len(receipts(pbsweep.folder / "out")) < chunks and process.poll() is None:
        time.sleep(0.001)
    return process


def test_killed_at_random_moments(pbsweep, long):
    chance = random.Random(1)
    for chunks in 0, 0, 1, 2, 4, 7, 11, 16, 16:
        with start_long(pbsweep, chunks) as process:
            time.sleep(chance.uniform(0, 0.02 if chunks else 0.3))
            process.kill()
    assert csv_files(pbsweep.run(LONG, "--resume", output="out").folder) == csv_files(long.folder)
    assert not list(pbsweep.folder.rglob("*.part"))


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_resuming_solves_only_what_is_missing(pbsweep, long, sent):
    out = pbsweep.folder / "out"
    with start_long(pbsweep, 1) as process:
        process.send_signal(sent)
        _, stderr = process.communicate()
    if sent != signal.SIGKILL:
        assert process.returncode == 1
        assert "interrupted" in stderr and "--resume" in stderr
    assert not (out / "results.csv").exists()
    kept = len(receipts(out)) * json.loads((out / "run.json").read_text())["chunk_length"]
    resumed = pbsweep.run(LONG, "--resume", output="out")
    assert kept > 0 and solved(resumed) == LONG_COUNT - kept
    assert csv_files(out) == csv_files(long.folder)


def test_two_runs_cannot_write_the_same_batch(pbsweep, long):
    with start_long(pbsweep, 1) as first:
        first.send_signal(signal.SIGSTOP)
        try:
            for flags in ["--resume"], ["--force"], ["--shard", "1/2"]:
                assert "another run" in pbsweep.run(LONG, *flags, output="out", status=2).stderr
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode == 0
    assert csv_files(pbsweep.folder / "out") == csv_files(long.folder)


@pytest.mark.parametrize("kilobytes", [4, 60, 400, 900, 1400])
def test_full_disk(pbsweep, small, kilobytes):
    full = pbsweep.run(SMALL, output="disk", prefix=on_small_disk(f"size={kilobytes}k"), status=1)
    assert "No space left on device" in full.stderr
    kept = len(receipts(pbsweep.folder / "out")) * small.json()["chunk_length"]
    resumed = pbsweep.run(SMALL, "--resume", output="out")
    assert solved(resumed) == SMALL_COUNT - kept
    assert csv_files(resumed.folder) == csv_files(small.folder)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "flipped": flip_a_bit,
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "removed": lambda path: path.unlink(),
    "misplaced": lambda path: shutil.copy(path.with_name(path.name.replace("3", "2")), path),
}


@pytest.mark.parametrize("file", ["number/3.0", "b/3", "distribution/3.0.0", "status/receipt.3"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_chunk_is_solved_again(pbsweep, small, stored, file, damage):
    path, length = stored / "results.zarr" / file, small.json()["chunk_length"]
    intact = path.read_bytes()
    DAMAGE[damage](path)
    assert f"{3 * length}-{4 * length - 1}" in pbsweep("report", stored, status=1).stderr
    assert solved(pbsweep.run(SMALL, "--resume", output="out")) == length
    assert path.read_bytes() == intact
    assert csv_files(stored) == csv_files(small.folder)


def test_report_restores_all_but_the_chunks(pbsweep, stored):
    before = snapshot(stored)
    for name in "results.csv", "report.html", "results.zarr/.zmetadata", "results.zarr/time/0":
        (stored / name).unlink()
    flip_a_bit(stored / "results.zarr/b/.zarray")
    shutil.rmtree(stored / "plots")
    pbsweep("report", stored)
    assert snapshot(stored) == before


@pytest.mark.parametrize(
    ("old", "new", "flags", "named"),
    [
        ("", "", ["--set", "unused=2"], "'unused' was 1 and is now 2"),
        ("", "", ["--precision", "f32"], "was f64 and is now f32"),
        ("2, 4 }", "2, 5 }", [], "times"),
        ("uniform(1, 3)", "uniform(1, 4)", [], "ranges"),
        ("samples = 256,", "samples = 256, seed = 5", [], "seed"),
        ("samples = 256", "samples = 128", [], "can only grow"),
        ("return p.b end", "return 2 * p.b end", [], "2 * p.b"),
        ('"d43", ', "", [], "outputs"),
        ("distributions = true", "solver = { rtol = 1e-4 }", [], "solver"),
    ],
)
def test_changed_study_is_refused(pbsweep, stored, old, new, flags, named):
    before = snapshot(stored)
    changed = SMALL.replace(old, new)
    assert named in pbsweep.run(changed, "--resume", *flags, output="out", status=2).stderr
    assert snapshot(stored) == before


@pytest.mark.parametrize("change", [("p.b end", "2 * p.b end"), ("ratio = 2", "ratio = 3")])
def test_more_samples_hide_no_other_change(pbsweep, stored, change):
    grown = sampled("sobol", 512).replace(*change)
    assert "changed" in pbsweep.run(grown, "--resume", output="out", status=2).stderr


def test_changed_input_file_is_refused(pbsweep):
    listed = study('pb.cases "cases.csv"')
    pbsweep.write("cases.csv", "b,n0\n1,2\n2,3\n")
    pbsweep.run(listed, output="out")
    pbsweep.write("cases.csv", "b,n0\n1,2\n2,4\n")
    assert "cases.csv has changed" in pbsweep.run(listed, "--resume", output="out", status=2).stderr


@pytest.mark.parametrize(
    ("kind", "first", "then", "group"),
    [
        ("sobol", 128, 256, 4),
        ("sobol", 8, 1024, 4),
        ("sample", 1001, 1500, 1),
        ("sample", 3, 999, 1),
    ],
)
def test_more_samples_reuse_every_instance(pbsweep, kind, first, then, group):
    pbsweep.run(sampled(kind, first), output="out")
    grown = pbsweep.run(sampled(kind, then), "--resume", output="out")
    assert solved(grown) == (then - first) * group
    assert csv_files(grown.folder) == csv_files(pbsweep.run(sampled(kind, then)).folder)


def test_an_unfinished_study_can_grow(pbsweep, long, small, stored):
    receipts(stored)[0].unlink()
    grown = pbsweep.run(LONG, "--resume", output="out")
    assert solved(grown) == LONG_COUNT - SMALL_COUNT + small.json()["chunk_length"]
    assert csv_files(stored) == csv_files(long.folder)


def test_a_latin_hypercube_cannot_grow(pbsweep):
    pbsweep.run(sampled("sample", 8, 'method = "lhs"'), output="out")
    refused = pbsweep.run(
        sampled("sample", 9, 'method = "lhs"'), "--resume", output="out", status=2
    )
    assert "Latin hypercube" in refused.stderr


def test_the_csv_can_be_dropped_and_asked_for_again(pbsweep, small, stored):
    without = pbsweep.run(sampled("sobol", 256, more="csv = false"), "--resume", output="out")
    assert solved(without) == 0 and not (stored / "results.csv").exists()
    assert solved(pbsweep.run(SMALL, "--resume", output="out")) == 0
    assert csv_files(stored) == csv_files(small.folder)


def test_force_removes_only_its_own_files(pbsweep, stored):
    assert "--resume" in pbsweep.run(SMALL, output="out", status=2).stderr
    mine = ["notes.txt", "summary.csv", "plots/mine.svg", "results.zarr/d43/notes.txt"]
    for name in mine:
        pbsweep.write(f"out/{name}", "mine")
    other = study("pb.sweep { b = { 1, 2 }, n0 = { 1, 2 } }")
    assert len(pbsweep.run(other, "--force", output="out").rows()) == 16
    assert not (stored / "sensitivity.csv").exists()
    assert (
        "summary.csv" in pbsweep.run(sampled("sample", 4), "--force", output="out", status=2).stderr
    )
    assert [(stored / name).read_text() for name in mine] == ["mine"] * len(mine)


def test_an_edited_manifest_cannot_remove_other_files(pbsweep, stored):
    outside = [pbsweep.write(name, "mine") for name in ("kept.svg", "kept/0", "out/notes.txt")]
    manifest = json.loads((stored / "run.json").read_text())
    manifest["files"] += ["../kept.svg", "plots/../../kept.svg", "notes.txt"]
    manifest["arrays"] += ["../../kept"]
    (stored / "run.json").write_text(json.dumps(manifest))
    pbsweep.run(SMALL, "--force", output="out")
    assert all(path.exists() for path in outside)


def test_a_damaged_manifest_is_named(pbsweep, small, stored):
    (stored / "run.json").write_text((stored / "run.json").read_text()[:500])
    assert "run.json" in pbsweep("report", stored, status=2).stderr
    assert "run.json" in pbsweep.run(SMALL, "--resume", output="out", status=2).stderr
    assert csv_files(pbsweep.run(SMALL, "--force", output="out").folder) == csv_files(small.folder)
