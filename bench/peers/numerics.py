"""What the NumPy peers share: SciPy's integrators, and percentiles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint, solve_ivp
from scipy.linalg import expm

Array = NDArray[np.float64]
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Integrator:
    """`method` is "odeint", one of solve_ivp's, or for linear equations also "expm".

    States are of order one in total, so the absolute tolerance follows from the relative one.
    """

    method: str
    rtol: float

    def nonlinear(self, rate: Callable[[float, Array], Array], start: Array, times: Array) -> Array:
        """The state at each time, from `start` at time 0."""
        rtol, atol = self.rtol, self.rtol / 100
        if self.method == "odeint":
            points = np.concatenate(([0.0], times))
            return odeint(rate, start, points, rtol=rtol, atol=atol, tfirst=True, mxstep=10**6)[1:]
        if times[-1] == 0:
            return start[None]
        span = (0, times[-1])
        return solve_ivp(rate, span, start, self.method, times, rtol=rtol, atol=atol).y.T

    def linear(self, matrix: Array, start: Array, times: Array) -> Array:
        """The same for dy/dt = matrix y."""
        if self.method != "expm":
            return self.nonlinear(lambda _, y: matrix.dot(y), start, times)
        states = np.empty((len(times), len(start)))
        state, now, last_step = start, 0.0, None
        for row, time in enumerate(times):
            if time - now != last_step:
                last_step = time - now
                propagator = expm(matrix * last_step)
            states[row] = state = propagator.dot(state)
            now = time
        return states


def percentiles(volumes: Array, log_edges: Array, share: float | Array = 0.5) -> Array:
    """For each row of volumes by class, the size below which this share lies; 0 if it is empty."""
    passing = np.zeros((len(volumes), len(log_edges)))
    np.cumsum(volumes, axis=1, out=passing[:, 1:])
    return np.exp(
        [np.interp(share * q[-1], q, log_edges) if q[-1] >= 1e-12 else -np.inf for q in passing]
    )
