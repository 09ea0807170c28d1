"""How near the solver comes to the processor's peak. A workload's docstring is its title."""

import os
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from machine import BINARY, ONE_THREAD, one_core
from markdown import figure, goal, table
from product import run
from task import Task, own_model
from workloads import HOT_MELT

LARGE_GRID = """pb.models.twin_screw_granulation {
    compartments = 1, solid_classes = 32, liquid_classes = 32, gas_classes = 32 }"""
HEADS = ["GFLOP/s", "Peak", "Share", "Goal"]


@dataclass
class Speed:
    wall: float
    cpu: float
    flops: float
    peak: float

    def cells(self, least: float) -> list[str]:
        share = self.flops / self.peak
        gigaflops = figure(self.flops / 1e9), figure(self.peak / 1e9)
        return [*gigaflops, f"{share:.0%}", goal(f"{least:.0%}", share >= least)]


def measure(rounds: int, study: Path, count: int, precision: str, env: Mapping[str, str]) -> Speed:
    """The median round, against the highest peak of all rounds."""
    command = [str(word) for word in (BINARY.with_name("peak_share"), count, study, precision)]
    replies = (subprocess.check_output(command, env={**os.environ, **env}) for _ in range(rounds))
    speeds = sorted((Speed(*map(float, reply.split())) for reply in replies), key=lambda s: s.flops)
    return replace(speeds[len(speeds) // 2], peak=max(speed.peak for speed in speeds))


def peak(rounds: int) -> str:
    """Share of one core's multiply-add peak: the hot-melt kernel on 128 classes"""
    task, count = replace(HOT_MELT, model=own_model("refined_hot_melt.lua", 128)), 2048
    rows = []
    for precision, rtol in ("f64", 1e-6), ("f32", 1e-5):
        study = task.study("peak", task.sample(count), rtol)
        with one_core():
            speed = measure(rounds, study, count, precision, ONE_THREAD)
        speed.flops *= speed.wall / speed.cpu  # per CPU second, as in the comparisons
        rows.append([precision, *speed.cells(0.5)])
    return table(["Precision", *HEADS], rows)


def large_grid(rounds: int) -> str:
    """One instance of one twin-screw compartment on 32 × 32 × 32 pivots, on all cores"""
    study = Task(LARGE_GRID, {}, (0.25,), "d50").study("large_grid", "nil")
    megabytes = run(study).megabytes
    speed = measure(rounds, study, 1, "f64", {})
    memory = [figure(megabytes), goal("1,000", megabytes < 1000)]
    row = [figure(speed.wall), figure(speed.cpu / speed.wall), *speed.cells(0.25), *memory]
    return table(["Seconds", "Cores busy", *HEADS, "Peak MB", "Goal"], [row])


SHARES = {"peak": peak, "large-grid": large_grid}
