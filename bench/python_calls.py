"""What a call of the Python package costs, beside the engine alone."""

import multiprocessing
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import pbsweep
import programs
from machine import ONE_THREAD, one_core
from markdown import figure, goal, table
from peers.numerics import Array
from workloads import HOT_MELT

SINGLE_CALLS = 2000
MANY = 100_000


def time_calls(values: Array) -> tuple[Array, float, float]:
    """The results, the CPU seconds for them all, and the wall seconds of a call for one."""
    os.environ.update(ONE_THREAD)
    study = pbsweep.load(HOT_MELT.study("python", "nil"), quiet=True)
    study.evaluate(dict(zip(HOT_MELT.ranges, values[:1].T)))
    start = time.process_time()
    data = study.evaluate(dict(zip(HOT_MELT.ranges, values.T)))
    cpu = time.process_time() - start
    walls = []
    for row in values[:SINGLE_CALLS]:
        start = time.perf_counter()
        study.evaluate(dict(zip(HOT_MELT.ranges, row)))
        walls.append(time.perf_counter() - start)
    return data[HOT_MELT.output].values, cpu, statistics.median(walls)


def python_calls(rounds: int) -> str:
    """Hot melt from Python: a warm `evaluate`, with its Dataset"""
    values = HOT_MELT.instances(0, MANY)
    turns = []
    with one_core():
        for _ in range(rounds):
            expected, engine = programs.pbsweep(HOT_MELT)(values, 1e-6)
            # A new process, as the engine has, since OpenCL reads its settings only once.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                found, many, single = process.submit(time_calls, values).result()
            if not np.allclose(found, expected, rtol=1e-5, atol=0):
                raise RuntimeError("evaluate and the engine disagree")
            turns.append((engine, many, single))
    engine, many, single = map(statistics.median, zip(*turns))
    added = many / engine - 1
    rows = [
        ["`evaluate`, one instance", figure(single * 1e3), "", goal("1 ms", single < 1e-3)],
        [f"The engine alone, {MANY:,}", figure(engine * 1e3), "", ""],
        [f"`evaluate`, {MANY:,}", figure(many * 1e3), f"{added:.0%}", goal("15%", added <= 0.15)],
    ]
    return table(["Case", "ms", "Added", "Goal"], rows)
