"""What whole `pbsweep run` commands cost. A workload's docstring is its title."""

import math
import os
import shutil
import statistics
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, replace
from pathlib import Path

from machine import BINARY, ONE_THREAD, SCRATCH, Cost, cost_of, one_core
from markdown import figure, goal, table
from programs import pbsweep
from task import own_model
from workloads import HOT_MELT

RESULTS = SCRATCH / "results"
MILLION = 10**6


def run(
    study: Path, *flags: str, env: Mapping[str, str] | None = None, launcher: Sequence[str] = ()
) -> Cost:
    shutil.rmtree(RESULTS, ignore_errors=True)
    return cost_of([*launcher, BINARY, "run", study, "--quiet", "--output", RESULTS, *flags], env)


def interleaved(rounds: int, *commands: Callable[[], Cost]) -> list[Cost]:
    """The median cost of each command."""
    turns = [[astuple(command()) for command in commands] for _ in range(rounds)]
    return [Cost(*map(statistics.median, zip(*costs))) for costs in zip(*turns)]


def sweep(count: int, csv: bool = False) -> Path:
    """A plain hot-melt sweep of 1,000 feeds by count / 1,000 rate constants."""
    levels = dict(beta0=count // 1000, density=10, feed_d50=10, feed_sigma=10)
    axes = (f"{name} = pb.linspace{(*HOT_MELT.ranges[name], n)}" for name, n in levels.items())
    return HOT_MELT.study(f"sweep_{count}_{csv}", f"pb.sweep {{ {', '.join(axes)} }}", csv=csv)


def warm_up() -> None:
    run(sweep(2000))


def start_up(rounds: int) -> str:
    """Start-up: a hot-melt study of eight instances"""
    ranges = {name: ends for name, ends in HOT_MELT.ranges.items() if name != "density"}
    study = replace(HOT_MELT, ranges=ranges)
    path = study.study("start_up", study.sample(8), csv=True)
    with tempfile.TemporaryDirectory() as cache:
        env = {"PBSWEEP_CACHE": f"{cache}/pbsweep", "POCL_CACHE_DIR": f"{cache}/pocl"}

        def cold() -> Cost:
            shutil.rmtree(cache)
            os.mkdir(cache)
            return run(path, env=env)

        costs = interleaved(
            rounds,
            cold,
            lambda: run(path, env=env),
            lambda: run(path, "--set=density=1500", env=env),
        )
    cases = ("Empty caches", 5), ("Warm caches", 0.5), ("Warm caches, a new value by `--set`", 0.5)
    rows = [
        [case, figure(cost.wall), goal(f"{most}", cost.wall <= most)]
        for (case, most), cost in zip(cases, costs)
    ]
    return table(["Case", "Seconds", "Goal"], rows)


def storing(rounds: int) -> str:
    """The cost of storing and reporting a million hot-melt instances"""
    studies = [HOT_MELT.study(f"csv_{c}", HOT_MELT.sample(MILLION), csv=c) for c in (False, True)]
    values = HOT_MELT.instances(0, MILLION)
    warm_up()
    with one_core():
        alone, stored, with_csv = interleaved(
            rounds,
            lambda: Cost(0, pbsweep(HOT_MELT)(values, 1e-6)[1], 0),
            lambda: run(studies[0], env=ONE_THREAD),
            lambda: run(studies[1], env=ONE_THREAD),
        )
    rows = [["Solving alone", figure(alone.cpu), "", "", "", ""]]
    for case, cost, most in ("`csv = false`", stored, 0.15), ("with the CSV", with_csv, 0.4):
        added = cost.cpu / alone.cpu - 1
        time = [figure(cost.cpu), f"{added:.0%}", goal(f"{most:.0%}", added <= most)]
        memory = [figure(cost.megabytes), goal("600", cost.megabytes < 600)]
        rows.append([f"`pbsweep run`, {case}", *time, *memory])
    return table(["Case", "CPU seconds", "Added", "Goal", "Peak MB", "Goal"], rows)


def ranks(rounds: int) -> str:
    """A million hot-melt instances on single-threaded MPI ranks"""
    mpirun = ["mpirun", *(["--allow-run-as-root"] if os.geteuid() == 0 else []), "-n"]
    warm_up()
    one, two = interleaved(
        rounds,
        lambda: run(sweep(MILLION), env=ONE_THREAD, launcher=[*mpirun, "1"]),
        lambda: run(sweep(MILLION), env=ONE_THREAD, launcher=[*mpirun, "2"]),
    )
    gain = one.wall / two.wall
    rows = [
        ["1", figure(one.wall), "", ""],
        ["2", figure(two.wall), figure(gain), goal("1.8", gain >= 1.8)],
    ]
    return table(["Ranks", "Seconds", "Speed-up", "Goal"], rows)


def instances(_: int) -> str:
    """Growth with the number of instances: a plain hot-melt sweep on all cores, run once"""
    warm_up()
    idle = run(sweep(2000))
    rows, peaks = [], {}
    for count in 10**4, 10**5, MILLION, 10 * MILLION:
        cost = run(sweep(count))
        each = (cost.cpu - idle.cpu) / (count - 2000)
        report = (RESULTS / "report.html").stat().st_size
        peaks[count] = cost.megabytes
        numbers = cost.wall, each * 1e6, cost.megabytes, report / 1e6
        rows.append([f"{count:,}", *map(figure, numbers)])
    shutil.rmtree(RESULTS)
    heads = ["Instances", "Seconds", "CPU µs each, start-up aside", "Peak MB", "Report MB"]
    growth = peaks[10 * MILLION] / peaks[MILLION]
    return (
        f"{table(heads, rows)}\n\nTen million instances take {figure(growth)} times the memory "
        f"of one million; the goal is {goal('1.2', growth <= 1.2)}."
    )


def classes(rounds: int) -> str:
    """Growth with the number of classes: the hot-melt kernel on finer grids of the same range"""
    rows, previous = [], 0.0
    for count in 32, 64, 128, 256:
        task = replace(HOT_MELT, model=own_model("refined_hot_melt.lua", count))
        values = task.instances(0, 2**24 // count**2)
        with one_core():
            each = statistics.median(pbsweep(task)(values, 1e-6)[1] for _ in range(rounds))
        each /= len(values)
        power = math.log2(each / previous) if previous else None
        growth = [figure(power), goal("2", power <= 2)] if power else ["", ""]
        rows.append([str(count), figure(each * 1e6), *growth])
        previous = each
    return table(["Classes", "CPU µs per instance", "Exponent", "Goal"], rows)


MEASUREMENTS = {
    "start-up": start_up,
    "storing": storing,
    "ranks": ranks,
    "instances": instances,
    "classes": classes,
}
