"""What `cmake --install` and the Debian package give, away from the checkout."""

import re
import shutil
import subprocess

import pytest

from harness import BINARY, ROOT, Pbsweep

BUILD = BINARY.parent.parent


def output_of(*command, **options):
    return subprocess.check_output([str(word) for word in command], text=True, **options)


@pytest.fixture(scope="module")
def built():
    if not (BUILD / "CPackConfig.cmake").exists():
        pytest.skip("needs the build folder")


@pytest.fixture(scope="module")
def installed(built, tmp_path_factory):
    prefix = tmp_path_factory.mktemp("installed") / "mes données"
    output_of("cmake", "--install", BUILD, "--prefix", prefix)
    return prefix


@pytest.fixture(scope="module")
def package(built, tmp_path_factory):
    if not shutil.which("dpkg-shlibdeps"):
        pytest.skip("needs dpkg-dev")
    folder = tmp_path_factory.mktemp("package")
    output_of("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    (deb,) = folder.glob("*.deb")
    return deb


@pytest.fixture(scope="module")
def unpacked(package):
    output_of("dpkg-deb", "--extract", package, package.parent / "root")
    return package.parent / "root/usr"


@pytest.mark.parametrize("source", ["installed", "unpacked"])
def test_the_main_job_runs_without_the_checkout(request, source, tmp_path):
    prefix = request.getfixturevalue(source)
    program = Pbsweep(tmp_path, prefix / "bin/pbsweep")
    assert str(ROOT).encode() not in program.binary.read_bytes()
    feed = program.write("tamisage à sec.csv", "size_um,passing\n63,2\n125,30\n250,85\n500,100\n")
    outcome = program.run(prefix / "share/pbsweep/sweeps/hot_melt_sobol.lua", "--initial", feed)
    assert "beta0" in {row["parameter"] for row in outcome.rows("sensitivity")}
    assert (outcome.folder / "report.html").exists()
    for part in "bash-completion/completions/pbsweep", "pbsweep/annotations/pbsweep.lua":
        assert (prefix / "share" / part).exists()
    assert list(prefix.glob("share/man/man1/pbsweep.1*"))
    assert (prefix / "share/doc/pbsweep/docs/installation.md").exists()


def test_the_package_declares_its_dependencies(package):
    depends = output_of("dpkg-deb", "--field", package, "Depends")
    for name in "libc6", "liblua5.4", "libopencl", "pocl-opencl-icd":
        assert name in depends


def commands_and_flags(pbsweep):
    commands = re.findall(r"^  (\w+)", pbsweep("--help").stdout.split("\n\n")[2], re.M)
    assert {"run", "check"} <= set(commands)
    helps = {command: pbsweep(command, "--help").stdout for command in commands}
    return {
        name: set(re.findall(r"^  (?:-\w, )?(--\S+)", text, re.M)) for name, text in helps.items()
    }


def test_the_man_page_has_exactly_the_commands_and_flags(pbsweep):
    known = commands_and_flags(pbsweep)
    page = (ROOT / "packaging/pbsweep.1").read_text().replace("\\-", "-")
    section = page.split(".SH COMMANDS")[1].split(".SH")[0]
    assert set(re.findall(r"\.TP\n\.\w+ (\w+)", section)) == set(known)
    assert set(re.findall(r"\.TP\n.*?(--[\w-]+)", page)) == {"--version"}.union(*known.values())


def completions(*words):
    script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _pbsweep "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    source = ROOT / "packaging/completion.bash"
    return set(output_of("bash", "-c", script, "bash", source, BINARY, *words).split())


def test_completion(pbsweep):
    known = commands_and_flags(pbsweep)
    assert completions("") == {*known, "--help", "--version"}
    assert completions("run", "study.lua", "--") == known["run"]
    assert completions("run", "--precision", "") == {"f32", "f64"}
    assert completions("run", "--strategy", "g") == {"groups"}
    assert completions("run", "--force", "--res") == {"--resume"}
    assert completions("new", "hot") == {"hot_melt_granulation"}
    assert completions("run", "--initial", "") == completions("run", "-o", "") == set()
