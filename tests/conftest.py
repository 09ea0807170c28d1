"""Fixtures for the end-to-end and property tests."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BINARY, ROOT, Pbsweep
from solving import Launched


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the programs that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # All tests and workers share one kernel cache, apart from the user's own.
    cache = ROOT / "build/test-cache"
    os.environ.setdefault("PBSWEEP_CACHE", str(cache / "pbsweep"))
    os.environ.setdefault("POCL_CACHE_DIR", str(cache / "pocl"))


@pytest.fixture(scope="session", autouse=True)
def _built():
    if not BINARY.exists():
        pytest.exit(f"{BINARY} is missing: run scripts/test.sh, or set PBSWEEP", returncode=1)


@pytest.fixture
def pbsweep(tmp_path):
    """The program, working in the test's own folder."""
    return Pbsweep(tmp_path)


@pytest.fixture(scope="module")
def module_pbsweep(tmp_path_factory):
    """The same, for a run whose results several tests of one module examine."""
    return Pbsweep(tmp_path_factory.mktemp("module"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real instrument files, which are not part of the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs ../shared")
    return folder


@pytest.fixture(scope="session")
def comma_locale(tmp_path_factory):
    """Environment variables that select a locale with a decimal comma."""
    folder = tmp_path_factory.mktemp("locale")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", folder / "de_DE.UTF-8"], check=True)
    env = {"LOCPATH": str(folder), "LC_ALL": "de_DE.UTF-8"}
    mark = subprocess.check_output(["locale", "decimal_point"], env=os.environ | env, text=True)
    assert mark.strip() == ","
    return env


@pytest.fixture
def rusticl(pbsweep):
    """The program on a second compiler, which has no f64."""
    vendor = Path("/etc/OpenCL/vendors/rusticl.icd")
    if not vendor.exists():
        pytest.skip("needs Mesa's rusticl")
    return Launched(pbsweep, env={"OCL_ICD_VENDORS": vendor, "RUSTICL_ENABLE": "llvmpipe"})
