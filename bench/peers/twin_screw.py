"""twin_screw_granulation in NumPy: all compartments at once, each unordered pair once."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "d50"
AXES = ("solid", "liquid", "gas")
DEFAULTS = dict(
    beta0=2e-3, consolidation_rate=0.2, min_porosity=0.1, residence_time=7.5, feed_number=2e4,
    feed_solid=2e-18, feed_liquid=1e-18, feed_gas=5e-18,
    feed_solid_sd=1e-18, feed_liquid_sd=5e-19, feed_gas_sd=1e-18,
    solid_classes=7, liquid_classes=7, gas_classes=10,
    solid_step=2e-18, liquid_step=1e-18, gas_step=1e-18, compartments=20,
)  # fmt: skip


@dataclass
class Tables:
    phases: Array  # [axis][cell]
    first: NDArray[np.intp]  # the cells of each pair whose product is on the grid
    second: NDArray[np.intp]
    collisions: sparse.csr_array  # [cell][pair]: births less deaths
    binning: sparse.csr_array  # [size bin][cell]: volume
    log_edges: Array


def diameter(volume: Array) -> Array:
    return np.cbrt(6 / np.pi * volume)


@cache
def tables(counts: tuple[int, ...], steps: tuple[float, ...]) -> Tables:
    index = np.indices(counts).reshape(3, -1) + 1
    phases = index * np.array(steps)[:, None]
    volume = phases.sum(axis=0)
    cells = len(volume)
    fits = (index[:, :, None] + index[:, None, :] <= np.reshape(counts, (3, 1, 1))).all(axis=0)
    first, second = np.nonzero(np.triu(fits))
    product = np.ravel_multi_index(tuple(index[:, first] + index[:, second] - 1), counts)
    a, b = diameter(volume[first]), diameter(volume[second])
    kernel = (a + b) ** 2 * np.sqrt(a**-3 + b**-3) * np.where(first == second, 0.5, 1)
    places = np.concatenate((product, first, second)), np.tile(np.arange(len(first)), 3)
    weights = np.concatenate((kernel, -kernel, -kernel))
    collisions = sparse.csr_array((weights, places), shape=(cells, len(first)))
    bins = np.rint(volume / min(steps)).astype(int)
    binning = sparse.csr_array((volume / min(steps), (bins - 1, np.arange(cells))))
    log_edges = np.log(diameter((np.arange(bins.max() + 1) + 0.5) * min(steps)))
    return Tables(phases, first, second, collisions, binning, log_edges)


def consolidation(p: Settings, phases: Array) -> Array:
    """The share of each cell's granules that moves one gas class down, per second."""
    solid, liquid, gas = phases
    floor = p["min_porosity"]
    excess = np.maximum(0, liquid + gas - floor * solid / (1 - floor))
    speed = p["consolidation_rate"] * phases.sum(axis=0) / (solid * (1 - floor)) * excess
    return np.where(gas > gas[0], speed / p["gas_step"], 0)


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    counts = tuple(int(p[f"{axis}_classes"]) for axis in AXES)
    grid = tables(counts, tuple(p[f"{axis}_step"] for axis in AXES))
    compartments = int(p["compartments"])
    distances = [(x - p[f"feed_{a}"]) / p[f"feed_{a}_sd"] for a, x in zip(AXES, grid.phases)]
    feed = np.exp(-0.5 * np.square(distances).sum(axis=0))
    feed /= feed.sum()
    flow = compartments / p["residence_time"]
    sinking = consolidation(p, grid.phases)
    transport = sparse.diags_array([-sinking - flow, sinking[1:]], offsets=[0, 1], format="csr")
    collisions = grid.collisions * (p["beta0"] * p["feed_number"])
    left, right = np.empty((2, len(grid.first), compartments))

    def rate(_: float, state: Array) -> Array:
        numbers = state.reshape(-1, compartments)
        numbers.take(grid.first, 0, left, "clip")
        numbers.take(grid.second, 0, right, "clip")
        change = collisions @ np.multiply(left, right, left) + transport @ numbers
        change[:, 0] += flow * feed
        change[:, 1:] += flow * numbers[:, :-1]
        return change.ravel()

    states = integrator.nonlinear(rate, np.repeat(feed, compartments), times)
    outlet = states[:, compartments - 1 :: compartments]
    return percentiles((grid.binning @ outlet.T).T, grid.log_edges)
