"""When memory, OpenCL or the disk fails: a clear message, no crash, and nothing lost."""

import os
import re
import shutil
import subprocess
from collections import Counter

import pytest

from harness import BINARY, Pbsweep, on_small_disk

LIBRARY = BINARY.parent.parent / "tests/libfaults.so"
STUDY = """
local pb = require "pbsweep"
return pb.study {
  model = pb.models.hot_melt_granulation(),
  analysis = pb.sobol { vary = pb.around(0.5), samples = 16 },
}
"""
FILES = ("results.csv", "sensitivity.csv", "results.zarr/.zmetadata")
ALLOCATIONS_TRIED = 24


def written(outcome):
    return [(outcome.folder / name).read_bytes() for name in FILES], sorted(outcome.json())


@pytest.fixture(scope="module")
def expected(module_pbsweep):
    return written(module_pbsweep.run(STUDY))


@pytest.fixture(scope="module")
def preload(module_pbsweep):
    if not LIBRARY.exists():
        pytest.skip("needs a build with the tests")
    # The checkout's path may have spaces, which LD_PRELOAD takes for separators.
    return {"LD_PRELOAD": shutil.copy(LIBRARY, module_pbsweep.folder)}


@pytest.fixture(scope="module")
def calls(module_pbsweep, preload, expected):
    """Each call of an undisturbed run, as (name, where from)."""
    log = module_pbsweep.folder / "calls.txt"
    module_pbsweep.run(STUDY, env=preload | {"FAULT_LOG": log})
    return [tuple(line.split()) for line in log.read_text().splitlines()]


def survives(pbsweep, env, expected, cause):
    """The run recovers, or it names the cause and can be resumed. Returns how it first ended."""
    outcome = final = pbsweep.run(STUDY, env=env, status=None)
    if outcome.status != 0:
        assert outcome.status == 1, (env, outcome)
        assert re.search(cause, outcome.stderr), (env, outcome)
        final = pbsweep.run(STUDY, "--resume", output=outcome.folder.name)
    assert written(final) == expected, env
    return outcome


def test_every_opencl_function_can_be_made_to_fail(preload):
    def functions(path, which):
        listing = subprocess.check_output(["nm", "--dynamic", which, path], text=True)
        return set(re.findall(r" (cl(?!Release|Retain)[A-Z]\w+)", listing))

    used = functions(BINARY, "--undefined-only")
    assert "clEnqueueNDRangeKernel" in used
    assert used - functions(LIBRARY, "--defined-only") == set()


def test_each_opencl_call_fails(pbsweep, preload, calls, expected):
    counts = Counter(name for name, _ in calls if name != "allocation")
    assert counts["clEnqueueNDRangeKernel"]
    for name, count in counts.items():
        for when in {"1+", str(count)}:
            survives(
                pbsweep, preload | {"FAULT": f"{name}:{when}"}, expected, "CL_OUT_OF_RESOURCES"
            )


def test_a_batch_too_large_for_the_device_is_halved(pbsweep, preload, calls, expected):
    log = pbsweep.folder / "calls.txt"
    outcome = pbsweep.run(STUDY, env=preload | {"FAULT_BYTES": 50_000, "FAULT_LOG": log})
    assert written(outcome) == expected
    launch = "clEnqueueNDRangeKernel"
    assert log.read_text().count(launch) > [name for name, _ in calls].count(launch)


def test_a_failed_build_saves_the_source(pbsweep, preload):
    cache = pbsweep.folder / "cache"
    env = preload | {"FAULT": "clBuildProgram:1+", "PBSWEEP_CACHE": cache}
    outcome = pbsweep.run(STUDY, env=env, status=1)
    (source,) = cache.glob("*.cl")
    assert str(source) in outcome.stderr
    assert "The log:" in outcome.stderr
    assert source.read_text() == pbsweep.check(STUDY, "--source").stdout


def test_allocations_fail(pbsweep, preload, calls, expected):
    """Most allocations are Lua's, so the failures are spread evenly over changes of caller."""
    callers = [caller for name, caller in calls if name == "allocation"]
    turns = [n + 1 for n in range(len(callers)) if n == 0 or callers[n] != callers[n - 1]]
    step = max(1, len(turns) // int(os.environ.get("ALLOCATIONS_TRIED", ALLOCATIONS_TRIED)))
    statuses = [
        survives(
            pbsweep, preload | {"FAULT": f"allocation:{n}{'+' * (i % 2)}"}, expected, "memory"
        ).status
        for i, n in enumerate(turns[::step])
    ]
    assert 1 in statuses


def test_a_disk_fills_up_at_any_point(pbsweep, expected):
    whole = pbsweep.run(STUDY).folder
    pages = sum(-(-file.stat().st_size // 4096) for file in whole.rglob("*") if file.is_file())
    for size in {*range(1, pages, pages // 6), pages - 1}:
        launcher = on_small_disk(f"size={4 * size}k")
        outcome = pbsweep.run(STUDY, output="disk/run", prefix=launcher, status=1)
        assert "No space left on device" in outcome.stderr
        assert written(pbsweep.run(STUDY, "--resume", output="out/run")) == expected
        shutil.rmtree(pbsweep.folder / "out")


def test_a_read_only_disk_is_named(pbsweep):
    outcome = pbsweep.run(STUDY, output="disk/run", prefix=on_small_disk("ro"), status=1)
    assert "disk/run: Read-only file system" in outcome.stderr


def test_a_limit_on_the_size_of_files_is_named(pbsweep, expected):
    outcome = pbsweep.run(STUDY, prefix=["prlimit", "--fsize=8192"], status=1)
    assert "File too large" in outcome.stderr
    assert written(pbsweep.run(STUDY, "--resume", output=outcome.folder.name)) == expected


def test_too_little_memory_for_the_driver_is_named(pbsweep):
    assert "ulimit -v" in pbsweep("devices", prefix=["prlimit", "--as=150000000"], status=1).stderr


def test_a_full_standard_output_is_an_error(pbsweep):
    outcome = pbsweep("models", prefix=["sh", "-c", '"$@" > /dev/full', "sh"], status=1)
    assert "No space left on device" in outcome.stderr


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_paths_with_spaces_and_accents(tmp_path, expected, locale):
    pbsweep = Pbsweep(tmp_path / "données d'été [2]")
    study = pbsweep.write("mes études/étude 100%.lua", 'return dofile "la vraie étude.lua"')
    pbsweep.write("mes études/la vraie étude.lua", STUDY)
    outcome = pbsweep("run", study.relative_to(pbsweep.folder), env={"LC_ALL": locale})
    outcome.folder = pbsweep.folder / "results/étude 100%"
    pbsweep("report", outcome.folder, env={"LC_ALL": locale})
    assert written(outcome) == expected
