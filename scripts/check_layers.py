"""Checks the structure of host/: its layers, and what each may know.

usage: check_layers.py [BUILD]   from the project's root, with the objects in BUILD up to date
"""

import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

HOST = Path("host")

# A folder may include only itself and those that follow it.
LAYERS = """
    cli mpi api commands run methods report analysis evaluate store accuracy engine codegen device
    script sampling model/system model/moments model/mechanisms model/lowering model/grid problem
    events psd table expr base
""".split()  # noqa: SIM905

COMMENT_OR_LITERAL = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.DOTALL
)
INCLUDE = re.compile(r'^#\s*include "([^"]+)"', re.MULTILINE)
OPENCL = re.compile(r"<(?:CL/|OpenCL/|clblast)[^>]*>|\b(?:cl_|CL_|CLBlast|cl[A-Z])\w+")
ALLOCATION = re.compile(r"(?<![\w.>])(?:malloc|calloc|realloc|strn?dup|free)\b(?=\s*[(,)])")
# Any header but those of ISO C that leave the system alone, and those of the libraries.
SYSTEM_HEADER = re.compile(
    r"""include\s*<(?!(?:
        assert|complex|ctype|errno|fenv|float|inttypes|limits|locale|math|setjmp|std\w+|strings?|time
        |pthread|iconv|CL/cl|OpenCL/opencl|clblast_c|cminpack|expat|jansson|lua|lualib|lauxlib|mpi
        |sha2|utf8proc|xxhash|zip
    )\.h>)[^>]+>""",
    re.VERBOSE,
)
# What those headers offer that does call on the system, and what only glibc has.
SYSTEM_CALL = re.compile(
    r"""(?<![\w.>])(?:
        clock_\w+time|nanosleep|(?:set|unset|put|clear)env|f(?:d|re|mem)?open|popen|system|fileno
        |remove|rename|tmpfile|mk[sd]temp|realpath
        |pthread_(?:create|attr_\w+|cond_\w+wait|condattr_\w+|barrier_\w+|spin_\w+|\w+_np)
        |basename|mempcpy|memrchr|qsort_r|rawmemchr|sincos|exp10|strchrnul|strverscmp
    )(?=\()""",
    re.VERBOSE,
)
SYSTEM_NAME = re.compile(r"\b(?:__APPLE__|__linux__|__GLIBC__|_WIN32)\b")
# A style sheet's variables, as in var(--ink) and --ink:black, are no flags.
FLAG = re.compile(r"(?<![\w<!-])(?<!var\()--[a-z][a-z0-9-]+(?![a-z0-9:-])")


@dataclass(frozen=True)
class Source:
    """A C file. `code` and `strings` are its text with all else blanked, so offsets agree."""

    path: Path
    text: str
    code: str
    strings: str

    def is_in(self, *places: str) -> bool:
        """A place is a folder of host/, or a pattern for files."""
        return any(
            self.path.is_relative_to(HOST / place) or self.path.match(str(HOST / place))
            for place in places
        )

    def place(self, offset: int) -> str:
        line = self.text.count("\n", 0, offset) + 1
        return f"{self.path}:{line}"


def read_source(path: Path) -> Source:
    text = path.read_text(encoding="utf-8")
    code, strings = list(text), [" "] * len(text)
    for match in COMMENT_OR_LITERAL.finditer(text):
        code[match.start() : match.end()] = " " * len(match[0])
        if match[0].startswith('"'):
            strings[match.start() : match.end()] = match[0]
    return Source(path, text, "".join(code), "".join(strings))


def depth_of(path: Path) -> int | None:
    return next((i for i, layer in enumerate(LAYERS) if path.is_relative_to(HOST / layer)), None)


def upward_includes(source: Source) -> Iterator[str]:
    depth = depth_of(source.path)
    if depth is None:
        yield f"{source.path}: lies in none of the layers"
        return
    for match in INCLUDE.finditer(source.text):
        other = depth_of(HOST / match[1])
        if other is not None and other < depth:
            yield f"{source.place(match.start())}: includes {match[1]}, from a higher layer"


