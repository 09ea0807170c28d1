"""Volume is conserved whatever the grid, the schemes and the rates."""

import numpy as np
import pytest

from solving import lua, solve

MODEL = """pb.model {{
  parameters = {{ b = 1, s = 1, size = 1, slope = 1 }},
  grid = pb.grid.edges {edges},
  initial = function(p) return pb.psd.lognormal {{ d50 = p.size, gsd = 1.6, volume = 3 }} end,
  aggregation = {{
    kernel = function(a, b, p) return p.b * (a.d + b.d) ^ p.slope end, scheme = "{merging}",
  }},
  breakage = {{
    rate = function(x, p) return p.s * x.d ^ p.slope end, scheme = "{breaking}",
    fragments = function(x, parent, p) return (x.v / parent.v) ^ (1 + p.slope) end,
  }},
}}"""


@pytest.mark.parametrize(
    ("seed", "merging", "breaking"),
    [(1, "fixed_pivot", "fixed_pivot"), (2, "cell_average", "sieve")],
)
def test_volume_is_conserved(pbsweep, seed, merging, breaking):
    random = np.random.default_rng(seed)
    edges = 0.1 * np.cumprod(random.uniform(1.03, 1.5, random.integers(18, 30)))
    model = MODEL.format(edges=lua(edges), merging=merging, breaking=breaking)
    ranges = """b = pb.loguniform(1e-3, 1), s = pb.loguniform(1e-2, 3),
      size = pb.uniform(0.3, 3), slope = pb.uniform(0.2, 2)"""
    analysis = f"analysis = pb.sample {{ vary = {{ {ranges} }}, samples = 64, seed = {seed} }}"
    solution = solve(pbsweep, model, [0.5, 2], extra=analysis, outputs=["volume", "d50"])
    assert np.median(np.abs(solution.d50[1::2] / solution.d50[::2] - 1)) > 0.05
    np.testing.assert_allclose(solution.volume, 3, rtol=1e-12)
