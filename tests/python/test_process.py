"""The package and its process: Ctrl-C, progress, forks, workers and missing libraries."""

import os
import pickle
import pty
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

import coalescence
import pbsweep
from harness import HANG_SECONDS

PACKAGES = Path(pbsweep.__file__).parent.parent
SOURCE = coalescence.study("nil")
PROMPT_SECONDS = 2
# The steps of an instance grow with `turns`.
SLOW = """local pb = require "pbsweep"
return pb.study {
  model = pb.model {
    parameters = { turns = 1 },
    states = { x = { rate = function(p, s) return math.cos(p.turns * s.t) end } },
    outputs = { y = function(p, s) return s.x * p.turns end },
  },
  times = { 1 },
  analysis = pb.sample { vary = { turns = pb.uniform(1000, 2000) }, samples = 1e7 },
  csv = false,
}"""
PRELUDE = f"""
import os, signal, sys, threading, time
import numpy as np, xarray
import pbsweep
SOURCE, SLOW = {SOURCE!r}, {SLOW!r}

def interrupted(work, when=lambda: time.sleep(0.3)):
    sent = []
    def interrupt():
        when()
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)
    threading.Thread(target=interrupt).start()
    try:
        work()
    except KeyboardInterrupt as stop:
        assert time.monotonic() - sent[0] < {PROMPT_SECONDS}
        return str(stop)
    sys.exit("not interrupted")
"""


@pytest.fixture
def python(tmp_path):
    """Runs a script, or with `words` anything else, and checks its exit status."""

    def run(script="", words=("script.py",), status=0, env=None, stderr=subprocess.PIPE):
        (tmp_path / "script.py").write_text(PRELUDE + script)
        done = subprocess.run(
            [sys.executable, *words],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(PACKAGES)} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            timeout=HANG_SECONDS,
        )
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def cold(tmp_path):
    return {"PBSWEEP_CACHE": str(tmp_path / "cache"), "POCL_CACHE_DIR": str(tmp_path / "pocl")}


def test_ctrl_c_stops_a_script_that_loops(python):
    python("""
interrupted(lambda: pbsweep.load(source="while true do end"))
for thread in threading.enumerate()[1:]:
    thread.join(10)
assert threading.active_count() == 1
""")


def test_ctrl_c_stops_solving_and_the_study_goes_on(python):
    python("""
study = pbsweep.load(source=SLOW)
study.evaluate({"turns": [1, 2000]})
interrupted(lambda: study.evaluate({"turns": np.full(10**7, 2000)}))
start = time.monotonic()
assert abs(study.evaluate({"turns": 1}).y.item() - np.sin(1)) < 1e-5
assert time.monotonic() - start < 5
""")


def test_ctrl_c_does_not_wait_for_the_compiler_and_the_study_goes_on(python, cold):
    script = """
study = pbsweep.load(source=SOURCE, accuracy=False)
interrupted(study.evaluate)
assert abs(study.evaluate().number[0, 1] - 1) < 1e-5
"""
    assert python(script, env=cold).stderr == ""


@pytest.mark.parametrize(
    ("ending", "status"), [("", 0), ("raise KeyboardInterrupt", -signal.SIGINT)]
)
def test_the_process_may_end_while_the_compiler_works(python, cold, ending, status):
    python(f"interrupted(pbsweep.load(source=SOURCE).evaluate)\n{ending}", env=cold, status=status)


def test_an_interrupted_run_says_what_is_kept(python):
    script = """
import glob
def stored(): return len(glob.glob("out/results.zarr/status/receipt.*[0-9]"))
def more_than(count):
    while stored() <= count: time.sleep(0.05)
for _ in range(2):
    before = stored()
    print(interrupted(lambda: pbsweep.run(source=SLOW.replace("1000, 2000", "100, 200"),
                                          output="out", resume=True), lambda: more_than(before)))
assert pbsweep.Results("out").data.status[0, 0] == 0
"""
    assert python(script).stdout.count("go on with resume=True") == 2


LONG_CALL = """
study = pbsweep.load(source=SLOW, quiet={quiet})
study.evaluate({{"turns": [1, 2000]}})
interrupted(lambda: study.evaluate({{"turns": np.full(10**7, 2000)}}), lambda: time.sleep(2.5))
"""


@pytest.mark.parametrize("quiet", [False, True])
def test_progress_on_a_terminal(python, quiet):
    screen, terminal = pty.openpty()
    shown = bytearray()

    def watch():
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown.extend(chunk)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        python(LONG_CALL.format(quiet=quiet), stderr=terminal)
    finally:
        os.close(terminal)
        watcher.join()
        os.close(screen)
    if quiet:
        assert not shown
    else:
        assert re.search(rb"\r\[[#.]+\] +\d+%  \d+ of 10000000 instances", shown)
        assert re.search(rb"\r +\r$", shown)


def test_no_progress_in_a_log(python):
    assert python(LONG_CALL.format(quiet=False)).stderr == ""


def test_workers_that_are_spawned_work_and_forked_ones_say_why_not(python):
    script = """
import multiprocessing
if __name__ == "__main__":
    open("mine.lua", "w").write(SOURCE)
    study = pbsweep.load("mine.lua", set={"n0": 4})
    os.chdir("..")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for b, data in zip([1, 2], pool.map(study.evaluate, [{"b": 1}, {"b": 2}], 1)):
            assert abs(data.number[0, 1] - 4 / (1 + 2 * b)) < 1e-5
    def inherited(_): return study.evaluate()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        for work in study.evaluate, inherited:
            try:
                pool.apply(work, [{}])
            except pbsweep.RunError as error:
                print(error)
"""
    assert python(script).stdout.count('get_context("spawn")') == 2


def test_a_pickled_study_notices_that_its_file_changed(tmp_path):
    path = tmp_path / "study.lua"
    path.write_text(SOURCE)
    pickled = pickle.dumps(pbsweep.load(path))
    path.write_text(SOURCE.replace("return p.b", "return 2 * p.b"))
    with pytest.raises(pbsweep.InputError, match="has changed"):
        pickle.loads(pickled).evaluate()


def test_a_study_that_is_dropped_takes_its_thread_along():
    before = set(threading.enumerate())
    study = pbsweep.load(source=SOURCE)
    (thread,) = set(threading.enumerate()) - before
    study.evaluate()
    del study
    thread.join(HANG_SECONDS)
    assert not thread.is_alive()


def test_the_module_is_the_command(python):
    assert python(words=["-m", "pbsweep", "--version"]).stdout == f"pbsweep {pbsweep.__version__}\n"
    assert "absent.lua" in python(words=["-m", "pbsweep", "run", "absent.lua"], status=2).stderr


@pytest.mark.parametrize("code", ["import pbsweep", "import _pbsweep; _pbsweep.run_command()"])
def test_missing_libraries_are_named_by_their_packages(python, tmp_path, code):
    copy = shutil.copytree(PACKAGES, tmp_path / "packages")
    for file in copy / "_pbsweep/libpbsweep.so", copy / "_pbsweep/pbsweep":
        needs = rb"(libOpenCL|libjansson|liblua5\.4)\.so\.\d"
        file.write_bytes(re.sub(needs, rb"\1.so.9", file.read_bytes()))
    stderr = python(words=["-c", code], env={"PYTHONPATH": str(copy)}, status=1).stderr
    assert "apt-get install ocl-icd-libopencl1 libjansson9 liblua5.4-9\n" in stderr
