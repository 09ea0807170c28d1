"""Compiles a study for NVIDIA and AMD cards, and counts what they would execute.

No card is needed, and nothing is timed. docs/benchmark.md says what each figure counts.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from machine import BENCH
from offline.cards import CARDS, Card
from offline.execution import RefusedError, Request
from offline.profile import profiles
from offline.report import METHOD, Row, report

STRATEGIES = ["groups", "items"]


@dataclass
class Case:
    name: str
    study: Path
    arguments: tuple[str, ...] = ()
    integrator: str | None = None  # of the one program to show
    until: float = 0  # a shorter run, where the whole would take minutes
    on_items: bool = False  # too; its 64 instances take long to simulate
    most_instructions: float | None = None  # on items
    most_barriers: float | None = None


def feature(name: str, integrator: str | None = None, on_items: bool = False) -> Case:
    return Case(name, BENCH / "models/features.lua", (name,), integrator, on_items=on_items)


SWEEPS = BENCH.parent / "sweeps"
CASES = [
    Case("hot melt", SWEEPS / "hot_melt_sobol.lua", on_items=True, most_instructions=60),
    Case("crystalliser", SWEEPS / "crystalliser_recipe.lua"),
    Case("line", SWEEPS / "line_tuning.lua"),
    Case("high shear", SWEEPS / "high_shear_sobol.lua", most_barriers=9),
    Case("twin screw", SWEEPS / "twin_screw_sobol.lua", until=0.01),
    Case("impact mill", SWEEPS / "impact_mill_sobol.lua", on_items=True),
    Case("mill events", SWEEPS / "impact_mill_passes.lua", on_items=True),
    Case("needles", SWEEPS / "needle_sobol.lua"),
    feature("moments", on_items=True),
    feature("moments, growth"),
    feature("stiff", "rosenbrock"),
    feature("stiff losses", "implicit"),
    feature("stiff, convolved", "stabilised"),
    feature("steady"),
    feature("over time"),
]


def measure(
    cases: Sequence[Case],
    only: str | None = None,
    cards: Sequence[Card] = CARDS,
    precision: str = "f32",
    kernel: str | None = None,
) -> list[Row]:
    """`only` names one strategy. Otherwise `items` is left out where the engine refuses it."""
    families = [[*alike] for _, alike in groupby(cards, lambda card: card.target())]
    rows: list[Row] = []
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [
            (case, strategy, pool.submit(profiles, request, family, case.integrator, kernel))
            for case in cases
            for strategy in ([only] if only else STRATEGIES[: 1 + case.on_items])
            for request in [Request(case.study, case.arguments, strategy, precision, case.until)]
            for family in families
        ]
        for case, strategy, job in jobs:
            if isinstance(job.exception(), RefusedError) and strategy == "items" and not only:
                continue
            if not job.result():
                raise RuntimeError(f"{case.name} runs no such program or kernel on {strategy}")
            instructions = case.most_instructions if strategy == "items" else None
            barriers = case.most_barriers if strategy == "groups" else None
            rows += (Row(case.name, strategy, p, instructions, barriers) for p in job.result())
    # Each kernel's cards together.
    keys = [(row.study, row.strategy, row.profile.integrator, row.profile.kernel) for row in rows]
    return [row for key, row in sorted(zip(keys, rows), key=lambda pair: keys.index(pair[0]))]


def offline_gpu(_: int) -> str:
    """The f32 kernels of every bundled model, compiled for GPUs and counted, but not timed"""
    return f"{METHOD}\n\n{report(measure(CASES))}"


def main() -> None:
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help=f"a Lua file, or one of: {'; '.join(names)}")
    parser.add_argument("arguments", nargs="*", help="the script's")
    parser.add_argument("--precision", choices=["f32", "f64"], default="f32")
    parser.add_argument(
        "--strategy",
        choices=STRATEGIES,
        help="default: groups, and items too for small bundled models",
    )
    parser.add_argument("--card", action="append", choices=[card.architecture for card in CARDS])
    parser.add_argument("--program", metavar="INTEGRATOR", help="such as explicit or rosenbrock")
    parser.add_argument("--kernel", help="such as advance")
    parser.add_argument("--until", type=float, metavar="TIME", help="in place of the study's times")
    parser.add_argument("--functions", action="store_true", help="say where the instructions go")
    asked = parser.parse_args()
    own = Case(Path(asked.study).stem, Path(asked.study), tuple(asked.arguments))
    case = CASES[names.index(asked.study)] if asked.study in names else own
    case.integrator = asked.program or case.integrator
    case.until = asked.until or case.until
    cards = [card for card in CARDS if not asked.card or card.architecture in asked.card]
    try:
        rows = measure([case], asked.strategy, cards, asked.precision, asked.kernel)
    except (OSError, RuntimeError) as error:
        sys.exit(str(error))
    print(report(rows, asked.precision == "f32", asked.functions))


if __name__ == "__main__":
    main()
