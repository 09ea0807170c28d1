"""The machine, and what a process costs on it."""

import os
import platform
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BENCH = Path(__file__).resolve().parent
BINARY = BENCH.parent / "build/bin/pbsweep"
SCRATCH = BENCH.parent / "build/bench"

# PoCL alone, with one thread; the last two are the same setting before and after PoCL 4.
ONE_THREAD = {
    "OCL_ICD_VENDORS": "pocl.icd",
    "POCL_MAX_PTHREAD_COUNT": "1",
    "POCL_CPU_MAX_CU_COUNT": "1",
}


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def cost_of(command: Sequence[object], env: Mapping[str, str] | None = None) -> Cost:
    """GNU time gives the peak memory: a direct child would inherit this process's own peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        words = ["time", "--format=%M", f"--output={peak.name}", *map(str, command)]
        start = time.perf_counter()
        process = subprocess.Popen(
            words, env={**os.environ, **(env or {})}, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        if status:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), words)
        return Cost(wall, usage.ru_utime + usage.ru_stime, int(peak.read()) * 1024 / 1e6)


@contextmanager
def one_core() -> Iterator[None]:
    """Keeps this process and its children on one core, so that all programs meet the same one."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def packaged(package: str, ending: str) -> Path:
    """The file of a Debian package whose name ends so."""
    files = subprocess.check_output(["dpkg", "--listfiles", package], text=True).splitlines()
    return Path(next(file for file in files if file.endswith(ending)))


def description() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", cpu)
    vectors = next((name for name in ("avx512f", "avx2", "asimd") if name in cpu), "unknown")
    version = subprocess.check_output([BINARY, "--version"], text=True).strip()
    return (
        f"{version} on {model[1] if model else platform.machine()}, "
        f"{len(os.sched_getaffinity(0))} cores, {vectors} vectors, "
        f"{platform.freedesktop_os_release()['PRETTY_NAME']}; "
        f"load average {os.getloadavg()[0]:.1f} at the start."
    )
