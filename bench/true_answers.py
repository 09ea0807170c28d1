"""What the equation's own solution costs. A workload's docstring is its title."""

import itertools
import os
import shutil
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from machine import BINARY, SCRATCH, Cost, one_core
from markdown import figure, goal, table
from peers import hot_melt_limit
from peers.numerics import Array
from product import interleaved, run
from programs import c_peer, exchange
from workloads import HOT_MELT

ACCURACY = 1e-3
TIMED, DRAWN = 32768, 8
STUDY = """local pb = require "pbsweep"
return pb.study {{
  model = {model},
  times = {{ 30, 60, 90, 120 }},
  outputs = {{ "d10", "d50", "d90" }},
  accuracy = {accuracy},
  analysis = {analysis},
}}
"""


def study(accuracy: object, samples: int = 100_000) -> Path:
    path = SCRATCH / f"accuracy_{accuracy}_{samples}.lua"
    analysis = HOT_MELT.sample(samples)
    path.write_text(STUDY.format(model=HOT_MELT.model, accuracy=accuracy, analysis=analysis))
    return path


def solve(values: Array, precision: str = "auto") -> tuple[Array, float]:
    return exchange(BINARY.with_name("solve_only"), values, study(ACCURACY), precision)


def true_answer(rounds: int) -> str:
    """Hot melt within 0.1% of the continuous equation: d10, d50 and d90 at four times"""
    corners = list(itertools.product(*HOT_MELT.ranges.values()))
    checked = np.vstack((corners, HOT_MELT.instances(0, DRAWN)))
    times = np.array(HOT_MELT.times, float)
    truth = np.array([hot_melt_limit.solve(dict(zip(HOT_MELT.ranges, p)), times) for p in checked])
    plain = c_peer("hot_melt_tuned")
    programs = [
        ("`hot_melt_plain.c`, 32 classes, d50 only", lambda v: plain(v, 1e-6), truth[..., 1]),
        (f"pbsweep, `accuracy = {ACCURACY}`", solve, truth),
        ("the same, with `--precision f64`", lambda v: solve(v, "f64"), truth),
    ]
    with one_core():
        errors = [
            abs(it(checked)[0].ravel() / exact.ravel() - 1).max() for _, it, exact in programs
        ]
        turns = [
            [it(HOT_MELT.instances(turn * TIMED, TIMED))[1] / TIMED for _, it, _ in programs]
            for turn in range(rounds)
        ]
    seconds = [statistics.median(column) for column in zip(*turns)]
    rows: list[list[str]] = []
    for (name, *_), error, each in zip(programs, errors, seconds):
        met = goal("2", each <= 2 * seconds[0] and error <= ACCURACY) if rows else ""
        rows.append([name, f"{error:.1e}", figure(each * 1e6), figure(each / seconds[0]), met])
    heads = ["Program", "Error", "CPU µs per instance", "Ratio", "Goal"]
    terms = f"The error is the worst over {len(corners)} corners and {DRAWN} other instances."
    return f"{terms}\n\n{table(heads, rows)}"


def seconds_to_choose() -> tuple[float, float]:
    """With empty caches and then warm ones. Start-up and compiling are included."""
    environment = dict(os.environ)
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ.update(PBSWEEP_CACHE=f"{cache}/pbsweep", POCL_CACHE_DIR=f"{cache}/pocl")
        try:
            for _ in range(2):
                start = time.perf_counter()
                solve(HOT_MELT.instances(0, 1))
                seconds.append(time.perf_counter() - start)
        finally:
            os.environ.clear()
            os.environ.update(environment)
    return seconds[0], seconds[1]


def choosing(rounds: int) -> str:
    """Choosing hot melt's grid, and measuring the error of the grid as written"""
    cold, warm = map(statistics.median, zip(*(seconds_to_choose() for _ in range(rounds))))
    rows = [
        ["Choosing, with empty caches", figure(cold), goal("8", cold <= 8)],
        ["Choosing, with warm caches", figure(warm), goal("0.5", warm <= 0.5)],
    ]
    with tempfile.TemporaryDirectory() as cache:

        def run_afresh(accuracy: str, samples: int) -> Cost:
            """With compiled kernels, but no estimate from an earlier run."""
            shutil.rmtree(f"{cache}/accuracy", ignore_errors=True)
            return run(study(accuracy, samples), env={"PBSWEEP_CACHE": cache})

        run_afresh("nil", 8)
        for samples in 8, 10**6:
            runs = (partial(run_afresh, accuracy, samples) for accuracy in ("false", "nil"))
            off, on = (cost.wall for cost in interleaved(rounds, *runs))
            most = 1.1 * off + 1
            rows.append([f"{samples:,} instances, `accuracy = false`", figure(off), ""])
            rows.append(
                ["the same, measuring the error", figure(on), goal(figure(most), on <= most)]
            )
    return table(["Case", "Seconds", "Goal"], rows)
