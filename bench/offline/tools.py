"""The compilers, and a cache of what they make."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from machine import SCRATCH

CLANG = "clang-15"
CACHE = SCRATCH / "offline"


def output_of(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stderr[-3000:]}")
    return done.stdout or done.stderr


@cache
def nvidia_tool(name: str) -> str:
    """The CUDA toolkit's, or else the one from bench/requirements.txt."""
    found = shutil.which(name) or next(Path(sys.prefix).glob(f"lib/*/*/nvidia/*/bin/{name}"), name)
    return str(found)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def stored(text: str, suffix: str) -> Path:
    """A file of this text, named by its hash."""
    path = CACHE / f"{digest(text)}{suffix}"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=CACHE, delete=False) as file:
            file.write(text)
        os.replace(file.name, path)
    return path


def made(suffix: str, *command: object, printed: bool = False) -> Path:
    """What the command writes to `-o FILE`, or prints. Its inputs must be named by their hashes.
    In the first case, what it prints is kept beside the result, as .log."""
    tool = Path(shutil.which(str(command[0])) or str(command[0]))
    path = CACHE / f"{digest(tool.stat().st_mtime, *map(str, command))}{suffix}"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            result = Path(folder, path.name)
            if printed:
                result.write_text(output_of(*command))
            else:
                path.with_suffix(".log").write_text(output_of(*command, "-o", result))
            os.replace(result, path)
    return path