def misplaced_words(source: Source) -> Iterator[str]:
    rules = [
        (OPENCL, source.code, ["device"], "belongs in host/device"),
        (ALLOCATION, source.code, ["base", "script"], "goes round base/memory.h"),
        (SYSTEM_HEADER, source.code, ["base/os_*.c"], "goes round base/os.h"),
        (SYSTEM_CALL, source.code, ["base/os_*.c"], "goes round base/os.h, or is glibc's own"),
        (SYSTEM_NAME, source.code, ["base/os*", "device/opencl/driver.h"], "belongs in base/os_*"),
        (FLAG, source.strings, ["cli", "mpi"], "spells a flag; see base/option_names.h"),
    ]
    for pattern, text, allowed, fault in rules:
        if not source.is_in(*allowed):
            for match in pattern.finditer(text):
                yield f"{source.place(match.start())}: {match[0]} {fault}"


def defined_types(code: str) -> Iterator[tuple[str, int]]:
    """Each type's name and offset. `typedef struct Name Name;` only declares one."""
    for match in re.finditer(r"\b(?:struct|union|enum)\s+(\w+)\s*\{", code):
        yield match[1], match.start()
    flat, count = code, 1
    while count:
        flat, count = re.subn(r"\{[^{}]*\}", lambda body: " " * len(body[0]), flat)
    for match in re.finditer(r"\btypedef\b([^;]*);", flat):
        words = re.findall(r"\w+", match[1].split("[")[0])
        if words[0] in ("struct", "union", "enum") and words[1:] == [words[-1]] * 2:
            continue
        function = re.search(r"\(\s*\*\s*(\w+)\s*\)\s*\(", match[1]) or re.search(
            r"(\w+)\s*\(", match[1]
        )
        yield function[1] if function else words[-1], match.start()


def repeated_types(sources: list[Source]) -> Iterator[str]:
    places = defaultdict(list)
    for source in sources:
        for name, offset in defined_types(source.code):
            places[name].append(source.place(offset))
    for name, found in sorted(places.items()):
        if len(found) > 1:
            yield f"{name} is defined more than once: {', '.join(found)}"


def objects_of(build: Path) -> dict[Path, Path]:
    objects = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        source, words = Path(entry["file"]).resolve(), shlex.split(entry["command"])
        target = Path(entry["directory"], words[words.index("-o") + 1])
        if source.is_relative_to(HOST.resolve()) and target.exists():
            objects[HOST / source.relative_to(HOST.resolve())] = target
    return objects


def calls_between(objects: dict[Path, Path]) -> dict[Path, set[Path]]:
    owners, needs = {}, defaultdict(set)
    for source, target in objects.items():
        listing = subprocess.check_output(["nm", "-gP", target], text=True)
        for name, kind, *_ in map(str.split, listing.splitlines()):
            if kind == "U":
                needs[source].add(name)
            else:
                owners[name] = source
    return {source: {owners[name] for name in needs[source] & owners.keys()} for source in objects}


def circles(sources: list[Source], build: Path) -> Iterator[str]:
    objects = objects_of(build)
    for source in sources:
        if source.path.suffix == ".c" and source.path not in objects:
            yield f"{source.path}: has no object in {build}, so its calls are unknown"
    calls = calls_between(objects)
    while True:
        try:
            TopologicalSorter(calls).prepare()
            return
        except CycleError as error:
            circle = error.args[1][::-1]
        yield "calls go in a circle: " + " -> ".join(map(str, circle))
        calls[circle[0]].remove(circle[1])


def main() -> int:
    build = Path(sys.argv[1] if len(sys.argv) > 1 else "build")
    sources = [read_source(path) for path in sorted(HOST.rglob("*.[ch]"))]
    faults = [*circles(sources, build), *repeated_types(sources)]
    for source in sources:
        faults += [*upward_includes(source), *misplaced_words(source)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
