"""Results against the continuous equation, and accuracy.csv against their true errors."""

import csv
from functools import cache

import numpy as np
import pytest

from exact_solutions import SOLUTIONS, product_kernel
from references import FOLDER
from solving import GROUPS, SINGLE

# Below this, the references' own quadrature shows.
NEGLIGIBLE = 2e-7


@cache
def solution(name):
    return SOLUTIONS[name]()


def true_errors(outcome, exact):
    """The worst instance's, by (output, time)."""
    errors = {}
    for output, values in exact.truth.items():
        truth = np.reshape(values, (-1, len(exact.times)))
        found = np.reshape(outcome.column(output), truth.shape)
        scale = 1 if output in exact.fractions else abs(truth)
        for time, error in zip(exact.times, (abs(found - truth) / scale).max(0), strict=True):
            errors[output, time] = error
    return errors


def assert_honest(outcome, errors, negligible=NEGLIGIBLE):
    rows = outcome.rows("accuracy")
    stated = {(row["output"], float(row["time"])): row["error"] for row in rows}
    for series, error in errors.items():
        assert stated[series], f"the error of {series} is unknown"
        assert error <= 2 * float(stated[series]) + negligible, series
        assert error <= 1e-3 or float(stated[series]) <= 10 * error, series


@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
@pytest.mark.parametrize("name", SOLUTIONS)
def test_the_accuracy_is_met_and_truly_stated(pbsweep, name, accuracy):
    exact = solution(name)
    outcome = pbsweep.run(exact.study, "--accuracy", accuracy)
    errors = true_errors(outcome, exact)
    assert max(errors.values()) <= accuracy, errors
    assert_honest(outcome, errors)
    assert "warning" not in outcome.stderr


@pytest.mark.parametrize("name", SOLUTIONS)
def test_the_written_grid_has_its_error_truly_stated(pbsweep, name):
    exact = solution(name)
    outcome = pbsweep.run(exact.study)
    errors = true_errors(outcome, exact)
    assert_honest(outcome, errors)
    if max(errors.values()) > 0.01:
        assert "accuracy" in outcome.stderr


@pytest.mark.parametrize("flags", [GROUPS, ("--strategy", "blas"), SINGLE], ids=str)
@pytest.mark.parametrize("name", ["aggregation and breakage", "stirred crystalliser"])
def test_on_every_strategy_and_precision(pbsweep, name, flags):
    exact = solution(name)
    if "blas" in flags and "aggregation" not in exact.model:
        flags = (*GROUPS, *SINGLE)
    outcome = pbsweep.run(exact.study, "--accuracy", 1e-2, *flags)
    errors = true_errors(outcome, exact)
    assert max(errors.values()) <= 1e-2, errors
    assert_honest(outcome, errors)


def test_past_the_gel_point_an_accuracy_is_refused(pbsweep):
    outcome = pbsweep.run(product_kernel([0.5, 2]).study, "--accuracy", 1e-2, status=2)
    assert "out of reach" in outcome.stderr


def test_exponential_breakup_levels_near_the_published_curve(pbsweep):
    """Vanni (2000), as digitised for OpenQBMM's validation, to about 1%."""
    outcome = pbsweep.run(
        """local pb = require "pbsweep"
        local model = pb.model {
          grid = pb.grid.geometric { d_min = 1, ratio = 2 ^ 0.5, classes = 25, shape_factor = 1 },
          initial = pb.psd.monodisperse { d = 1, number = 1 },
          aggregation = { kernel = function(a, b) return (a.d + b.d) ^ 3 end },
          breakage = {
            rate = function(x) return x.v < 4.99 and 0 or 0.1 * math.exp(0.01 * x.v) end,
            fragments = function(x, parent)
              return x.v < parent.v / 5 and 0 or x.v < 0.8 * parent.v and 0.2 or 1
            end,
          },
        }
        return pb.study {
          model = model, times = { 10 }, outputs = { "volume", "d43" }, accuracy = 1e-2 }"""
    )
    assert outcome.column("d43") == pytest.approx([6.397], rel=0.01)
    assert outcome.column("volume") == pytest.approx([1], rel=1e-9)


HOT_MELT = """local pb = require "pbsweep"
return pb.study { model = pb.models.hot_melt_granulation(), times = { 30, 120 },
  outputs = { "d10", "d50", "d90", "span", "d43", "d32" }, %s }"""
with (FOLDER / "hot_melt_true.csv").open(newline="") as file:
    HOT_MELT_TRUTH = list(csv.DictReader(file))
HOT_MELT_CASES = sorted({row["case"] for row in HOT_MELT_TRUTH if "around" not in row["case"]})


@pytest.mark.parametrize("accuracy", ["1e-3", "nil"])
@pytest.mark.parametrize("case", HOT_MELT_CASES)
def test_hot_melt(pbsweep, case, accuracy):
    settings = "" if case == "nominal" else case.replace(" ", ", ")
    outcome = pbsweep.run(HOT_MELT % f"accuracy = {accuracy}, set = {{ {settings} }}")
    found = {float(row["time"]): row for row in outcome.rows()}
    errors = {}
    for row in HOT_MELT_TRUTH:
        if row["case"] == case:
            output, time = row["quantity"], float(row["time"])
            errors[output, time] = abs(float(found[time][output]) / float(row["value"]) - 1)
    assert accuracy == "nil" or max(errors.values()) <= 1e-3
    assert_honest(outcome, errors, negligible=1e-4)  # the table has five digits


@pytest.mark.parametrize("spread", [0.2, 0.5])
def test_hot_melts_total_indices(pbsweep, spread):
    analysis = f"analysis = pb.sobol {{ vary = pb.around({spread}), samples = 4096 }}"
    outcome = pbsweep.run(HOT_MELT % f"accuracy = 1e-3, {analysis}")
    found = {
        f"total index of {row['parameter']} for {row['output']}": float(row["value"])
        for row in outcome.rows("sensitivity")
        if float(row["time"]) == 120 and row["index"] == "total"
    }
    expected = [row for row in HOT_MELT_TRUTH if row["case"] == f"around({spread})"]
    assert len(expected) == 8
    for row in expected:
        assert found[row["quantity"]] == pytest.approx(float(row["value"]), abs=0.03)
