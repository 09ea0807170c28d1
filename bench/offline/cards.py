"""The cards: how to compile for each, and what one of its multiprocessors holds and does."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from machine import packaged
from offline.machine_code import MachineBlock, read_amd, read_nvidia
from offline.module import Module, with_evaluation_mark
from offline.tools import CLANG, made, nvidia_tool, stored

# The options of host/device/opencl/programs.c.
OPENCL = ["-x", "cl", "-cl-std=CL1.2", "-cl-denorms-are-zero", "-w"]
OPENCL += ["-cl-fp32-correctly-rounded-divide-sqrt"]


@dataclass
class Usage:
    registers: int
    scratch: int  # bytes per work-item in memory: arrays and spills
    local: int  # bytes per work-group
    groups: int  # that a multiprocessor holds at once
    occupancy: float


def number(pattern: str, text: str, default: int | None = None) -> int:
    if found := re.search(pattern, text):
        return int(found[1])
    if default is None:
        raise RuntimeError(f"the compiler's report has no match for '{pattern}'")
    return default


def rounded_up(value: int, unit: int) -> int:
    return math.ceil(value / unit) * unit


@cache
def library(package: str, ending: str) -> Path:
    return packaged(package, ending)


@dataclass(frozen=True)
class Card(ABC):
    architecture: str
    name: str
    warp: int  # lanes
    warps: int  # that a multiprocessor holds
    local_kib: int
    # In each cycle of a multiprocessor:
    issues: int  # instructions, of a warp each
    fma_lanes: int
    passes: int  # through local memory or the first cache, of 128 bytes each

    @abstractmethod
    def target(self) -> tuple[str, ...]:
        """Cards with the same target share one optimised program."""

    @abstractmethod
    def built_ins(self) -> list[object]: ...

    @abstractmethod
    def usage(self, assembly: Path, kernel: str, group_size: int) -> Usage: ...

    @abstractmethod
    def machine_code(self, assembly: Path, module: Module, kernel: str) -> list[MachineBlock]: ...

    def optimise(self, source: str) -> Module:
        options = [*OPENCL, "-O3", "-S", "-emit-llvm", "-gline-directives-only", *self.target()]
        path = stored(with_evaluation_mark(source), ".cl")
        return Module(made(".ll", CLANG, *options, *self.built_ins(), path).read_text())

    def assemble(self, module: Module) -> Path:
        options = ["-O3", "-S", "-w", "-nogpulib", "-Xclang", "-disable-llvm-passes"]
        return made(".s", CLANG, *options, *self.target(), stored(module.for_card(), ".ll"))


@dataclass(frozen=True)
class Nvidia(Card):
    groups: int

    def target(self) -> tuple[str, ...]:
        version = ("-Xclang", "-target-feature", "-Xclang", "+ptx70")
        return ("-target", "nvptx64--nvidiacl", "-march=sm_80", *version)

    def built_ins(self) -> list[object]:
        path = library("libclc-15", "nvptx64--nvidiacl.bc")
        return ["-Xclang", "-mlink-builtin-bitcode", "-Xclang", path]

    def assemble(self, module: Module) -> Path:
        lines = super().assemble(module).read_text().splitlines(keepends=True)
        # What LLVM has moved has line 0, which ptxas would take for the line of the block before.
        following = ""
        for at in reversed(range(len(lines))):
            if lines[at].startswith("\t.loc\t"):
                following = lines[at] = following if lines[at].split()[2] == "0" else lines[at]
        ptx = "".join(lines)
        # Nor does ptxas accept a line or a label in the middle of a call.
        marks = re.compile(r"^(\$L__tmp\d+:|\t\.loc\t.*)\n", re.M)
        return stored(re.sub(r"\tcall[. ][^;]*", lambda call: marks.sub("", call[0]), ptx), ".ptx")

    def binary(self, ptx: Path, kernel: str) -> Path:
        options = ["-v", "-lineinfo", "-arch", self.architecture, "-e", kernel]
        return made(".cubin", nvidia_tool("ptxas"), *options, ptx)

    def usage(self, assembly: Path, kernel: str, group_size: int) -> Usage:
        report = self.binary(assembly, kernel).with_suffix(".log").read_text()
        registers = number(r"Used (\d+) registers", report)
        local = number(r"(\d+) bytes smem", report, 0)
        warps_each = math.ceil(group_size / self.warp)
        # Each of four schedulers has 16,384 registers, and deals them to warps in units of 256.
        by_registers = 4 * (16384 // rounded_up(self.warp * registers, 256)) // warps_each
        # The driver keeps 1 KiB for each work-group.
        by_memory = self.local_kib * 1024 // rounded_up(local + 1024, 128)
        groups = min(self.groups, self.warps // warps_each, by_registers, by_memory)
        scratch = sum(map(int, re.findall(r"(\d+) bytes stack frame", report)))
        return Usage(registers, scratch, local, groups, groups * warps_each / self.warps)

    def machine_code(self, assembly: Path, module: Module, kernel: str) -> list[MachineBlock]:
        """Loops that ptxas had unrolled further would no longer match the counts."""
        size = ".address_size 64\n"
        rolled = stored(assembly.read_text().replace(size, f'{size}.pragma "nounroll";\n'), ".ptx")
        options = ["--print-code", "--print-line-info"]
        binary = self.binary(rolled, kernel)
        listing = made(".sass", nvidia_tool("nvdisasm"), *options, binary, printed=True)
        return read_nvidia(listing.read_text(), kernel)


@dataclass(frozen=True)
class Amd(Card):
    """Its multiprocessor is what shares one local memory: a compute unit, or on RDNA a pair."""

    def target(self) -> tuple[str, ...]:
        return ("-target", "amdgcn-amd-amdhsa", f"-mcpu={self.architecture}")

    def built_ins(self) -> list[object]:
        return [f"--rocm-device-lib-path={library('rocm-device-libs', '/ocml.bc').parent}"]

    def usage(self, assembly: Path, kernel: str, group_size: int) -> Usage:
        report = assembly.read_text().split(f".amdhsa_kernel {kernel}\n")[1]
        local = number(r"LDSByteSize: (\d+)", report)
        registers = number(r"TotalNumVgprs: (\d+)", report, number(r"NumVgprs: (\d+)", report))
        warps_each = math.ceil(group_size / self.warp)
        # Each of four SIMDs has 128 KiB of registers, and deals them in units of 2 KiB.
        by_registers = 4 * (131072 // rounded_up(4 * self.warp * registers, 2048)) // warps_each
        by_memory = self.local_kib * 1024 // rounded_up(max(local, 1), 512)
        groups = min(self.warps // warps_each, by_registers, by_memory)
        scratch = number(r"ScratchSize: (\d+)", report)
        return Usage(registers, scratch, local, groups, groups * warps_each / self.warps)

    def machine_code(self, assembly: Path, module: Module, kernel: str) -> list[MachineBlock]:
        called = [function.name for function in module.functions if not function.is_kernel]
        return read_amd(assembly.read_text(), [kernel, *called])


CARDS: list[Card] = [
    Nvidia("sm_80", "A100", 32, 64, 164, issues=4, fma_lanes=64, passes=1, groups=32),
    Nvidia("sm_89", "RTX 4090", 32, 48, 100, issues=4, fma_lanes=128, passes=1, groups=24),
    Amd("gfx1030", "RX 6800", 32, 64, 128, issues=4, fma_lanes=128, passes=2),
    Amd("gfx90a", "MI200", 64, 32, 64, issues=1, fma_lanes=64, passes=1),
]
