"""hot_melt_granulation in NumPy, in volume fractions and a time scaled by beta0 / density."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "d50"
DEFAULTS = dict(beta0=7.5e-9, density=1665, feed_d50=1.6e-4, feed_sigma=0.4, classes=32, d_min=2e-5)


@cache
def tables(classes: int, d_min: float) -> tuple[Array, Array]:
    """The edges' logarithms, and the matrices of promotion and of loss, one above the other."""
    i, j = np.ogrid[:classes, :classes]
    di, dj = d_min * 2 ** (i / 3), d_min * 2 ** (j / 3)
    kernel = (di + dj) ** 2 * np.sqrt(di**-3 + dj**-3) / (np.pi / 6 * dj**3)
    kernel[-1] = kernel[:, -1] = 0
    promotion = kernel * np.where(j < i, 2.0 ** (j - i + 1), j == i)
    loss = kernel * np.where(j < i, 2.0 ** (j - i), 1)
    log_edges = np.log(d_min) + (np.arange(classes + 1) - 0.5) * np.log(2) / 3
    return log_edges, np.vstack((promotion, -loss))


def lognormal(log_edges: Array, d50: float, sigma: float) -> Array:
    passing = ndtr((log_edges - np.log(d50)) / sigma)
    passing[0], passing[-1] = 0, 1
    return passing[1:] - passing[:-1]


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    classes = int(p["classes"])
    log_edges, matrices = tables(classes, p["d_min"])
    sums = np.empty(2 * classes)
    promoted, lost = sums[:classes], sums[classes:]
    arriving = sums[: classes - 1]

    def rate(_: float, volumes: Array) -> Array:
        matrices.dot(volumes, sums)
        np.multiply(promoted, volumes, promoted)
        change = lost * volumes
        change[1:] += arriving
        return change

    start = lognormal(log_edges, p["feed_d50"], p["feed_sigma"])
    states = integrator.nonlinear(rate, start, times * (p["beta0"] / p["density"]))
    return percentiles(states, log_edges)
