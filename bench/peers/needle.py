"""needle_breakage in NumPy. With the energy as time, its matrix is constant."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peers.hot_melt import lognormal
from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "d50"
DEFAULTS = dict(
    k0=10, gamma=2, daughter_span=0.15, l0=5e-4, kawakita_a=0.65, feed_d50=4e-4, feed_sigma=0.3,
    classes=100, monomer_length=1e-5,
)  # fmt: skip


@cache
def tables(classes: int, monomer: float) -> tuple[NDArray[Any], ...]:
    """Lengths and edges; then for each fragment of each parent, where and how it breaks off."""
    counts = np.arange(1, classes + 1)
    fragment, parent = np.triu_indices(classes, 1)
    share = counts[fragment] / counts[parent]
    log_edges = np.log((np.arange(classes + 1) + 0.5) * monomer)
    return counts * monomer, log_edges, fragment * classes + parent, share


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    classes, a = int(p["classes"]), p["kawakita_a"]
    lengths, log_edges, place, share = tables(classes, p["monomer_length"])
    matrix = np.zeros((classes, classes))
    matrix.ravel()[place] = share * np.exp((share - 0.5) ** 2 * (-0.5 / p["daughter_span"] ** 2))
    rates = p["k0"] * (lengths / p["l0"]) ** p["gamma"]
    rates[0] = 0
    totals = matrix.sum(axis=0)
    totals[0] = 1
    matrix *= rates / totals
    np.fill_diagonal(matrix, -rates)

    z = np.minimum(times, 0.95 * a)
    energies = z**2 / (a - z) + (times - z) * (2 * a * z - z**2) / (a - z) ** 2
    start = lognormal(log_edges, p["feed_d50"], p["feed_sigma"])
    return percentiles(integrator.linear(matrix, start, energies), log_edges)
