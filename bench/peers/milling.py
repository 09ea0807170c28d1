"""The Vogel-Peukert mill that three models share. Tables that do not vary are computed once."""

from functools import cache, lru_cache

import numpy as np

from peers.numerics import Array, Settings

CLASSES = 40
IMPACTS = np.array([[1.0], [2.0], [3.0]])


class Mill:
    def __init__(self, lowest_edge: float) -> None:
        self.edges = lowest_edge * 2 ** (np.arange(CLASSES + 1) / 4)
        self.log_edges = np.log(self.edges)
        self.sizes = np.sqrt(self.edges[1:] * self.edges[:-1])
        self.transfers = lru_cache(8)(self._transfers)
        self.passing = cache(self._passing)

    def feed(self, d50: float, shape: float) -> Array:
        passing = -np.expm1(-np.log(2) * (self.edges / d50) ** shape)
        passing[0] = 0
        return (passing[1:] - passing[:-1]) / passing[-1]

    def chances(self, p: Settings, speed: float, impacts: float | Array) -> Array:
        """The probability that a particle of each class breaks."""
        energy = (np.pi * p["rotor_diameter"] * speed) ** 2 / 2
        excess = np.maximum(self.sizes * energy - p["xw_min"], 0)
        excess[0] = 0
        return -np.expm1(-p["f_mat"] * impacts * excess)

    def modes(self, p: Settings) -> Array:
        """[mode][class][parent]: each mode's transfers at its frequency."""
        return np.array(
            [
                p[f"freq_{k}"] * self.transfers(p["q_slope"], p[f"q_{k}"], p[f"fade_{k}"])
                for k in (1, 2, 3)
            ]
        )

    def breakage(self, p: Settings, modes: Array, speed: float) -> Array:
        return np.einsum("kij,kj->ij", modes, self.chances(p, speed, IMPACTS))

    def _transfers(self, slope: float, q: float, fade: float) -> Array:
        """[class][parent]: the change of mass per unit that breaks."""
        edges = self.edges[:, None]
        below = (edges / self.sizes) ** np.maximum(0.1, slope * self.sizes + q)
        below *= 1 + np.tanh(edges / fade - 1)
        totals = below.diagonal().copy()
        below[0] = 0
        return np.triu((below[1:] - below[:-1]) / totals, 1) - np.eye(CLASSES)

    def _passing(self, cut_size: float, sharpness: float) -> Array:
        odds = (cut_size / self.sizes) ** sharpness
        return odds / (1 + odds)


IMPACT_MILL = Mill(4e-6)
IMPACT_DEFAULTS = dict(
    f_mat=0.6, xw_min=0.15, rotor_speed=60, rotor_diameter=0.2, q_slope=-20, feed_d50=1.5e-3,
    feed_shape=5, initial_mass=1, cut_size=5e-4, cut_sharpness=6,
)  # fmt: skip
