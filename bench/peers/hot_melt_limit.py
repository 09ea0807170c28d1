"""The continuous hot-melt equation: fixed pivots on two fine grids, extrapolated to their limit."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from peers.hot_melt import lognormal
from peers.numerics import Array, Integrator, Settings

D_MIN, DOUBLINGS = 6e-6, 27
SHARES = 0.1, 0.5, 0.9


def on_grid(p: Settings, times: Array, steps: int) -> Array:
    """[time][share], with `steps` classes to each doubling of volume."""
    classes = DOUBLINGS * steps
    log_edges = np.log(D_MIN) + (np.arange(classes + 1) - 0.5) * np.log(2) / 3 / steps
    d = np.exp(log_edges[:-1] + log_edges[1:]) ** 0.5
    v = np.pi / 6 * d**3
    a, b = np.triu_indices(classes)
    a, b = (index[v[a] + v[b] < v[-1]] for index in (a, b))
    kernel = (d[a] + d[b]) ** 2 * np.sqrt(d[a] ** -3 + d[b] ** -3) * np.where(a == b, 0.5, 1)
    lower = np.searchsorted(v, v[a] + v[b], "right") - 1
    raised = (v[a] + v[b] - v[lower]) / (v[lower + 1] - v[lower])
    places = np.concatenate((lower, lower + 1, a, b))

    def rate(_: float, volumes: Array) -> Array:
        numbers = volumes / v
        met = kernel * numbers[a] * numbers[b]
        changes = np.concatenate((met * (1 - raised), met * raised, -met, -met))
        return v * np.bincount(places, changes, classes)

    def percentiles(volumes: Array) -> list[float]:
        passing = CubicSpline(log_edges, np.concatenate(([0], volumes.cumsum())))
        return [brentq(lambda x, q: passing(x) - q, *log_edges[[0, -1]], (q,)) for q in SHARES]

    start = lognormal(log_edges, p["feed_d50"], p["feed_sigma"])
    states = Integrator("RK45", 1e-7).nonlinear(rate, start, times * (p["beta0"] / p["density"]))
    return np.exp([percentiles(state) for state in states])


def solve(p: Settings, times: Array) -> Array:
    """d10, d50 and d90 at each time. The scheme is of second order."""
    coarse, fine = on_grid(p, times, 6), on_grid(p, times, 12)
    return fine + (fine - coarse) / 3
