"""The high-order scheme on grids of the user's own choice."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from exact_solutions import exponential_d50
from solving import GROUPS, SINGLE, solve

MODEL = """pb.model {
  parameters = { sticking = 0, breaking = 0 },
  grid = pb.grid.geometric {
    d_min = 2 ^ -7, ratio = 2 ^ (1 / %(steps)d), classes = 30 * %(steps)d, shape_factor = 1 },
  initial = pb.psd.exponential { mean_volume = 1, volume = 1 },
  aggregation = { kernel = "sticking", scheme = "moments" },
  breakage = {
    rate = function(x, p) return p.breaking * x.v end, fragments = pb.laws.fragments.uniform() },
  outputs = { fines = function(p, s) return s.passing(1) end },
}"""
# Either mechanism keeps the start exponential. These are its numbers at t = 4.
NUMBERS = {"sticking": 1 / 3, "breaking": 5}


def solved(pbsweep, mechanism, steps, *flags, **fields):
    return solve(pbsweep, MODEL % dict(steps=steps), [4], *flags, set={mechanism: 1}, **fields)


@pytest.mark.parametrize("mechanism", NUMBERS)
def test_readings_converge_at_fourth_order_or_better(pbsweep, mechanism):
    number = NUMBERS[mechanism]
    errors = []
    for steps in 1, 3:
        found = solved(pbsweep, mechanism, steps, solver=dict(rtol=1e-9))
        assert found.volume == pytest.approx(1, abs=1e-11)
        errors.append(
            abs(found.d50[0] / exponential_d50(number) - 1)
            + abs(found.fines[0] - stats.gamma.cdf(number, 2))
        )
    assert errors[1] < errors[0] / 3**4


@pytest.mark.parametrize("flags", [GROUPS, ("--strategy", "blas"), SINGLE], ids=str)
def test_every_strategy_and_precision(pbsweep, flags):
    found = solved(pbsweep, "sticking", 1, *flags)
    assert found.d50 == pytest.approx(exponential_d50(1 / 3), rel=3e-3)
    assert found.volume == pytest.approx(1, abs=1e-5)


SEEDS = """pb.model {
  parameters = { seed = 20e-6 },
  grid = pb.grid.geometric { d_min = 5e-6, ratio = 2, classes = 20 },
  initial = function(p) return pb.psd.monodisperse { d = p.seed, number = 1e12 } end,
  aggregation = { kernel = 1e-12, scheme = "moments" },
}"""


def test_a_single_size_keeps_its_number_and_volume_and_shows_nothing_negative(pbsweep):
    sizes = np.linspace(18e-6, 26e-6, 9)
    extra = "distributions = true, analysis = pb.sweep { seed = pb.linspace(18e-6, 26e-6, 9) }"
    found = solve(pbsweep, SEEDS, [0, 1], extra=extra)
    assert found.number == pytest.approx(np.tile([1e12, 1e12 / 1.5], 9), rel=1e-5)
    assert found.volume == pytest.approx(np.repeat(1e12 * np.pi / 6 * sizes**3, 2), rel=1e-10)
    stored = xr.open_zarr(found.outcome.folder / "results.zarr", consolidated=False).distribution
    assert stored.min() >= 0
    assert stored.values.reshape(18, -1).sum(1) == pytest.approx(found.volume, rel=1e-6)
