"""impact_mill_events in NumPy: one matrix, applied once per event."""

from itertools import pairwise

import numpy as np

from peers.milling import CLASSES, IMPACT_DEFAULTS, IMPACT_MILL
from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "product_d50"
DEFAULTS = IMPACT_DEFAULTS | dict(impacts=1, q=1.2, fade=5e-5)
IDENTITY = np.eye(CLASSES)


def solve(p: Settings, times: Array, _: Integrator) -> Array:
    mill = IMPACT_MILL
    chances = mill.chances(p, p["rotor_speed"], p["impacts"])
    stress = mill.transfers(p["q_slope"], p["q"], p["fade"]) * chances + IDENTITY
    passing = mill.passing(p["cut_size"], p["cut_sharpness"])
    event = (1 - passing)[:, None] * stress
    counts = times.astype(int)
    held = np.zeros((max(counts[-1], 1) + 1, CLASSES))  # row n: the chamber before the n-th event
    held[1] = mill.feed(p["feed_d50"], p["feed_shape"])
    for before, after in pairwise(held[1:]):
        event.dot(before, after)
    product = held.cumsum(axis=0)[counts].dot(stress.T) * passing
    return percentiles(product, mill.log_edges)
