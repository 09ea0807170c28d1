"""dry_granulation_line in NumPy. Between samples and steps, its equations are linear."""

import numpy as np

from peers.milling import CLASSES, Mill
from peers.numerics import Array, Integrator, Settings, percentiles

OUTPUT = "d50"
DEFAULTS = dict(
    excipient_rate=0.004, api_ratio=0.25, feeder_lag=10, blender_capacity=0.6, compactor_lag=15,
    flake_d50=5e-3, flake_shape=4, f_mat=1, xw_min=0.01, rotor_diameter=0.12, q_slope=-5,
    freq_1=2, freq_2=0.5, freq_3=0.2, q_1=4, q_2=2.5, q_3=0.25,
    fade_1=3e-4, fade_2=1.5e-4, fade_3=6e-5, cut_size=1e-3, cut_sharpness=6, screen_rate=0.5,
    mill_capacity=0.2, sample_period=5, blender_setpoint=0.5, blender_gain=0.06, blender_reset=60,
    gate_max=0.05, mill_setpoint=0.5, mill_gain=25, mill_reset=20, speed_min=10, speed_max=60,
    feed_step_time=600, feed_step=0.25, setpoint_step_time=1200, setpoint_step=-0.1,
)  # fmt: skip
MILL = Mill(16e-6)
# The states that follow the mill's classes; the last is the constant 1.
EXCIPIENT, API, BLENDER, RIBBON, ONE = range(CLASSES, CLASSES + 5)


class Controller:
    """Proportional-integral, in the velocity form."""

    def __init__(self, p: Settings, unit: str, low: float, high: float) -> None:
        self.gain, self.last = p[f"{unit}_gain"], p[f"{unit}_setpoint"]
        self.integral = p["sample_period"] / p[f"{unit}_reset"]
        self.value, self.low, self.high = low, low, high

    def update(self, error: float) -> None:
        change = self.gain * (error - self.last + self.integral * error)
        self.value, self.last = min(max(self.value - change, self.low), self.high), error


def fixed_terms(p: Settings) -> Array:
    matrix = np.zeros((ONE + 1, ONE + 1))
    matrix[[EXCIPIENT, API], [EXCIPIENT, API]] = -1 / p["feeder_lag"]
    matrix[BLENDER, [EXCIPIENT, API]] = 1
    matrix[RIBBON, RIBBON] = -1 / p["compactor_lag"]
    matrix[:CLASSES, RIBBON] = MILL.feed(p["flake_d50"], p["flake_shape"]) / p["compactor_lag"]
    matrix[EXCIPIENT, ONE] = p["excipient_rate"] / p["feeder_lag"]
    return matrix


def solve(p: Settings, times: Array, integrator: Integrator) -> Array:
    matrix, modes = fixed_terms(p), MILL.modes(p)
    discharge = p["screen_rate"] * MILL.passing(p["cut_size"], p["cut_sharpness"])
    screen = np.diag(discharge)
    gate = Controller(p, "blender", 0, p["gate_max"])
    speed = Controller(p, "mill", p["speed_min"], p["speed_max"])
    period, end = p["sample_period"], times[-1]
    samples = set(np.round(period * np.arange(1, end / period + 1), 9).tolist())
    wanted = set(times.tolist())
    state = np.zeros(ONE + 1)
    state[ONE] = 1
    now, streams = 0.0, []
    for time in sorted(t for t in samples | wanted | {p["feed_step_time"]} if t <= end):
        matrix[:CLASSES, :CLASSES] = MILL.breakage(p, modes, speed.value) - screen
        matrix[BLENDER, BLENDER], matrix[RIBBON, BLENDER] = -gate.value, gate.value
        state, now = integrator.linear(matrix, state, np.array([time - now]))[0], time
        if time == p["feed_step_time"]:
            matrix[EXCIPIENT, ONE] *= 1 + p["feed_step"]
        if time in samples:
            matrix[API, ONE] = p["api_ratio"] * state[EXCIPIENT] / p["feeder_lag"]
            gate.update(p["blender_setpoint"] - state[BLENDER] / p["blender_capacity"])
            setpoint = p["mill_setpoint"] + p["setpoint_step"] * (time >= p["setpoint_step_time"])
            speed.update(setpoint - state[:CLASSES].sum() / p["mill_capacity"])
        if time in wanted:
            streams.append(discharge * state[:CLASSES])
    return percentiles(np.array(streams), MILL.log_edges)
