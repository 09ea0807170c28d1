"""What `cmake --install` and the Debian package and pip give, away from the checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from harness import BINARY, ROOT, Pbsweep
from references import reference_cases

BUILD = BINARY.parent.parent
FEED = "size_um,passing\n63,2\n125,30\n250,85\n500,100\n"
FINAL_D50 = reference_cases("hot_melt_granulation")[0].values[120, "d50"]


def output_of(*command, **options):
    return subprocess.check_output([str(word) for word in command], text=True, **options)


@pytest.fixture(scope="module")
def built():
    if not (BUILD / "CPackConfig.cmake").exists():
        pytest.skip("needs the build folder")


@pytest.fixture(scope="module")
def installed(built, tmp_path_factory):
    """It is moved after installing, so nothing in it may know its place."""
    first = tmp_path_factory.mktemp("installed") / "first"
    output_of("cmake", "--install", BUILD, "--prefix", first)
    return first.rename(first.with_name("mes données"))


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
    feed = program.write("tamisage à sec.csv", FEED)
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


def build_with_pkg_config(prefix, examples, folder):
    (description,) = prefix.glob("lib*/**/pbsweep.pc")
    env = os.environ | {"PKG_CONFIG_PATH": str(description.parent)}
    flags = output_of("pkg-config", "--cflags", "--libs", "pbsweep", env=env, encoding="latin-1")
    words = [os.fsdecode(word.encode("latin-1")) for word in shlex.split(flags)]
    strict = "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"
    search = f"-Wl,-rpath,{description.parent.parent}"
    output_of("cc", *strict, examples / "evaluate.c", *words, search, "-o", folder / "evaluate")


def build_with_cmake(prefix, examples, folder):
    output_of("cmake", "-S", examples, "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", folder)


@pytest.mark.parametrize("build", [build_with_pkg_config, build_with_cmake])
@pytest.mark.parametrize("source", ["installed", "unpacked"])
def test_the_c_example_builds_and_runs(request, source, build, tmp_path):
    prefix = request.getfixturevalue(source)
    examples = prefix / "share/pbsweep/examples"
    build(prefix, examples, tmp_path)
    sizes = dict(
        re.findall(r"= (\S+): d50 = (\S+)", output_of(tmp_path / "evaluate", cwd=examples))
    )
    assert float(sizes["7.5e-09"]) == pytest.approx(FINAL_D50, rel=1e-5)


def test_configuring_names_every_missing_package(tmp_path):
    modules = tmp_path / "modules"
    modules.mkdir()
    for name, version in ("lua", "5.6.0"), ("jansson", "2.14"), ("libxxhash", "0.7"):
        (modules / f"{name}.pc").write_text(f"Name: {name}\nDescription:\nVersion: {version}\n")
    env = os.environ | {"PKG_CONFIG_LIBDIR": str(modules), "PKG_CONFIG_PATH": ""}
    command = ["cmake", "-S", ROOT, "-B", tmp_path, "-DCMAKE_DISABLE_FIND_PACKAGE_OpenCL=ON"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode
    (line,) = re.findall(r"apt-get install (.*)", done.stderr)
    named = set(line.split())
    assert {"liblua5.4-dev", "libxxhash-dev", "libzip-dev", "ocl-icd-opencl-dev"} <= named
    assert "libjansson-dev" not in named
    assert named <= set((ROOT / "scripts/setup.sh").read_text().split())


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as one commit, so that changes are tested before they are committed."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    git = ["git", f"--git-dir={folder}", f"--work-tree={ROOT}"]
    output_of("git", "init", "--quiet", "--bare", folder)
    output_of(*git, "add", "--all", cwd=ROOT)
    author = "-c", "user.name=Test", "-c", "user.email=test@example.org"
    output_of(*git, *author, "commit", "--quiet", "--no-gpg-sign", "--message=Test", cwd=ROOT)
    return folder


def test_pip_gives_the_package_and_the_command(repository, tmp_path):
    """Installing from a URL is making a wheel and installing it, so one build tests both."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    python = tmp_path / "venv/bin/python"
    output_of(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = python, "-m", "pip", "--quiet", "--disable-pip-version-check"
    output_of(*pip, "wheel", "--no-deps", f"git+{repository.as_uri()}", cwd=tmp_path, env=env)
    (wheel,) = tmp_path.glob("pbsweep-*-py3-none-linux_*.whl")
    output_of(*pip, "install", "--no-compile", wheel, env=env)

    program = Pbsweep(tmp_path, python.with_name("pbsweep"))
    program.write("feed.csv", FEED)
    shutil.copy(ROOT / "sweeps/hot_melt_sobol.lua", tmp_path)
    outcome = program.run(tmp_path / "hot_melt_sobol.lua", "--initial", "feed.csv")
    script = """if True:
        import importlib.resources, pbsweep
        assert (importlib.resources.files("pbsweep") / "py.typed").is_file()
        results = pbsweep.run("hot_melt_sobol.lua", initial="feed.csv")
        assert not results.data.status.any()
        print(pbsweep.load("hot_melt_sobol.lua").evaluate().d50.sel(time=120).item())
        print(*results.tables["sensitivity"].value)"""
    d50, *indices = map(float, output_of(python, "-c", script, cwd=tmp_path, env=env).split())
    assert d50 == pytest.approx(FINAL_D50, rel=1e-5)
    assert indices == outcome.column("value", "sensitivity")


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
