"""Times programs against each other at equal accuracy."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from machine import one_core
from markdown import figure, goal, table
from peers.numerics import Array
from programs import Solver
from task import Task

TOLERANCES = [float(f"{digit}e-{power}") for power in range(2, 12) for digit in (5, 2, 1)]
ROUND_SECONDS = 0.5


@dataclass
class Entrant:
    name: str
    solve: Solver
    rtol: float | None  # where the search for its tolerance starts; None if it has none
    goal: float | None = None  # how many times as fast the first entrant aims to be
    fixed: bool = False  # whether the workload prescribes the tolerance
    batch: int = 1  # it is given multiples of this many instances
    error: float = 0
    seconds: list[float] = field(default_factory=list)  # per instance, in each round


@dataclass
class Comparison:
    task: Task
    truth: Callable[[Array], Array]  # a converged solution that owes nothing to pbsweep
    bound: float  # on the worst relative error
    checked: int  # instances
    entrants: list[Entrant]

    def run(self, rounds: int) -> str:
        with one_core():
            values = self.task.instances(0, self.checked)
            exact = self.truth(values)
            counts = [self._prepare(entrant, values, exact) for entrant in self.entrants]
            for turn in range(rounds):
                for entrant, count in zip(self.entrants, counts):
                    values = self.task.instances(turn * count, count)
                    results, seconds = entrant.solve(values, entrant.rtol or 0)
                    if not np.isfinite(results).all():
                        raise RuntimeError(f"{entrant.name} failed on some instances")
                    entrant.seconds.append(seconds / count)
        return self._report()

    def _prepare(self, entrant: Entrant, values: Array, exact: Array) -> int:
        """Finds the loosest tolerance that meets the bound; returns the instances for a round."""
        trials: dict[float, tuple[float, float]] = {}

        def passes(rtol: float) -> bool:
            if rtol not in trials:
                results, seconds = entrant.solve(values, rtol)
                trials[rtol] = np.abs(results / exact - 1).max(), seconds
            return trials[rtol][0] <= self.bound

        if entrant.rtol and not entrant.fixed:
            entrant.rtol = loosest(passes, entrant.rtol)
        passes(entrant.rtol or 0)
        entrant.error, seconds = trials[entrant.rtol or 0]
        count = len(values)
        # The first call may have compiled, and a brief one is mostly overhead.
        if len(trials) == 1:
            _, seconds = entrant.solve(values, entrant.rtol or 0)
        while seconds < ROUND_SECONDS / 5:
            count *= 4
            _, seconds = entrant.solve(self.task.instances(0, count), entrant.rtol or 0)
        return entrant.batch * max(1, round(ROUND_SECONDS * count / seconds / entrant.batch))

    def _report(self) -> str:
        ours = statistics.median(self.entrants[0].seconds)
        rows = []
        for entrant in self.entrants:
            seconds = statistics.median(entrant.seconds)
            error = f"{entrant.error:.1e}"
            rows.append(
                [
                    entrant.name,
                    f"{entrant.rtol:.0e}" if entrant.rtol else "exact",
                    error if entrant.error <= self.bound else f"{error} (too large)",
                    figure(seconds * 1e6),
                    f"{(max(entrant.seconds) - min(entrant.seconds)) / seconds:.0%}",
                    figure(seconds / ours),
                    goal(f"{entrant.goal:,}", seconds / ours >= entrant.goal)
                    if entrant.goal
                    else "",
                ]
            )
        heads = ["Program", "rtol", "Error", "CPU µs per instance", "Scatter", "Ratio", "Goal"]
        terms = f"Worst relative error over {self.checked} instances: at most {self.bound:.0e}."
        return f"{self.task}. {terms}\n\n{table(heads, rows)}"


def loosest(passes: Callable[[float], bool], start: float) -> float:
    """Walks along TOLERANCES from `start` to the last one that passes; at worst the tightest."""
    at = TOLERANCES.index(start)
    while not passes(TOLERANCES[at]) and at + 1 < len(TOLERANCES):
        at += 1
    while at > 0 and passes(TOLERANCES[at - 1]):
        at -= 1
    return TOLERANCES[at]
