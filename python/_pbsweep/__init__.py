"""pbsweep's compiled files. They lie outside the package so that the command starts without it."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

LIBRARY = Path(__file__).with_name("libpbsweep.so")
COMMAND = Path(__file__).with_name("pbsweep")

IRREGULAR_PACKAGES = {"libOpenCL": "ocl-icd-libopencl1", "libmpi": "openmpi-bin"}


def debian_package(soname: str) -> str:
    """By Debian's policy, libzip.so.4 is in libzip4, and liblua5.4.so.0 in liblua5.4-0."""
    name, _, version = soname.partition(".so.")
    regular = f"{name}{'-' if name[-1].isdigit() else ''}{version}"
    return IRREGULAR_PACKAGES.get(name, regular.lower().replace("_", "-"))


def missing_libraries(file: Path) -> str | None:
    """What to tell the user if the file needs libraries that this system lacks."""
    try:
        listing = subprocess.run(["ldd", file], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return None
    missing = sorted(set(re.findall(r"(\S+) => not found", os.fsdecode(listing.stdout))))
    if not missing:
        return None
    return (
        f"this system lacks {', '.join(missing)}. On Debian or Ubuntu:\n"
        f"  sudo apt-get install {' '.join(map(debian_package, missing))}"
    )


def run_command() -> NoReturn:
    """Replaces this process with the command, which so gets its signals and its MPI rank."""
    if advice := missing_libraries(COMMAND):
        sys.exit(f"pbsweep: {advice}")
    for ignored_by_python in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execv(COMMAND, [str(COMMAND), *sys.argv[1:]])
