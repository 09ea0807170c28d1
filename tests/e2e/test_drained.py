"""A vessel that drains until less is left than the solver can tell from nothing."""

import numpy as np
from numpy.testing import assert_allclose

from solving import solve

VESSEL = """pb.model {
  grid = pb.grid.geometric { d_min = 1e-4, ratio = 8, classes = 2 },
  initial = pb.psd.weighted { weight = function(x) return 1 / x.v end },
  outflow = { rate = function(x) return x.d / 1e-4 end },
}"""


def test_a_drained_vessel_has_no_sizes(pbsweep):
    found = solve(pbsweep, VESSEL, [20, 100, 1000])
    assert_allclose(found.volume, [(np.exp(-20) + np.exp(-40)) / 2, 0, 0], 1e-4)
    assert_allclose(found.d43, [1e-4, np.nan, np.nan], 1e-6)
