"""impact_mill in NumPy: linear equations, with one constant state more where there is a feed."""

import numpy as np

from peers.milling import CLASSES, IMPACT_DEFAULTS, IMPACT_MILL
from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "d50"
DEFAULTS = IMPACT_DEFAULTS | dict(
    freq_1=0.6, freq_2=0.15, freq_3=0.06, q_1=4, q_2=2.5, q_3=0.25,
    fade_1=1e-4, fade_2=5e-5, fade_3=2e-5, screen_rate=0, feed_rate=0,
)  # fmt: skip


def masses(p: Settings, times: Array, integrator: Integrator) -> Array:
    mill = IMPACT_MILL
    matrix = mill.breakage(p, mill.modes(p), p["rotor_speed"])
    feed = mill.feed(p["feed_d50"], p["feed_shape"])
    start = p["initial_mass"] * feed
    if p["screen_rate"]:
        matrix -= np.diag(p["screen_rate"] * mill.passing(p["cut_size"], p["cut_sharpness"]))
    if p["feed_rate"]:
        matrix = np.pad(matrix, (0, 1))
        matrix[:CLASSES, CLASSES] = p["feed_rate"] * feed
        start = np.append(start, 1)
    return integrator.linear(matrix, start, times)[:, :CLASSES]


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    return percentiles(masses(p, times, integrator), IMPACT_MILL.log_edges)
