"""Measures pbsweep beside its peers, and prints the results as Markdown."""

import argparse
import subprocess
import sys
import time

import machine
from arithmetic import SHARES
from compile_time import compile_time
from fitting import mill_fit
from host import host
from offline_gpu import offline_gpu
from product import MEASUREMENTS
from python_calls import python_calls
from true_answers import choosing, true_answer
from workloads import COMPARISONS

WORKLOADS = {
    "true-answer": true_answer,
    "choosing": choosing,
    **COMPARISONS,
    "mill-fit": mill_fit,
    **MEASUREMENTS,
    "compile-time": compile_time,
    "python": python_calls,
    **SHARES,
    "host": host,
    "offline-gpu": offline_gpu,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help="default: all")
    parser.add_argument("--list", action="store_true", help="name the workloads")
    parser.add_argument("--rounds", type=int, default=3, help="timings per program (default: 3)")
    arguments = parser.parse_args()
    if arguments.list:
        print("\n".join(f"{name:16}{workload.__doc__}" for name, workload in WORKLOADS.items()))
        return 0
    if unknown := [name for name in arguments.workloads if name not in WORKLOADS]:
        parser.error(f"no workload {unknown[0]}; there are {', '.join(WORKLOADS)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")

    machine.SCRATCH.mkdir(exist_ok=True)
    print(machine.description())
    status = 0
    for name in arguments.workloads or WORKLOADS:
        print(f"\n### {WORKLOADS[name].__doc__} (`{name}`)\n", flush=True)
        start = time.monotonic()
        try:
            print(WORKLOADS[name](arguments.rounds), flush=True)
        except (OSError, RuntimeError, subprocess.CalledProcessError) as error:
            print(f"Not measured: {error}", flush=True)
            status = 1
        print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
