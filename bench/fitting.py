"""pb.fit against SciPy's least_squares."""

import statistics
import time

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from machine import BINARY, one_core
from markdown import figure, goal, table
from peers import mill
from peers.milling import IMPACT_MILL
from peers.numerics import Array, Integrator, percentiles
from programs import exchange
from task import Task

NAMES = ("freq_1", "freq_2", "freq_3")
LOW, HIGH = 0.01, 3
TIMES = (2, 5, 10, 20, 40)
OUTPUTS = ("d10", "d50", "d90", "fines")
STARTS = 8
TRUTH = np.array([mill.DEFAULTS[name] for name in NAMES])


def predict(frequencies: Array, integrator: Integrator) -> Array:
    """[time][output]"""
    settings = mill.DEFAULTS | dict(zip(NAMES, frequencies))
    masses = mill.masses(settings, np.array(TIMES, float), integrator)
    sizes = percentiles(masses, IMPACT_MILL.log_edges, np.array([0.1, 0.5, 0.9]))
    return np.column_stack((sizes, masses[:, :16].sum(axis=1)))


def fit_with_scipy(data: Array) -> tuple[Array, float]:
    integrator, bounds = Integrator("odeint", 1e-6), np.log([LOW, HIGH])
    starts = bounds[0] + np.ptp(bounds) * qmc.Sobol(len(NAMES), seed=1).random(STARTS)

    def residuals(logarithms: Array) -> Array:
        return np.log(predict(np.exp(logarithms), integrator) / data).ravel()

    begun = time.process_time()
    fits = [least_squares(residuals, x, bounds=bounds, diff_step=1e-3, xtol=1e-6) for x in starts]
    return np.exp(min(fits, key=lambda fit: fit.cost).x), time.process_time() - begun


def fit_with_pbsweep(data: Array) -> tuple[Array, float]:
    rows = ", ".join(
        f"{{ time = {t}, {', '.join(f'{name} = {y}' for name, y in zip(OUTPUTS, row))} }}"
        for t, row in zip(TIMES, data)
    )
    vary = ", ".join(f"{name} = pb.loguniform({LOW}, {HIGH})" for name in NAMES)
    options = f'objective = "log", starts = {STARTS}, bootstrap = 0'
    analysis = f"pb.fit {{ vary = {{ {vary} }}, data = {{ {rows} }}, {options} }}"
    # The nominal values are among the starts, and the model's own would be the answer.
    analysis += f", set = {{ {', '.join(f'{name} = 0.2' for name in NAMES)} }}"
    study = Task("pb.models.impact_mill()", {}, TIMES, "d50").study("fit_only", analysis)
    return exchange(BINARY.with_name("fit_only"), np.zeros((1, 1)), study)


def mill_fit(rounds: int) -> str:
    """The impact mill's three frequencies, fitted to exact synthetic data"""
    data = predict(TRUTH, Integrator("expm", 0))
    with one_core():
        turns = [(fit_with_pbsweep(data), fit_with_scipy(data)) for _ in range(rounds)]
    ours, theirs = (statistics.median(seconds for _, seconds in fits) for fits in zip(*turns))
    errors = [f"{np.abs(values / TRUTH - 1).max():.1e}" for values, _ in turns[0]]
    ratio = [figure(theirs / ours), goal("10", theirs / ours >= 10)]
    rows = [
        ["pbsweep, with its broad search", errors[0], figure(ours * 1e3), "1.00", ""],
        ["SciPy `least_squares`", errors[1], figure(theirs * 1e3), *ratio],
    ]
    heads = ["Program", "Error of the frequencies", "CPU ms", "Ratio", "Goal"]
    return f"{STARTS} starts each.\n\n{table(heads, rows)}"
