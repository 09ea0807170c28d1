"""A fit that is interrupted goes on from its journal, and gives the files of a plain run."""

import re
import shutil
import signal
import time

import pytest

from coalescence import RANGES, csv_files, exact_number, sampled, solved, study

JOURNAL = "evaluations.journal"
TWO_DEVICES = {"POCL_DEVICES": "pthread pthread"}
ROWS = ", ".join(
    f"{{ time = {t}, number = {exact_number(1.5, 2.5, t) * error} }}"
    for t, error in zip((1, 2, 3, 4, 5), (1.01, 0.98, 1.02, 1, 0.99), strict=True)
)
FIT = study(f"pb.fit {{ vary = {RANGES}, data = {{ {ROWS} }}, samples = 8192, bootstrap = 2000 }}")


@pytest.fixture(scope="module")
def plain(module_pbsweep):
    return module_pbsweep.run(FIT)


@pytest.fixture(scope="module")
def total(module_pbsweep):
    """The instances of the whole fit. Only one on several devices says how many it solved."""
    return solved(module_pbsweep.run(FIT, "--device", "all", env=TWO_DEVICES))


@pytest.fixture(scope="module")
def unfinished(module_pbsweep):
    interrupt(module_pbsweep, 1e6)
    return module_pbsweep.folder / "out"


@pytest.fixture
def out(pbsweep, unfinished):
    """A copy of a killed fit's folder."""
    return shutil.copytree(unfinished, pbsweep.folder / "out")


