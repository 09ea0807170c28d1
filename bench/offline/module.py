"""A program as LLVM has optimised it for a card. Two programs are made from it: one for the card,
in which each instruction's number stands as its line, and one for the CPU, which counts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from offline.loops import find_loops

EVALUATION_MARK = "@llvm.sideeffect()"
ACCESS = re.compile(
    r"(?:= load|^store)(?: volatile)? (?:<(\d+) x )?(float|double|i\d+)\b.*?"
    r", ptr addrspace\(([13])\) (.*?), align \d+"
)


def with_evaluation_mark(source: str) -> str:
    """Marks the start of `rates` with an intrinsic that becomes no instruction."""
    marked, found = re.subn(r"(void rates\(CONTEXT[^)]*\) \{)", r"\1 mark_evaluation();", source)
    if not found:
        raise RuntimeError("the program has no function `rates`")
    return f'void mark_evaluation(void) __asm("llvm.sideeffect"); {marked}'


@dataclass
class Site:
    """An instruction."""

    text: str
    block: int
    calls: tuple[str, ...]  # the functions of the source that it lies in, from the outermost
    bytes: int = 0  # that it reads or writes in global or local memory


@dataclass
class Block:
    label: str
    sites: list[int] = field(default_factory=list)
    position: int = 0  # lanes that have parted meet again if the lowest position always goes first
    loops: tuple[int, ...] = ()  # the positions of their headers, from the outermost


@dataclass
class Function:
    head: str
    blocks: list[Block]

    @property
    def name(self) -> str:
        return self.head.split("@")[1].split("(")[0]

    @property
    def is_kernel(self) -> bool:
        return "_kernel void @" in self.head


class Module:
    def __init__(self, text: str) -> None:
        self.nodes = dict(re.findall(r"^!(\d+) = (.*)", text, re.M))
        self.known_calls: dict[str, tuple[str, ...]] = {}
        self.sites = [Site("", -1, ())]  # line 0 stands for no instruction
        self.parts: list[str | Function] = []
        for number, part in enumerate(re.split(r"^(define .*?^\}$)", text, flags=re.M | re.S)):
            self.parts.append(self.read_function(part) if number % 2 else part)
        self.functions = [part for part in self.parts if isinstance(part, Function)]
        self.blocks: list[Block] = []
        for function in sorted(self.functions, key=lambda function: function.is_kernel):
            self.place_blocks(function.blocks)

    def calls_at(self, node: str) -> tuple[str, ...]:
        if node not in self.known_calls:
            text = self.nodes[node]
            if name := re.search(r'DISubprogram\(name: "(\w+)"', text):
                self.known_calls[node] = (name[1],)
            else:
                links = re.findall(r"(?:scope|inlinedAt): !(\d+)", text)
                self.known_calls[node] = sum(map(self.calls_at, reversed(links)), ())
        return self.known_calls[node]

    def read_function(self, text: str) -> Function:
        head, *lines, _ = re.sub(r"\n    |\n  (?=\])", " ", text).splitlines()
        function = Function(head, [Block("")])
        calls: tuple[str, ...] = (function.name,)
        for line in filter(None, lines):
            if not line.startswith(" "):
                function.blocks.append(Block(line.split(":")[0]))
                continue
            # What LLVM has merged or moved has no line, and is taken to belong with its neighbour.
            place = re.search(r", !dbg !(\d+)", line)
            if place and "(line: 0," not in self.nodes[place[1]]:
                calls = self.calls_at(place[1])
            site = Site(re.sub(r", !dbg !\d+", "", line.strip()), -1, calls)
            if access := ACCESS.search(site.text):
                bits = {"float": 32, "double": 64}.get(access[2]) or int(access[2][1:])
                site.bytes = int(access[1] or 1) * bits // 8
            function.blocks[-1].sites.append(len(self.sites))
            self.sites.append(site)
        return function

    def place_blocks(self, blocks: list[Block]) -> None:
        numbers = {block.label: number for number, block in enumerate(blocks)}
        ends = [self.sites[block.sites[-1]].text for block in blocks]
        nest = find_loops([[numbers[to] for to in re.findall(r"label %([\w.]+)", e)] for e in ends])
        for number in nest.order:
            block = blocks[number]
            block.position = len(self.blocks)
            block.loops = tuple(blocks[header].position for header in nest.loops[number])
            self.blocks.append(block)
            for site in block.sites:
                self.sites[site].block = block.position

    def for_card(self) -> str:
        # Functions and loops would otherwise lend their lines in the source to new instructions.
        return "\n".join(
            re.sub(r"\b(line|scopeLine): \d+", r"\1: 0", part)
            if isinstance(part, str)
            else "\n".join(self.numbered(part))
            for part in self.parts
        )

    def numbered(self, function: Function) -> Iterator[str]:
        scope = re.search(r"!dbg (!\d+)", function.head)
        yield function.head
        for block in function.blocks:
            if block.label:
                yield f"{block.label}:"
            for site in block.sites:
                place = f", !dbg !DILocation(line: {site}, scope: {scope[1]})" if scope else ""
                yield self.sites[site].text + place
        yield "}"

    def for_host(self) -> str:
        """It calls lockstep.c at each block and access, and intrinsics.c for the card's own."""
        loop_ends = {header: block.position for block in self.blocks for header in block.loops}
        lines = [
            "declare void @enter_block(i32, i32)",
            "declare void @touch(i32, ptr, i32, i32)",
            "declare void @count_evaluation()",
            "declare ptr @local_at(i32)",
            f"@block_count = constant i32 {len(self.blocks)}",
            f"@site_count = constant i32 {len(self.sites)}",
        ]
        for part in self.parts:
            if isinstance(part, str):
                lines += re.findall(r"^(?:[@%]|declare ).*", part, re.M)
            else:
                lines += self.counting(part, loop_ends)
        text = "\n".join(lines)
        text = re.sub(r"inttoptr (i32 \S+) to ptr addrspace\(3\)", r"call ptr @local_at(\1)", text)
        text = re.sub(r",? ![a-z][\w.]* !\d+| #\d+| syncscope\(\S+\)| immarg", "", text)
        text = re.sub(r",? addrspace\(\d\)", "", text).replace("addrspacecast", "bitcast")
        own = r"@llvm\.((?:nvvm|amdgcn|canonicalize)[\w.]*)"
        return re.sub(own, lambda name: "@" + name[1].replace(".", "_"), text)

    def counting(self, function: Function, loop_ends: dict[int, int]) -> Iterator[str]:
        yield re.sub(r"define .*_kernel void", "define internal void", function.head)
        for block in function.blocks:
            if block.label:
                yield f"{block.label}:"
            sites = [(number, self.sites[number]) for number in block.sites]
            yield from (site.text for _, site in sites if " = phi " in site.text)
            end = loop_ends.get(block.position, -1)
            yield f"call void @enter_block(i32 {block.position}, i32 {end})"
            for number, site in sites:
                if access := ACCESS.search(site.text):
                    kind = f"i32 {site.bytes}, i32 {int(access[3] == '3')}"
                    yield f"call void @touch(i32 {number}, ptr {access[4]}, {kind})"
                if EVALUATION_MARK in site.text:
                    yield "call void @count_evaluation()"
                elif not re.search(r" = phi |^fence |@llvm\.(lifetime|experimental)", site.text):
                    yield site.text
        yield "}"
        if function.is_kernel:
            yield from launcher(function)


def launcher(kernel: Function) -> Iterator[str]:
    """A function that takes the kernel's arguments from an array of 64-bit words."""
    kinds = re.findall(r"[(,] ?(ptr|i32) ", kernel.head)
    yield f"define void @launch_{kernel.name}(ptr %words) {{"
    for at, kind in enumerate(kinds):
        yield f"%word{at} = getelementptr i64, ptr %words, i32 {at}"
        yield f"%argument{at} = load {kind}, ptr %word{at}"
    arguments = ", ".join(f"{kind} %argument{at}" for at, kind in enumerate(kinds))
    yield f"call void @{kernel.name}({arguments})\nret void\n}}"
