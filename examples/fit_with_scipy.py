"""Fits the rate constant and the feed's size to measured medians."""

import numpy as np
from scipy.optimize import least_squares

import pbsweep

study = pbsweep.load("granulator.lua")
measured = np.array([504.9e-6, 649.0e-6, 758.5e-6, 843.6e-6])  # m, at 30, 60, 90 and 120 s


def residuals(logarithms: np.ndarray) -> np.ndarray:
    beta0, feed_d50 = np.exp(logarithms)
    d50 = study.evaluate({"beta0": beta0, "feed_d50": feed_d50}).d50.values[0]
    return np.log(d50 / measured)


# A difference step well above the solver's tolerance, so that its noise is not taken for a slope.
fit = least_squares(residuals, np.log([5e-9, 100e-6]), diff_step=1e-4)
print("beta0 = {:.3g}, feed_d50 = {:.3g}".format(*np.exp(fit.x)))
