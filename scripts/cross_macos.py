"""Builds the command and the library for macOS, on Linux. What it makes cannot be run.

usage: cross_macos.py [ARCHITECTURE...]   arm64 and x86_64 by default; needs `setup.sh macos`

The project's own CMake files drive Zig's Clang, which brings Apple's C headers and the symbols of
libSystem. OpenCL and Homebrew's libraries are stood in for by this system's headers, and by stubs
that list the symbols of this system's libraries.
"""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "build-macos"
STAND_INS = FOLDER / "stand-ins"
TARGETS = {"arm64": "aarch64-macos.13.0", "x86_64": "x86_64-macos.13.0"}
# Zig would spend half a minute on runtimes of its own, the larger of which -O2 leaves out.
QUICKLY = "-rtlib=none", "-O2", "-Xclang", "-O0", "-g0"

# Each module of pkg-config, with its library and headers. No other header of this system is seen.
MODULES = {
    "clblast": ("clblast", "clblast_c.h"),
    "cminpack": ("cminpack", "cminpack.h"),
    "expat": ("expat", "expat*.h"),
    "jansson": ("jansson", "jansson*.h"),
    "libmd": ("md", "sha2.h"),
    "libutf8proc": ("utf8proc", "utf8proc.h"),
    "libxxhash": ("xxhash", "xxhash.h"),
    "libzip": ("zip", "zip*.h"),
    "lua5.4": ("lua5.4", "l[au]*.h"),
    "mpi-c": ("mpi", "mpi*.h"),
}


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


def write(path: Path, text: str) -> Path:
    """An unchanged file keeps its date, so that a second build has nothing to do."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)
    return path


def write_stub(path: Path, symbols: list[str]) -> None:
    targets = "[ arm64-macos, x86_64-macos ]"
    names = ", ".join(f"_{symbol}" for symbol in symbols)
    write(
        path,
        f"--- !tapi-tbd\ntbd-version: 4\ntargets: {targets}\n"
        f"install-name: '/stand-in/{path.stem}.dylib'\n"
        f"exports:\n  - targets: {targets}\n    symbols: [ {names} ]\n...\n",
    )


def symbols_of(library: str) -> list[str]:
    path = output_of("cc", f"-print-file-name=lib{library}.so")
    listing = output_of("nm", "--dynamic", "--defined-only", "--portability", path)
    names = {line.split()[0].partition("@")[0] for line in listing.splitlines()}
    return sorted(name for name in names if name.isidentifier())


def copy_headers(module: str, pattern: str, destination: Path) -> None:
    folders = [word[2:] for word in output_of("pkg-config", "--cflags-only-I", module).split()]
    for folder in *folders, "/usr/include":
        if headers := list(Path(folder).glob(pattern)):
            destination.mkdir(parents=True, exist_ok=True)
            for header in headers:
                shutil.copy2(header, destination)
            return
    sys.exit(f"{pattern} is missing: run scripts/setup.sh")


def make_stand_ins() -> None:
    include, lib = STAND_INS / "include", STAND_INS / "lib"
    for module, (library, headers) in MODULES.items():
        copy_headers(module, headers, include)
        write_stub(lib / f"lib{library}.tbd", symbols_of(library))
        version = output_of("pkg-config", "--modversion", module)
        write(
            lib / f"pkgconfig/{module}.pc",
            f"Name: {module}\nDescription:\nVersion: {version}\n"
            "Cflags: -I${pcfiledir}/../../include\n"
            f"Libs: -L${{pcfiledir}}/.. -l{library}\n",
        )
    write(include / "lua5.4-deb-multiarch.h", '#define DEB_HOST_MULTIARCH ""\n')  # Debian's patch
    write_stub(lib / "libiconv.tbd", ["iconv", "iconv_close", "iconv_open"])
    # Apple's OpenCL is 1.2 without Khronos's extensions, and has no header named CL/cl.h.
    framework = STAND_INS / "OpenCL.framework"
    for name in "cl.h", "cl_platform.h", "cl_version.h":
        text = Path("/usr/include/CL", name).read_text().replace("<CL/", "<OpenCL/")
        write(framework / "Headers" / name, text)
    write(framework / "Headers/opencl.h", "#include <OpenCL/cl.h>\n")
    write_stub(framework / "OpenCL.tbd", symbols_of("OpenCL"))


def write_tool(name: str, *command: str | Path) -> Path:
    words = shlex.join(map(str, command))
    tool = write(FOLDER / "tools" / name, f'#!/bin/sh\nexec {words} "$@"\n')
    tool.chmod(0o755)
    return tool


def build(architecture: str, zig: Path) -> bool:
    flags = "-target", TARGETS[architecture], f"-F{STAND_INS}", *QUICKLY
    settings = {
        "CMAKE_SYSTEM_NAME": "Darwin",
        "CMAKE_SYSTEM_PROCESSOR": architecture,
        "CMAKE_C_COMPILER": write_tool(f"cc-{architecture}", zig, "cc", *flags),
        "CMAKE_AR": write_tool("ar", zig, "ar"),
        "CMAKE_RANLIB": write_tool("ranlib", zig, "ranlib"),
        "CMAKE_INSTALL_NAME_TOOL": shutil.which("false"),  # only installing would use it
        "CMAKE_BUILD_TYPE": "None",
        "CMAKE_PREFIX_PATH": STAND_INS,
        "MPI_SKIP_COMPILER_WRAPPER": "ON",
        "PBSWEEP_WERROR": "ON",
    }
    folder = FOLDER / architecture
    options = [f"-D{name}={value}" for name, value in settings.items()]
    env = os.environ | {
        "PKG_CONFIG_LIBDIR": str(STAND_INS / "lib/pkgconfig"),
        "PKG_CONFIG_PATH": "",
        "ZIG_GLOBAL_CACHE_DIR": str(FOLDER / "cache"),
        "ZIG_LOCAL_CACHE_DIR": str(FOLDER / "cache"),
    }
    steps = (
        ["cmake", "-S", str(ROOT), "-B", str(folder), "-GNinja", "--log-level=WARNING", *options],
        ["ninja", "-C", str(folder), "--quiet", "-k0", "pbsweep", "pbsweep_library"],
    )
    return all(subprocess.run(step, env=env).returncode == 0 for step in steps)


def main() -> int:
    architectures = sys.argv[1:] or list(TARGETS)
    package = importlib.util.find_spec("ziglang")
    if not (package and package.origin and set(architectures) <= set(TARGETS)):
        sys.exit(__doc__)
    make_stand_ins()
    for architecture in architectures:
        if not build(architecture, Path(package.origin).with_name("zig")):
            return 1
        print(f"The command and the library compile and link for macOS on {architecture}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
