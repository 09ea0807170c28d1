"""The tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markdown import figure, goal, table
from offline.profile import BARRIER_CYCLES, Profile, Tally

METHOD = f"""\
Nothing was timed, and no card was used. For each card, clang optimises the program, and one
work-group of nominal instances is solved with that code on this machine, warp by warp in lockstep.
The card's machine code is then weighed by how often each block ran. Barriers are counted directly.

The shares of the peak are estimates of a ceiling. A work-group takes at least the cycles of its
tightest limit on one multiprocessor: `issue` slots; `arithmetic` lanes; `memory`, at 128 bytes a
pass, with bank conflicts and scattered lines; or `barriers`, at {BARRIER_CYCLES} cycles each and
one cycle an instruction, shared among the work-groups that fit. `Useful` is the arithmetic that the
rates need, and `All` is every sum and product in an active lane, over what the FMA lanes could do
in that time. Cache misses, other latencies and waiting for slower instances are not seen, and a
vendor's compiler will differ from LLVM's."""


@dataclass
class Row:
    study: str
    strategy: str
    profile: Profile
    most_instructions: float | None = None
    most_barriers: float | None = None

    @property
    def names(self) -> list[str]:
        profile = self.profile
        return [self.study, f"{self.strategy}, {profile.integrator}", profile.card.architecture]


NAMES = ["Study", "Program", "Card"]


def bounded(value: float, most: float | None) -> str:
    return figure(value) if most is None else f"{figure(value)}; {goal(f'{most}', value <= most)}"


def percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def kernels_table(rows: Sequence[Row], estimates: bool) -> str:
    def cells(row: Row) -> Iterator[str]:
        profile, use = row.profile, row.profile.usage
        yield from (*row.names, profile.kernel, f"{profile.teams} × {profile.team}")
        yield from (*map(str, (use.registers, use.scratch, use.local)), f"{use.occupancy:.0%}")
        met = use.scratch == 0 and use.occupancy >= 0.33
        yield goal("no scratch, 33%", met) if row.strategy == "groups" and estimates else ""
        yield figure(profile.within().instructions / profile.teams)
        if estimates:
            useful = profile.flops_per_rate * profile.evaluations * profile.teams
            limits = profile.limits()
            yield percent(profile.share_of_peak(useful)) if useful else ""
            yield percent(profile.share_of_peak(profile.within().flops))
            yield max(limits, key=lambda name: limits[name])

    heads = [*NAMES, "Kernel", "Teams × size", "Registers", "Scratch bytes", "Local bytes"]
    heads += ["Occupancy", "Goal", "Warp instructions per instance"]
    heads += ["Useful, of peak (estimate)", "All, of peak (estimate)", "Limit"] * estimates
    return table(heads, [[*cells(row)] for row in rows])


def rates_table(rows: Sequence[Row]) -> str:
    def cells(row: Row) -> Iterator[str]:
        profile = row.profile
        each = profile.evaluations * profile.teams
        total = profile.within()
        yield from (*row.names, f"{profile.evaluations:.0f}")
        yield bounded(profile.within("rates").instructions / each, row.most_instructions)
        yield bounded(total.instructions / each, row.most_instructions)
        yield f"{total.lanes / total.instructions / profile.card.warp:.0%}"
        yield bounded(round(profile.rate_barriers / profile.evaluations, 1), row.most_barriers)
        yield figure(profile.barriers / profile.evaluations)

    heads = [
        *NAMES,
        "Evaluations",
        "Warp instructions in the rates; goal",
        "With the integrator; goal",
    ]
    heads += ["Active lanes", "Barriers in the rates and their loop; goal", "With the integrator"]
    return table(heads, [[*cells(row)] for row in rows])


def operators_table(rows: Sequence[Row]) -> str:
    def cells(row: Row, name: str, part: Tally) -> Iterator[str]:
        active = part.lanes / part.instructions / row.profile.card.warp
        instructions, loads = part.instructions / part.fmas, part.loads / part.fmas
        yield from (*row.names, name, figure(instructions), figure(loads), f"{active:.1%}")
        if row.strategy != "groups":
            yield ""
        elif name == "pairs":
            yield goal("2 instructions", instructions <= 2)
        else:
            yield goal("1 load, 80%", loads <= 1 and active >= 0.8)

    found = [
        [*cells(row, name, part)]
        for name in ("pairs", "convolution")
        for row in rows
        if (part := row.profile.within(f".*{name}.*")).fmas
    ]
    heads = [*NAMES, "Operator", "Instructions per FMA", "Loads per FMA", "Active lanes", "Goal"]
    return table(heads, found) if found else ""


def functions_table(row: Row) -> str:
    """Each function includes those that it calls."""
    profile = row.profile
    each = profile.evaluations * profile.teams
    total = profile.within()
    names = {name for calls in profile.parts for name in calls}
    parts = {name: profile.within(name) for name in names}
    lines = [
        [
            name,
            *(figure(n / each) for n in (part.instructions, part.fmas, part.loads, part.passes)),
            figure(part.barriers / profile.warps / profile.evaluations),
            f"{part.lanes / part.instructions / profile.card.warp:.0%}",
            ", ".join(f"{code} {figure(n / each)}" for code, n in part.opcodes.most_common(8)),
        ]
        for name, part in sorted(parts.items(), key=lambda item: -item[1].instructions)
        if part.instructions >= 0.005 * total.instructions
    ]
    limits = ", ".join(f"{name} {figure(n / each)}" for name, n in profile.limits().items())
    heads = ["Function", "Instructions", "FMAs", "Loads", "Passes", "Barriers", "Active", "Opcodes"]
    title = f"{', '.join(row.names)}, per instance and evaluation. Cycles by each limit: {limits}."
    return f"{title}\n\n{table(heads, lines)}"


def report(rows: Sequence[Row], estimates: bool = True, functions: bool = False) -> str:
    evaluating = [row for row in rows if row.profile.evaluations]
    sections = [f"Each kernel:\n\n{kernels_table(rows, estimates)}"]
    if evaluating:
        sections.append(f"Per instance and evaluation of the rates:\n\n{rates_table(evaluating)}")
    if operators := operators_table(evaluating):
        sections.append(f"Aggregation, from the operator's start to its end:\n\n{operators}")
    if functions:
        sections += map(functions_table, evaluating)
    return "\n\n".join(sections)
