"""A kernel cache that is damaged, shared or cannot be written costs only time."""

import math
import os
import shutil
import subprocess

import pytest

from harness import BINARY, read_csv

# As little as can be compiled.
STUDY = """
local pb = require "pbsweep"
return pb.study {
  model = pb.model {
    grid = pb.grid.geometric { d_min = 1e-4, classes = 2 },
    initial = pb.psd.monodisperse { d = 1e-4 },
    outflow = { rate = function() return 1 end },
  },
  times = { 1 },
  outputs = { "volume" },
}
"""
CACHE = "mémoire cache [1]"


def caching_in(folder, **more):
    return {"PBSWEEP_CACHE": folder, "POCL_CACHE_DIR": "", **more}


def assert_solved(folder):
    (row,) = read_csv(folder / "results.csv")
    assert float(row["volume"]) == pytest.approx(math.exp(-1), rel=1e-5)


def contents(cache, pattern):
    found = {file: file.read_bytes() for file in cache.rglob(pattern) if file.is_file()}
    assert found
    return found


def halved(content):
    return content[: len(content) // 2]


def flipped(content):
    return bytes([content[0] ^ 1]) + content[1:]


@pytest.fixture(scope="module")
def shared_cache(module_pbsweep):
    """Filled by two runs at once."""
    cache, study = module_pbsweep.folder / CACHE, module_pbsweep.write("study.lua", STUDY)
    runs = [module_pbsweep.start("run", study, "-o", n, env=caching_in(cache)) for n in "ab"]
    for name, process in zip("ab", runs):
        _, stderr = process.communicate()
        assert process.returncode == 0, stderr
        assert_solved(module_pbsweep.folder / name)
    return cache


def test_a_sound_cache_is_used(pbsweep, shared_cache):
    def stamps():
        pbsweep.run(STUDY, env=caching_in(shared_cache))
        return {file: file.stat().st_mtime_ns for file in contents(shared_cache, "*.so")}

    assert stamps() == stamps()


@pytest.mark.parametrize(
    ("pattern", "damage"), [("advance.so", flipped), ("program.bc", halved), ("*", halved)]
)
def test_pocls_damaged_files_are_compiled_again(pbsweep, shared_cache, pattern, damage):
    cache = shutil.copytree(shared_cache, pbsweep.folder / CACHE)
    for file, content in contents(cache, pattern).items():
        file.write_bytes(damage(content))
    assert_solved(pbsweep.run(STUDY, env=caching_in(cache)).folder)


def test_a_damaged_binary_is_compiled_again(pbsweep):
    """Without its own cache, PoCL stands for the drivers whose binaries pbsweep keeps."""
    env = caching_in(pbsweep.folder / CACHE, POCL_KERNEL_CACHE=0)
    pbsweep.run(STUDY, env=env)
    ((file, content),) = contents(pbsweep.folder / CACHE, "*.bin").items()
    file.write_bytes(halved(content))
    assert_solved(pbsweep.run(STUDY, env=env).folder)
    mended = file.stat()
    assert mended.st_size > len(halved(content))
    assert_solved(pbsweep.run(STUDY, env=env).folder)
    assert file.stat().st_mtime_ns == mended.st_mtime_ns


def test_a_cache_that_cannot_be_written_is_done_without(pbsweep):
    obstacle = pbsweep.write("obstacle", "a file, where a folder is needed")
    scratch = pbsweep.folder / "scratch"
    scratch.mkdir()
    assert_solved(pbsweep.run(STUDY, env=caching_in(obstacle / CACHE, TMPDIR=scratch)).folder)
    assert not list(scratch.iterdir())


def first_contexts(folder, **env):
    """Three threads of a client that sets no variables, each with a context of its own."""
    program = BINARY.parent / "test_device"
    if not program.exists():
        pytest.skip("needs a build with the tests")
    inherited = {name: value for name, value in os.environ.items() if name != "POCL_CACHE_DIR"}
    env = inherited | {"XDG_CACHE_HOME": str(folder), "CMOCKA_MESSAGE_OUTPUT": "TAP"} | env
    return subprocess.run([program, "first_contexts*"], env=env, capture_output=True, text=True)


def test_a_library_fills_and_mends_pocls_own_folder(tmp_path, comma_locale):
    def assert_solved_in_silence():
        done = first_contexts(tmp_path, **comma_locale)
        assert (done.returncode, done.stderr) == (0, "")
        assert "ok 1 - first_contexts" in done.stdout

    assert_solved_in_silence()
    for file, content in contents(tmp_path / "pocl/kcache", "advance.so").items():
        file.write_bytes(halved(content))
    assert_solved_in_silence()


def test_a_library_says_why_pocl_has_no_device(pbsweep):
    obstacle = pbsweep.write("obstacle", "a file, where a folder is needed")
    done = first_contexts(obstacle, OCL_ICD_VENDORS="pocl.icd")
    assert f"PoCL cannot keep its kernels in {obstacle}/pocl/kcache" in done.stdout + done.stderr
