"""Dyssol's fixed-pivot agglomerator on 32 uniform classes, and the same equations in NumPy.

A million particles start in the first class and collide for 10 s by the EKE kernel. The result
is the first class's mass fraction, with Dyssol's weights: the cubes of the mid-diameters.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from machine import packaged
from peers.numerics import Array, Integrator, Settings

N = 32
OUTPUT = "first_class"
DEFAULTS = dict(beta0=4e-6)
VOLUMES = 1e-12 * np.arange(1, N + 1)
WEIGHTS = (np.cbrt(np.arange(N)) + np.cbrt(np.arange(1, N + 1))) ** 3
KERNEL = np.add.outer(*[np.cbrt(VOLUMES)] * 2) ** 2 * np.sqrt(np.add.outer(*[1 / VOLUMES] * 2))
PRODUCTS = np.add.outer(np.arange(N), np.arange(N)).ravel() + 1

JOB = """JOB
MATERIALS_DATABASE {materials}
MODELS_PATH {units}
RESULT_FILE out.dflw
EXPORT_FILE out.txt
EXPORT_PRECISION 12
SIMULATION_TIME 10
RELATIVE_TOLERANCE {rtol}
ABSOLUTE_TOLERANCE {atol}
COMPOUNDS Sand
PHASES S SOLID
DISTRIBUTION_GRID GLOBAL SIZE NUMERIC EQUIDISTANT VOLUME 32 0 32e-12
"""
BATCH_VESSEL = """UNIT F{n} InletFlow
UNIT A{n} Agglomerator
UNIT O{n} OutletFlow
STREAM a{n} F{n} InletMaterial A{n} Input
STREAM b{n} A{n} Output O{n} In
UNIT_PARAMETER A{n} Solver 79E30F5FF8584FD2B773755F538FD8B2
UNIT_PARAMETER A{n} Kernel 8
UNIT_PARAMETER A{n} Beta0 {beta0}
HOLDUP_OVERALL F{n} InputMaterial 0 0 300 1e5
HOLDUP_OVERALL A{n} Holdup 0 2e-4 300 1e5
HOLDUP_PHASES A{n} Holdup 0 1
HOLDUP_COMPOUNDS A{n} Holdup SOLID 0 1
HOLDUP_DISTRIBUTION A{n} Holdup SIZE MIXTURE MASS_FRACTION DIAMETER MANUAL 0 1{zeros}
EXPORT_HOLDUP_PSD A{n} Holdup 10
"""


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    def rate(_: float, numbers: Array) -> Array:
        collisions = 1e6 * p["beta0"] * KERNEL * np.outer(numbers, numbers)
        return np.bincount(PRODUCTS, collisions.ravel())[:N] / 2 - collisions.sum(axis=1)

    masses = integrator.nonlinear(rate, np.eye(N)[0], times) * WEIGHTS
    return masses[:, 0] / masses.sum(axis=1)


def simulation_seconds(folder: str) -> float:
    """Runs the job. Its own log counts whole seconds, so its CPU clock is read from outside."""
    command = ["DyssolC", "--script=job.txt"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        clock = (~process.pid << 3) | 2  # as clock_getcpuclockid(3) makes it on Linux
        marks = ("Starting simulation", "Simulation finished")
        start, end = (time.clock_gettime(clock) for x in process.stdout if x.startswith(marks))
    return end - start


def run(values: Array, rtol: float) -> tuple[Array, float]:
    """All instances as the units of one flowsheet, which is Dyssol's fastest way."""
    materials, units = packaged("dyssol-data", "dmdb"), packaged("libdyssol1.0", "Units")
    job = JOB.format(materials=materials, units=units, rtol=rtol, atol=1e3 * rtol)
    for n, (beta0,) in enumerate(values):
        job += BATCH_VESSEL.format(n=n, beta0=beta0, zeros=" 0" * (N - 1))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.txt").write_text(job)
        seconds = simulation_seconds(folder)
        rows = Path(folder, "out.txt").read_text().splitlines()
    return np.array([[float(row.split()[4])] for row in rows]), seconds
