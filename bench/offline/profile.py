"""The figures of one kernel on one card."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from offline.cards import Card, Usage
from offline.execution import Program, Request, execute
from offline.machine_code import Kind
from offline.weights import Issued, weigh

BARRIER_CYCLES = 30
FLOPS = {Kind.FMA: 2, Kind.ARITHMETIC: 1}


@dataclass
class Tally:
    """Sums over instructions as they are issued."""

    instructions: float = 0
    scalar: float = 0
    lanes: float = 0
    fmas: float = 0
    arithmetic: float = 0  # instructions, with the FMAs
    flops: float = 0  # in lanes that are at work
    loads: float = 0
    passes: float = 0
    barriers: float = 0
    opcodes: Counter[str] = field(default_factory=Counter)


def tally(issued: Iterable[Issued]) -> Tally:
    sums = Tally()
    for each in issued:
        instruction, kind = each.instruction, each.instruction.kind
        sums.instructions += each.warps
        sums.scalar += each.warps * instruction.scalar
        sums.lanes += each.lanes
        sums.fmas += each.warps * instruction.packed * (kind == Kind.FMA)
        sums.arithmetic += each.warps * (kind in FLOPS)
        sums.flops += each.lanes * instruction.packed * FLOPS.get(kind, 0)
        sums.loads += each.warps * (kind == Kind.LOAD)
        sums.passes += each.passes
        sums.barriers += each.warps * (kind == Kind.BARRIER)
        sums.opcodes[instruction.opcode.split(".")[0]] += round(each.warps)
    return sums


@dataclass
class Profile:
    card: Card
    integrator: str
    kernel: str
    team: int
    teams: int
    usage: Usage
    evaluations: float  # of the rates, by each instance
    flops_per_rate: float
    parts: dict[tuple[str, ...], Tally]  # by the functions that they lie in, from the kernel
    barriers: float  # that the work-group passed
    rate_barriers: float  # of those, in `rates` and the loop around it

    @property
    def warps(self) -> int:
        return math.ceil(self.team * self.teams / self.card.warp)

    def within(self, pattern: str = ".*") -> Tally:
        """All that lies in a function whose name matches."""
        total = Tally()
        for calls, part in self.parts.items():
            if any(re.fullmatch(pattern, name) for name in calls):
                for name, value in vars(part).items():
                    setattr(total, name, getattr(total, name) + value)
        return total

    def limits(self) -> dict[str, float]:
        """The cycles of a multiprocessor that the work-group needs at least, by each limit."""
        card, total = self.card, self.within()
        waiting = self.barriers * BARRIER_CYCLES + total.instructions / self.warps
        return {
            "issue": max(total.instructions - total.scalar, total.scalar) / card.issues,
            "arithmetic": total.arithmetic * card.warp / card.fma_lanes,
            "memory": total.passes / card.passes,
            "barriers": waiting / max(self.usage.groups, 1),
        }

    def share_of_peak(self, flops: float) -> float:
        return flops / (2 * self.card.fma_lanes * max(self.limits().values()))


def profile_of(program: Program, card: Card, kernel: str, flops_per_rate: float) -> Profile:
    module, counts = program.module, program.kernels[kernel]
    assembly = card.assemble(module)
    parts: dict[tuple[str, ...], list[Issued]] = {}
    for each in weigh(card.machine_code(assembly, module, kernel), module, counts, card.warp):
        parts.setdefault(each.calls or (kernel,), []).append(each)
    barriers = [
        (site.calls, counts.blocks[site.block, 1] / program.group_size)
        for site in module.sites
        if "@llvm.nvvm.barrier0" in site.text or "@llvm.amdgcn.s.barrier" in site.text
    ]
    return Profile(
        card=card,
        integrator=program.integrator,
        kernel=kernel,
        team=program.defined("TEAM"),
        teams=program.defined("TEAMS"),
        usage=card.usage(assembly, kernel, program.group_size),
        # Where the host runs the time loop, no one kernel holds an evaluation.
        evaluations=counts.evaluations / program.group_size if kernel == "advance" else 0,
        flops_per_rate=flops_per_rate,
        parts={calls: tally(issued) for calls, issued in parts.items()},
        barriers=sum(count for _, count in barriers),
        rate_barriers=sum(n for calls, n in barriers if "rates" in calls or calls == (kernel,)),
    )


def profiles(
    request: Request, cards: Sequence[Card], integrator: str | None, kernel: str | None
) -> list[Profile]:
    """The cards share one target. None stands for every program or kernel that the study runs."""
    execution = execute(request, cards[0])
    return [
        profile_of(program, card, name, execution.flops_per_rate)
        for program in execution.programs
        if integrator in (None, program.integrator)
        for name in program.kernels
        if kernel in (None, name)
        for card in cards
    ]
