"""hot_melt_granulation in Numba: the Dormand-Prince pair and step control of hot_melt_plain.c."""

import math

import numpy as np
from numba import njit
from scipy.integrate import RK45

from peers.hot_melt import tables
from peers.numerics import Array

N = 32
LOG_EDGES, MATRICES = tables(N, 2e-5)
COLUMNS = np.ascontiguousarray(MATRICES.T)
STAGES, ERRORS = np.vstack((np.pad(RK45.A[1:], ((0, 0), (0, 1))), RK45.B)), RK45.E
compiled = njit(fastmath=True, error_model="numpy", forceinline=True)


@compiled
def rate(volumes: Array, scale: float, slopes: Array, stage: int, sums: Array) -> None:
    for i in range(2 * N):
        sums[i] = 0
    # Four partners at a time spare most of the loads and stores of the sums.
    for j in range(0, N, 4):
        a, b, c, d = volumes[j], volumes[j + 1], volumes[j + 2], volumes[j + 3]
        for i in range(2 * N):
            sums[i] += (
                a * COLUMNS[j, i]
                + b * COLUMNS[j + 1, i]
                + c * COLUMNS[j + 2, i]
                + d * COLUMNS[j + 3, i]
            )
    for i in range(N):
        slopes[stage, i] = scale * volumes[i] * sums[N + i]
    for i in range(N - 1):
        slopes[stage, i + 1] += scale * volumes[i] * sums[i]


@compiled
def median(volumes: Array) -> float:
    below, i = 0.0, 0
    while i < N - 1 and below + volumes[i] < 0.5:
        below, i = below + volumes[i], i + 1
    return math.exp(LOG_EDGES[i] + (0.5 - below) / volumes[i] * math.log(2) / 3)


@compiled
def solve_all(values: Array, times: Array, rtol: float) -> Array:
    d50 = np.empty((len(values), len(times)))
    state, trial, sums, slopes = np.empty(N), np.empty(N), np.empty(2 * N), np.empty((7, N))
    for instance in range(len(values)):
        beta0, density, feed_d50, sigma = values[instance]
        scale, below, t, h = beta0 / density, 0.0, 0.0, 0.1
        for i in range(N):
            distance = (math.log(feed_d50) - LOG_EDGES[i + 1]) / (sigma * math.sqrt(2))
            passing = 0.5 * math.erfc(distance) if i < N - 1 else 1.0
            state[i], below = passing - below, passing
        rate(state, scale, slopes, 0, sums)
        for out, end in enumerate(times):
            while t < end - 1e-9:
                step, error = min(h, end - t), 0.0
                for stage in range(6):
                    for i in range(N):
                        trial[i] = state[i]
                    for m in range(stage + 1):
                        for i in range(N):
                            trial[i] += step * STAGES[stage, m] * slopes[m, i]
                    rate(trial, scale, slopes, stage + 1, sums)
                for i in range(N):
                    total = 0.0
                    for m in range(7):
                        total += ERRORS[m] * slopes[m, i]
                    error += (total / (0.01 + abs(trial[i]))) ** 2
                error = step / rtol * math.sqrt(error / N)
                if error <= 1:
                    t += step
                    for i in range(N):
                        state[i], slopes[0, i] = trial[i], slopes[6, i]
                if error > 1 or step == h:
                    h = step * max(0.2, min(5, 0.9 * (error + 1e-20) ** -0.2))
            d50[instance, out] = median(state)
    return d50
