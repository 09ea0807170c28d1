"""Runs the built program as a user would, and reads what it wrote."""

import csv
import io
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("PBSWEEP", ROOT / "build/bin/pbsweep")).resolve()
HANG_SECONDS = 900


def parse_csv(text):
    """The rows of a CSV text, as dictionaries of strings."""
    return list(csv.DictReader(io.StringIO(text, newline="")))


def read_csv(path):
    return parse_csv(Path(path).read_bytes().decode())


def on_small_disk(options):
    """A launcher that mounts a private tmpfs on `disk`, and afterwards copies it to `out`."""
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace")
    script = f"""mkdir -p disk && mount -t tmpfs -o {options} tmpfs disk || exit 99
        "$@"; status=$?; cp -a disk out; exit $status"""
    return ["unshare", "-rm", "sh", "-c", script, "sh"]


@dataclass
class Outcome:
    """A finished command. `folder` is where it was told to write its results."""

    status: int
    stdout: str
    stderr: str
    folder: Path | None = None

    def rows(self, name="results"):
        return read_csv(self.folder / f"{name}.csv")

    def column(self, column, name="results"):
        """One column as floats, with None for an empty cell."""
        return [float(row[column]) if row[column] else None for row in self.rows(name)]

    def json(self, name="run"):
        return json.loads((self.folder / f"{name}.json").read_text())


class Pbsweep:
    """The program, started in `folder`.

    Each call asserts the exit status: `status=2` expects bad input, `status=None` accepts any.
    `env` adds environment variables, and `prefix` is a launcher such as ["oclgrind"].
    """

    def __init__(self, folder, binary=BINARY):
        self.folder = Path(folder)
        self.binary = binary
        self.runs = 0

    def start(self, *arguments, env=None, prefix=()):
        """The running process, for tests that interrupt it."""
        return subprocess.Popen(
            [str(word) for word in (*prefix, self.binary, *arguments)],
            cwd=self.folder,
            env=os.environ | {name: str(value) for name, value in (env or {}).items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="backslashreplace",
        )

    def __call__(self, *arguments, status=0, **launch):
        with self.start(*arguments, **launch) as process:
            try:
                stdout, stderr = process.communicate(timeout=HANG_SECONDS)
            finally:
                process.kill()
        assert status in (None, process.returncode), (
            f"exit status {process.returncode}, not {status}\n{stdout}{stderr}"
        )
        return Outcome(process.returncode, stdout, stderr)

    def write(self, name, content):
        """Writes text or bytes to a file in the folder, and returns its path."""
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def run(self, study, *flags, output=None, **launch):
        """`pbsweep run` on a Path, or on Lua text saved as study.lua, into a new folder."""
        self.runs += 1
        folder = self.folder / (output or f"out{self.runs}")
        outcome = self("run", self._saved(study), "-o", folder, *flags, **launch)
        outcome.folder = folder
        return outcome

    def check(self, study, *flags, **launch):
        return self("check", self._saved(study), *flags, **launch)

    def _saved(self, study):
        return study if isinstance(study, Path) else self.write("study.lua", study).name
