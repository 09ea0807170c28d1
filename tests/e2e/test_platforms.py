"""What differs from one cluster or computer to the next: mounts, launchers, Lua and Homebrew."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import ROOT

STUDY = ROOT / "sweeps/impact_mill_passes.lua"


def with_mounts(pbsweep, *mounts):
    """A launcher under which the list of mounts holds these (folder, type, options) alone."""
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("needs a mount namespace")
    lines = []
    for folder, kind, options in mounts:
        place = str(pbsweep.folder / folder).replace(" ", "\\040")
        lines.append(f"server:/export {place} {kind} {options} 0 0\n")
    pbsweep.write("mounts", "".join(lines))
    script = 'mount --bind mounts /proc/$$/mounts && exec "$@"'
    return ["unshare", "-rm", "sh", "-c", script, "sh"]


@pytest.mark.parametrize(
    ("mounts", "option"),
    [
        ([("/", "ext4", "rw"), ("my disk", "lustre", "rw,localflock,lazystatfs")], "localflock"),
        ([("/", "nfs", "rw,vers=3,nolock,local_lock=all")], "nolock"),
        ([("my disk", "nfs4", "rw,local_lock=posix"), ("/", "ext4", "rw")], "local_lock=posix"),
        ([("my disk", "nfs4", "rw,local_lock=flock")], None),
        ([("my disk", "lustre", "rw,nolock,flock"), ("my", "lustre", "rw,localflock")], None),
        ([("my disk", "lustre", "rw,localflock"), ("my disk", "tmpfs", "rw")], None),
    ],
)
def test_locks_that_hold_on_one_host_draw_a_warning(pbsweep, mounts, option):
    (pbsweep.folder / "my disk").mkdir()
    (pbsweep.folder / "link").symlink_to("my disk")
    launcher = with_mounts(pbsweep, *mounts)
    outcome = pbsweep.run(STUDY, "--accuracy", "false", output="link/out", prefix=launcher)
    named = re.findall(r"warning: .* mounted with (\S+), where a lock", outcome.stderr)
    assert named == ([option] if option else [])


def cores_of_rank(pbsweep, *launcher):
    """The processors that a rank may use while it reads its study, and what it said."""
    if not shutil.which("mpirun") or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs Open MPI and two processors")
    pipe = pbsweep.folder / "study.lua"
    os.mkfifo(pipe)
    noting = ["sh", "-c", 'echo $$ > rank; exec "$@"', "sh"]
    prefix = ["mpirun", "--allow-run-as-root", "-n", 1, *launcher, *noting]
    with pbsweep.start("run", pipe, prefix=prefix) as process:
        with pipe.open("w"):
            cores = os.sched_getaffinity(int((pbsweep.folder / "rank").read_text()))
        return cores, process.communicate()[1]


def test_a_rank_is_freed_from_the_core_that_mpirun_gives_by_default(pbsweep):
    cores, said = cores_of_rank(pbsweep)
    assert cores == os.sched_getaffinity(0)
    assert "bound" not in said


@pytest.mark.parametrize("way", ["mpirun", "taskset"])
def test_a_binding_that_was_asked_for_stays_with_a_warning(pbsweep, way):
    first = min(os.sched_getaffinity(0))
    launcher = ["--bind-to", "hwthread"] if way == "mpirun" else ["taskset", "-c", first]
    cores, said = cores_of_rank(pbsweep, *launcher)
    assert len(cores) == 1
    assert "--bind-to none" in said


def fake_mac(folder, installed):
    """An environment whose uname says Darwin, and whose brew notes what it is to install."""
    programs = {
        "uname": "echo Darwin",
        "brew": f"""case $1 in
            list) echo " {" ".join(installed)} " | grep -qF " $3 " ;;
            install) shift; echo "$@" > "{folder}/installed" ;;
            esac""",
    }
    for name, text in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def test_setup_and_cmake_and_the_manual_name_the_same_formulae(tmp_path):
    manual = (ROOT / "docs/installation.md").read_text().replace("\\\n", "")
    listed = set(re.search(r"^brew install ([^#\n]*)", manual, re.M)[1].split())
    env = fake_mac(tmp_path, ["cmake", "jansson"])
    subprocess.run([ROOT / "scripts/setup.sh"], env=env, check=True)
    assert set((tmp_path / "installed").read_text().split()) == listed - {"cmake", "jansson"}

    needs = "".join(map(Path.read_text, ROOT.glob("host/**/needs.cmake")))
    packages = re.findall(r"need_library\(\w+ (\S+)", needs)
    mapping = (ROOT / "cmake/needs.cmake").read_text()
    formulae = dict(re.findall(r"set\(formula_of_(\S+) (\S+)\)", mapping))
    assert {formulae[package] for package in packages} <= listed
