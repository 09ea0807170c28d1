"""What the host costs when the device costs nothing, and whether it keeps a fast one busy."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass

from machine import BENCH, BINARY, SCRATCH
from markdown import figure, goal, table

STUDY = BENCH / "models/hot_melt_sobol.lua"
STAND_IN = SCRATCH / "libstand_in.so"
INSTANCES_PER_SAMPLE = 6
MOST_SERIAL_MICROSECONDS = 0.02
CARD_RATE, LEAST_BUSY = 2e6, 0.9

Accounts = dict[str, float]


@dataclass
class Case:
    name: str
    kept: str  # the study's argument
    samples: tuple[int, int]
    most_microseconds: float


CASES = (
    Case("Stored", "store", (2**18, 2**20), 0.4),
    Case("`store = false`", "analysis", (2**18, 2**21), 0.2),
    Case("With the CSV", "csv", (2**17, 2**19), 1.5),
)


def accounts_of(samples: int, kept: str, precision: str, rate: float, folder: str) -> Accounts:
    """The stand-in's accounts of a whole run, in seconds, and the run's time as `wall`."""
    settings = {
        "LD_PRELOAD": str(STAND_IN),
        "STAND_IN_RATE": str(rate),
        "STAND_IN_REPORT": f"{folder}/accounts.json",
        "PBSWEEP_CACHE": f"{folder}/cache",
    }
    if rate:  # timing the locks costs CPU time, which the other runs measure
        settings["STAND_IN_LOCKS"] = "1"
    flags = ["--precision", precision, "--self-check", "false", "--output", f"{folder}/results"]
    shutil.rmtree(f"{folder}/results", ignore_errors=True)
    start = time.perf_counter()
    run = subprocess.run(
        [BINARY, "run", STUDY, str(samples), kept, *flags],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=False,
    )
    wall = time.perf_counter() - start
    if run.returncode or "Stand-in card" not in run.stderr:
        raise RuntimeError(f"{STUDY.name} did not run on the stand-in: {run.stderr}")
    with open(settings["STAND_IN_REPORT"]) as report:
        return json.load(report) | {"wall": wall}


def marginal(case: Case, precision: str, rate: float, folder: str) -> Accounts:
    """Microseconds for each further instance."""
    small, large = (accounts_of(n, case.kept, precision, rate, folder) for n in case.samples)
    instances = INSTANCES_PER_SAMPLE * (case.samples[1] - case.samples[0])
    return {name: 1e6 * (large[name] - small[name]) / instances for name in small}


def row_of(case: Case, precision: str, rounds: int, folder: str) -> list[str]:
    runs = [marginal(case, precision, 0, folder) for _ in range(rounds)]

    def median(name: str) -> float:
        return statistics.median(run[name] for run in runs)

    paced = marginal(case, precision, CARD_RATE, folder)
    cpu, serial = median("host_cpu"), median("main_cpu") + paced["locked_cpu"]
    busy = min(paced["busy"] / paced["wall"], 1)
    return [
        f"{case.name}, {precision}",
        figure(cpu),
        goal(f"{case.most_microseconds}", cpu <= case.most_microseconds),
        f"{median('system_cpu'):.3f}",
        f"{median('shared_file_cpu'):.3f}",
        f"{max(serial, 0):.3f}",
        goal(f"{MOST_SERIAL_MICROSECONDS}", serial <= MOST_SERIAL_MICROSECONDS),
        f"{busy:.0%}",
        goal(f"{LEAST_BUSY:.0%}", busy >= LEAST_BUSY),
    ]


def host(rounds: int) -> str:
    """The host's CPU time per instance, with a stand-in for a card"""
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        rows = []
        for precision in ("f32", "f64"):
            # A first run measures the grid's error and times the strategies, for the cache.
            for samples in sorted({n for case in CASES for n in case.samples}):
                accounts_of(samples, "analysis", precision, 0, folder)
            rows += [row_of(case, precision, rounds, folder) for case in CASES]
    heads = ["CPU, µs", "Goal", "In the system", "Writing the CSV", "Serial", "Goal"]
    return table(["Hot melt, Sobol", *heads, f"Busy at {CARD_RATE:,.0f} a second", "Goal"], rows)