def size(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def interrupt(pbsweep, journal_bytes, flag="--resume", sent=signal.SIGKILL):
    """Fits into `out`, and sends a signal once the journal is that long. Returns stderr."""
    with pbsweep.start("run", pbsweep.write("study.lua", FIT), "-o", "out", flag) as process:
        while size(pbsweep.folder / "out" / JOURNAL) < journal_bytes and process.poll() is None:
            time.sleep(0.0005)
        process.send_signal(sent)
        stderr = process.communicate()[1]
    assert process.returncode == (-sent if sent == signal.SIGKILL else 1), stderr
    return stderr


def reused(outcome):
    match = re.search(r"(\d+) instances were solved already", outcome.stderr)
    return int(match[1]) if match else 0


def resume(pbsweep, plain):
    """Finishes the fit in `out`, and returns how many instances it did not solve again."""
    outcome = pbsweep.run(FIT, "--resume", output="out")
    assert csv_files(outcome.folder) == csv_files(plain.folder)
    assert outcome.json("fit") == plain.json("fit")
    assert not (outcome.folder / JOURNAL).exists()
    return reused(outcome)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_killed_again_and_again(pbsweep, plain):
    for journal_bytes in 1, 1e4, 1e6, 8e6, 12e6:
        interrupt(pbsweep, journal_bytes)
    assert resume(pbsweep, plain) > 8192


def test_killed_while_writing_its_results(pbsweep, plain, total):
    for name in "results.zarr", "fit.csv", "plots":
        shutil.rmtree(pbsweep.folder / "out", ignore_errors=True)
        with pbsweep.start("run", pbsweep.write("study.lua", FIT), "-o", "out") as process:
            while not (pbsweep.folder / "out" / name).exists() and process.poll() is None:
                pass
            process.kill()
        had_ended = not (pbsweep.folder / "out" / JOURNAL).exists()
        assert resume(pbsweep, plain) == (0 if had_ended else total)


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_says_what_was_kept(pbsweep, plain, sent):
    stderr = interrupt(pbsweep, 1e5, sent=sent)
    kept = int(re.search(rf"(\d+) solved instances are kept in out/{JOURNAL}", stderr)[1])
    assert "interrupted" in stderr and "--resume" in stderr
    assert resume(pbsweep, plain) == kept > 0


@pytest.mark.parametrize(
    ("damage", "keeps_some"),
    [
        (lambda whole: whole[: len(whole) // 2], True),
        (lambda whole: whole[:-5000] + bytes(5000), True),
        (lambda whole: whole[:-900] + bytes([whole[-900] ^ 1]) + whole[-899:], True),
        (lambda whole: whole + b"\xff" * 100, True),
        (lambda whole: whole[:300], False),
        (lambda whole: whole[:10], False),
        (lambda whole: bytes(len(whole)), False),
    ],
    ids=["torn", "zeroed end", "flipped bit", "junk", "torn study", "torn header", "zeroed"],
)
def test_a_damaged_journal_counts_up_to_the_damage(pbsweep, plain, out, damage, keeps_some):
    (out / JOURNAL).write_bytes(damage((out / JOURNAL).read_bytes()))
    assert (resume(pbsweep, plain) > 0) == keeps_some


def test_a_torn_journal_is_mended_for_the_next_interruption(pbsweep, plain, out):
    (out / JOURNAL).write_bytes((out / JOURNAL).read_bytes()[:500_000])
    kept = int(re.search(r"(\d+) solved", interrupt(pbsweep, 1.5e6, sent=signal.SIGINT))[1])
    assert resume(pbsweep, plain) == kept


@pytest.mark.parametrize(
    ("text", "flags", "named"),
    [
        (FIT, [], "--resume"),
        (FIT.replace("time = 5", "time = 6"), ["--resume"], "cannot go on"),
        (FIT.replace("8192", "4096"), ["--resume"], "cannot go on"),
        (FIT.replace("return p.b", "return 2 * p.b"), ["--resume"], "cannot go on"),
        (FIT, ["--resume", "--set", "unused=2"], "unused"),
        (FIT, ["--resume", "--precision", "f32"], "precision"),
        (sampled("sobol", 4), [], "unfinished run"),
        (sampled("sobol", 4), ["--resume"], "cannot go on"),
    ],
    ids=["no flag", "data", "search", "law", "set", "precision", "sobol", "sobol resumed"],
)
def test_another_study_is_refused(pbsweep, out, text, flags, named):
    before = snapshot(out)
    assert named in pbsweep.run(text, *flags, output="out", status=2).stderr
    assert snapshot(out) == before


def test_force_drops_the_journal(pbsweep, out):
    assert reused(pbsweep.run(FIT, "--force", output="out")) == 0
    interrupt(pbsweep, 1e5, "--force")
    pbsweep.run(sampled("sobol", 4), "--force", output="out")
    assert not (out / JOURNAL).exists()


def test_old_results_stay_until_a_forced_fit_is_done(pbsweep, plain):
    out = pbsweep.run(sampled("sobol", 4), output="out").folder
    old = snapshot(out)
    interrupt(pbsweep, 1e5, "--force")
    interrupt(pbsweep, 1e6)
    assert old.items() <= snapshot(out).items()
    assert resume(pbsweep, plain) > 0
    assert not (out / "sensitivity.csv").exists()


def test_a_file_of_the_journals_name_is_left_alone(pbsweep):
    mine = pbsweep.write(f"out/{JOURNAL}", "my own notes")
    assert "in the way" in pbsweep.run(FIT, "--force", output="out", status=2).stderr
    pbsweep.run(sampled("sobol", 4), "--force", output="out")
    assert mine.read_text() == "my own notes"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (FIT.replace("number = 0", "numbr = 0"), []),
        (FIT, ["--shard", "0/2"]),
        (FIT, ["--device", "no such device"]),
    ],
    ids=["data", "shard", "device"],
)
def test_bad_input_leaves_no_folder(pbsweep, text, flags):
    pbsweep.run(text, *flags, output="new/out", status=2)
    assert not (pbsweep.folder / "new").exists()


def test_a_fit_that_cannot_succeed_leaves_nothing_to_resume(pbsweep):
    failed = pbsweep.run(FIT.replace("return p.b", "return -p.b"), output="new/out", status=1)
    assert "nowhere in the ranges" in failed.stderr and "--resume" not in failed.stderr
    assert not (pbsweep.folder / "new").exists()


def test_bad_input_does_not_cost_the_journal(pbsweep, plain, out):
    pbsweep.run(FIT, "--resume", "--limit", "fit_points=10", output="out", status=2)
    assert resume(pbsweep, plain) > 0


def test_other_devices_solve_just_the_rest(pbsweep, plain, total, out):
    both = pbsweep.run(FIT, "--resume", "--device", "all", output="out", env=TWO_DEVICES)
    assert 0 < solved(both) == total - reused(both) < total
    assert csv_files(out) == csv_files(plain.folder)
