"""Samples the posterior of the rate constant and the feed's size, given medians good to 1%."""

import emcee
import numpy as np

import pbsweep

study = pbsweep.load("granulator.lua")
measured = np.array([504.9e-6, 649.0e-6, 758.5e-6, 843.6e-6])  # m, at 30, 60, 90 and 120 s
low, high = np.log([1e-8, 100e-6]), np.log([1e-7, 400e-6])  # a prior that is flat in the logarithms


def log_probability(walkers: np.ndarray) -> np.ndarray:
    inside = np.all((low < walkers) & (walkers < high), axis=1)
    beta0, feed_d50 = np.exp(walkers[inside].T)
    d50 = study.evaluate({"beta0": beta0, "feed_d50": feed_d50}).d50.values
    result = np.full(len(walkers), -np.inf)
    result[inside] = -0.5 * np.sum((np.log(d50 / measured) / 0.01) ** 2, axis=1)
    return result


np.random.seed(1)
sampler = emcee.EnsembleSampler(32, 2, log_probability, vectorize=True)
sampler.run_mcmc(np.random.uniform(low, high, (32, 2)), 800)
chain = sampler.get_chain(discard=300, flat=True)
for name, logarithms in zip(["beta0", "feed_d50"], chain.T):
    print(f"{name} = {np.exp(np.median(logarithms)):.3g} +- {logarithms.std():.2%}")
