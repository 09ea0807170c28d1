"""Runs a study on the simulated card, with the program that LLVM has optimised for a real one."""

import re
import subprocess
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np

from machine import SCRATCH
from offline.cards import Card
from offline.module import Module
from offline.tools import CLANG, made, stored

SIMULATED_CARD = SCRATCH / "simulated_card"
REFUSED = 2


class RefusedError(RuntimeError):
    """The engine does not offer this strategy for the study."""


@dataclass(frozen=True)
class Request:
    study: Path
    arguments: tuple[str, ...] = ()
    strategy: str = "groups"
    precision: str = "f32"
    until: float = 0  # if not 0, the one time that replaces the study's


@dataclass
class Counts:
    """Of one kernel, summed over its launches."""

    evaluations: int  # of the rates, by work-items
    blocks: np.ndarray  # [position]: by warps, by lanes, and by warps that come from outside a loop
    sites: np.ndarray  # [site]: accesses examined, their passes, and their distinct words


@dataclass
class Program:
    source: str
    module: Module
    kernels: dict[str, Counts] = field(default_factory=dict)

    def defined(self, name: str) -> int:
        return int(re.findall(rf"^#define {name} (\d+)", self.source, re.M)[0])

    @property
    def group_size(self) -> int:
        return self.defined("TEAM") * self.defined("TEAMS")

    @property
    def integrator(self) -> str:
        """Its file follows those that it needs."""
        return re.findall(r"---- kernels/integrators/(\w+)\.cl", self.source)[-1]

    def add_launch(self, kernel: str, stream: IO[bytes]) -> None:
        blocks, sites = len(self.module.blocks), len(self.module.sites)
        size = 8 * (1 + 3 * blocks + 3 * sites)
        if len(data := stream.read(size)) < size:
            raise RuntimeError(f"the kernel {kernel} crashed on the simulated card")
        words = np.frombuffer(data, np.int64)
        rows = words[1:].reshape(-1, 3)
        # The engine's first launches only make the driver compile.
        if kernel == "setup":
            self.kernels.clear()
        counts = self.kernels.setdefault(kernel, Counts(0, 0 * rows[:blocks], 0 * rows[blocks:]))
        counts.evaluations += int(words[0])
        counts.blocks += rows[:blocks]
        counts.sites += rows[blocks:]


@dataclass
class Execution:
    programs: list[Program]
    flops_per_rate: float
    outputs: list[float]


@cache
def runtime() -> list[Path]:
    folder = Path(__file__).parent
    header = stored((folder / "lockstep.h").read_text(), ".h")
    texts = [(folder / name).read_text() for name in ("lockstep.c", "intrinsics.c")]
    sources = [stored(text.replace("lockstep.h", header.name), ".c") for text in texts]
    return [made(".o", CLANG, "-c", "-O2", "-fPIC", "-U_FORTIFY_SOURCE", path) for path in sources]


def host_library(module: Module) -> Path:
    options = ["-shared", "-fPIC", "-w", "-march=native", "-Wl,-Bsymbolic,--no-undefined"]
    return made(".so", CLANG, *options, stored(module.for_host(), ".ll"), *runtime(), "-lm")


def execute(request: Request, card: Card) -> Execution:
    command = [SIMULATED_CARD, card.warp, request.strategy, request.precision, request.until]
    words, pipe = [*map(str, command), str(request.study), *request.arguments], subprocess.PIPE
    programs: list[Program] = []
    with subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        assert process.stdin and process.stdout and process.stderr
        while line := process.stdout.readline():
            match line.decode().split():
                case ["source", size]:
                    source = process.stdout.read(int(size)).decode()
                    programs.append(Program(source, card.optimise(source)))
                    process.stdin.write(f"{host_library(programs[-1].module)}\n".encode())
                    process.stdin.flush()
                case ["launch", kernel]:
                    programs[-1].add_launch(kernel, process.stdout)
                case ["solved", "ok", flops, *outputs]:
                    return Execution(programs, float(flops), [*map(float, outputs)])
                case ["solved", status, *_]:
                    raise RuntimeError(f"{request.study.name} ends as `{status}`")
        failure = RefusedError if process.wait() == REFUSED else RuntimeError
        raise failure(process.stderr.read().decode().strip() or "the simulated card crashed")
