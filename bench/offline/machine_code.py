"""Reads NVIDIA's and AMD's listings into blocks of instructions."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto


class Kind(Enum):
    FMA = auto()
    ARITHMETIC = auto()  # a floating-point sum or product
    LOAD = auto()
    STORE = auto()
    BARRIER = auto()
    OTHER = auto()


@dataclass
class Instruction:
    opcode: str
    site: int  # the instruction of the Module that it came from, or 0
    kind: Kind
    conditional: bool = False  # it is issued even if no lane needs it
    scalar: bool = False  # an AMD card issues it beside the vector instructions
    packed: int = 1  # operations for each lane
    bytes: int = 0  # that each lane reads or writes
    private: bool = False  # in scratch memory


@dataclass
class MachineBlock:
    labels: list[str] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    falls_through: bool = True
    rare: bool = False  # for a division or root of numbers near the ends of the range


def add_label(blocks: list[MachineBlock], label: str) -> None:
    if blocks[-1].instructions:
        blocks.append(MachineBlock())
    blocks[-1].labels.append(label)


def end_block(blocks: list[MachineBlock], targets: list[str], falls_through: bool) -> None:
    blocks[-1].targets = targets
    blocks[-1].falls_through = falls_through
    blocks.append(MachineBlock())


def kind_of(opcode: str, patterns: dict[Kind, str]) -> Kind:
    return next((kind for kind, form in patterns.items() if re.match(form, opcode)), Kind.OTHER)


NVIDIA_KINDS = {
    Kind.FMA: "[FD]FMA",
    Kind.ARITHMETIC: "[FD](ADD|MUL)",
    Kind.LOAD: r"LD[GSLC]?\b",
    Kind.STORE: r"ST[GSL]?\b",
    Kind.BARRIER: r"BAR\b",
}


def read_nvidia(listing: str, kernel: str) -> list[MachineBlock]:
    """The kernel's section holds the functions that it calls too."""
    text = listing.split(f"\n.text.{kernel}:\n")[1].split("\n//-----")[0]
    blocks, site, internal = [MachineBlock()], 0, False
    for line in text.splitlines():
        if found := re.match(r"\s+/\*\w+\*/\s+(@\S+ )?([\w.]+)(.*)", line):
            guard, opcode, operands = found.groups()
            bits = re.search(r"\.(64|128)\b", opcode)
            instruction = Instruction(opcode, site, kind_of(opcode, NVIDIA_KINDS), bool(guard))
            instruction.bytes = int(bits[1]) // 8 if bits else 4
            instruction.private = opcode.startswith(("LDL", "STL"))
            blocks[-1].instructions.append(instruction)
            blocks[-1].rare |= internal or (opcode.startswith("CALL") and "$__internal" in operands)
            targets = re.findall(r"\.L_x_\d+", operands)
            if opcode.startswith(("BRA", "BRX", "EXIT", "RET")) or (targets and "CALL" in opcode):
                instruction.conditional = False
                end_block(blocks, targets, bool(guard or re.match(r" !?U?P\d|\s*~?UR", operands)))
        elif found := re.search(r'//## File ".*", line (\d+)', line):
            site = int(found[1])
        elif found := re.match(r"(\S+):$", line):
            add_label(blocks, found[1])
            internal = found[1].startswith("$__internal") if found[1][0] == "$" else internal
    return blocks


AMD_KINDS = {
    Kind.FMA: r"v_(pk_)?(fma|mad|mac)(c|ak|mk)?_f",
    Kind.ARITHMETIC: r"v_(pk_)?(add|sub|subrev|mul)_f",
    Kind.LOAD: r"\w+_load_|ds_read",
    Kind.STORE: r"\w+_store_|ds_write",
    Kind.BARRIER: "s_barrier",
}
AMD_HINTS = ("s_waitcnt", "s_nop", "s_clause", "s_inst_prefetch", "buffer_gl", "buffer_wb")


def amd_instruction(opcode: str, site: int, conditional: bool) -> Instruction:
    instruction = Instruction(opcode, site, kind_of(opcode, AMD_KINDS), conditional)
    instruction.scalar = opcode.startswith("s_")
    instruction.packed = 2 if opcode.startswith("v_pk_") else 1
    instruction.private = opcode.startswith(("buffer_", "scratch_"))
    if local := re.match(r"ds_(?:read|write)(2?)\w*_b(\d+)", opcode):
        instruction.bytes = int(local[1] or 1) * int(local[2]) // 8
    else:
        words = re.search(r"dwordx(\d+)", opcode)
        instruction.bytes = 4 * int(words[1]) if words else 4
    return instruction


def read_amd(listing: str, functions: list[str]) -> list[MachineBlock]:
    blocks, site, masks = [MachineBlock()], 0, 0
    bodies = [listing.partition(f"\n{name}:")[2].split("\n.Lfunc_end")[0] for name in functions]
    for line in "\n".join(bodies).splitlines():
        if found := re.match(r"\t([a-z]\w+)(.*)", line):
            opcode = found[1]
            if opcode.startswith(AMD_HINTS):
                continue
            # Short branches are not jumped over, but run with some lanes masked.
            earlier = blocks[-1].instructions
            masks = masks if earlier else 0
            if re.match(r"\ts_or_b\d+ exec", line):
                for instruction in [] if masks else earlier:
                    instruction.conditional = True
                masks = max(masks - 1, 0)
            earlier.append(amd_instruction(opcode, site, masks > 0))
            masks += opcode.startswith("s_and_saveexec")
            if opcode.startswith(("s_branch", "s_cbranch", "s_endpgm", "s_setpc")):
                targets = re.findall(r"\.LBB\w+", found[2])
                # A jump too far for one instruction has its target in a sum before it.
                end_block(blocks, targets or blocks[-1].targets, opcode.startswith("s_cbranch"))
            elif far := re.search(r"\((\.LBB\w+)-", found[2]):
                blocks[-1].targets = [far[1]]
        elif found := re.match(r"\t\.loc\t\d+ (\d+)", line):
            site = int(found[1])
        elif found := re.match(r"(\.LBB\w+):", line):
            add_label(blocks, found[1])
    return blocks
