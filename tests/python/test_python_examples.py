"""The examples agree with the NumPy model of hot melt, and the manual shows them as they are."""

import re
import runpy

import numpy as np
import pytest
from scipy import stats

from harness import ROOT
from peers import hot_melt
from peers.numerics import Integrator

EXAMPLES = ROOT / "examples"
# The examples' measurements are of the reference case fast_coarse.
TRUTH = dict(beta0=3e-8, feed_d50=2e-4)


@pytest.fixture
def example(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    return lambda name: runpy.run_path(f"{name}.py")


def medians(times=(30, 60, 90, 120), **settings):
    integrator = Integrator("odeint", 1e-8)
    return hot_melt.solve(hot_melt.DEFAULTS | settings, np.array(times, float), integrator).ravel()


def test_scipy_finds_the_parameters(example):
    found = np.exp(example("fit_with_scipy")["fit"].x)
    np.testing.assert_allclose(found, list(TRUTH.values()), rtol=5e-3)


def test_salib_finds_the_total_indices(example):
    result = example("indices_with_salib")
    ranges = [stats.uniform(low, high - low) for low, high in result["bounds"]]

    def final_sizes(columns):
        return np.array([medians([120], **dict(zip(result["names"], x)))[0] for x in columns.T])

    np.random.seed(1)
    expected = stats.sobol_indices(func=final_sizes, n=128, dists=ranges).total_order
    np.testing.assert_allclose(result["indices"]["ST"], expected, atol=0.06)


def test_emcee_finds_the_posterior_of_the_linearised_model(example):
    chain = example("posterior_with_emcee")["chain"]
    step = 0.03

    def slope(name):
        up, down = (medians(**TRUTH | {name: TRUTH[name] * np.exp(s)}) for s in (step, -step))
        return np.log(up / down) / (2 * step)

    jacobian = np.column_stack([slope(name) for name in TRUTH]) / 0.01
    spreads = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))
    offsets = np.median(chain, axis=0) - np.log(list(TRUTH.values()))
    assert np.all(np.abs(offsets) < 0.5 * spreads)
    np.testing.assert_allclose(chain.std(axis=0), spreads, rtol=0.3)


def test_the_manual_shows_each_example_whole():
    pages = "".join((ROOT / "docs" / name).read_text() for name in ("python.md", "library.md"))
    shown = re.findall(r"^```\w+\n(.*?)^```$", pages, re.M | re.S)
    for path in *EXAMPLES.glob("*.py"), EXAMPLES / "evaluate.c":
        assert path.read_text() in shown, path.name
