"""How often each machine instruction is issued, from the counts of the blocks that it came from."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import median_low

from offline.execution import Counts
from offline.loops import find_loops
from offline.machine_code import Instruction, Kind, MachineBlock
from offline.module import Module

PASS_BYTES = 128


@dataclass
class Issued:
    instruction: Instruction
    calls: tuple[str, ...]  # the functions of the source that it lies in, from the outermost
    warps: float  # the times that it is issued
    lanes: float  # at work, summed over those
    passes: float  # through memory, likewise


def loop_depths(blocks: list[MachineBlock]) -> list[int]:
    numbers = {label: number for number, block in enumerate(blocks) for label in block.labels}
    successors = [[numbers[target] for target in block.targets] for block in blocks]
    for number, block in enumerate(blocks[:-1]):
        if block.falls_through:
            successors[number].append(number + 1)
    return [len(loops) for loops in find_loops(successors).loops]


def homes_of_loops(blocks: list[MachineBlock], depths: list[int], module: Module) -> dict[int, int]:
    """For each of the module's loops, the greatest depth that holds a fair part of its code."""
    found: dict[int, Counter[int]] = defaultdict(Counter)
    for block, depth in zip(blocks, depths):
        for instruction in block.instructions:
            loops = module.blocks[module.sites[instruction.site].block].loops
            if instruction.site and loops and not block.rare:
                found[loops[-1]][depth] += 1
    return {
        loop: max((d for d, count in at.items() if 5 * count >= at.total()), default=max(at))
        for loop, at in found.items()
    }


def passes_of(instruction: Instruction, module: Module, counts: Counts, warp: int) -> float:
    if instruction.kind not in (Kind.LOAD, Kind.STORE) or instruction.scalar:
        return 0
    if instruction.private:
        return instruction.bytes * warp / PASS_BYTES
    samples, passes, words = counts.sites[instruction.site]
    if not samples:
        return 1
    # The compiler may have joined neighbouring accesses, or split a wide one.
    widening = instruction.bytes / module.sites[instruction.site].bytes
    return max(1, passes / samples * min(widening, 1), 4 * words / samples * widening / PASS_BYTES)


def weigh(blocks: list[MachineBlock], module: Module, counts: Counts, warp: int) -> list[Issued]:
    """Compilers move single instructions between blocks, so a block takes their median count."""
    depths = loop_depths(blocks)
    homes = homes_of_loops(blocks, depths, module)
    executed = counts.blocks.tolist()

    def count_at(site: int, depth: int) -> tuple[int, float]:
        source = module.blocks[module.sites[site].block]
        # What was taken out of a loop runs once each time that the loop is entered.
        left = next((loop for loop in source.loops if homes.get(loop, 0) > depth), None)
        warps, lanes, entries = executed[source.position if left is None else left]
        return warps if left is None else entries, lanes / max(warps, 1)

    issued = []
    calls: tuple[str, ...] = ()
    latest: dict[int, tuple[int, float]] = {}  # at each depth, for blocks of no known origin
    for block, depth in zip(blocks, depths):
        if block.rare:
            continue
        sites = [each.site for each in block.instructions if each.site and not each.conditional]
        if sites:
            latest[depth] = median_low(count_at(site, depth) for site in sites)
        warps, lanes = latest.get(depth, (0, 0))
        for each in block.instructions:
            calls = module.sites[each.site].calls or calls
            share, active = 1.0, lanes
            if each.conditional and each.site and warps:
                needed, active = count_at(each.site, depth)
                share = min(needed / warps, 1)
            passes = warps * share * passes_of(each, module, counts, warp)
            if warps:
                issued.append(Issued(each, calls, warps, warps * share * active, passes))
    return issued
