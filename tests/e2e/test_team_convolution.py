"""The convolution of `groups`, which cuts each shape of grid into tasks in its own way."""

import shutil

import numpy as np
import pytest
import xarray
from scipy.integrate import solve_ivp

from solving import GROUPS, Launched, solve

OCLGRIND = ["oclgrind", "--data-races", "--uniform-writes", "--max-errors", "5"]
TIME = 0.02


def pair_by_pair(counts, firsts, kernel):
    """The numbers at the start and at the end."""
    cells = np.indices(counts).reshape(len(counts), -1).T
    volumes = (cells + firsts).sum(axis=1)
    a, b = np.nonzero((cells[:, None] + cells + firsts < counts).all(axis=2))
    products = np.ravel_multi_index((cells[a] + cells[b] + firsts).T, counts)

    def change(_, n):
        collisions = kernel(volumes[a], volumes[b]) * n[a] * n[b]
        return np.bincount(products, collisions, len(n)) / 2 - np.bincount(a, collisions, len(n))

    start = 2 + np.sin(7 * cells[:, 0] + 3 * volumes)
    start /= start.sum()
    return start, solve_ivp(change, (0, TIME), start, rtol=1e-11, atol=1e-15).y[:, -1]


KERNELS = {"1": lambda x, y: 1, "math.sqrt(x.v + y.v) / 4": lambda x, y: np.sqrt(x + y) / 4}


@pytest.mark.skipif(not shutil.which("oclgrind"), reason="needs Oclgrind")
@pytest.mark.parametrize(
    ("counts", "firsts", "kernel"),
    [
        ((3, 10), (1, 1), "math.sqrt(x.v + y.v) / 4"),
        ((5, 3, 3), (1, 0, 0), "1"),
        ((3, 18), (1, 0), "math.sqrt(x.v + y.v) / 4"),
        ((3, 23), (2, 6), "1"),
    ],
    ids=["single_pairs", "groups_of_rows", "wide_tiles", "narrow_tiles_and_idle_cells"],
)
def test_every_cell_changes_as_pair_by_pair(pbsweep, counts, firsts, kernel):
    axes = ", ".join(
        f'{{ name = "{name}", step = 1, first = {first}, classes = {count} }}'
        for name, first, count in zip("abc", firsts, counts)
    )
    model = f"""pb.model {{ grid = pb.grid.tensor {{ {axes}, shape_factor = 1 }},
        initial = pb.psd.weighted {{ number = 1,
            weight = function(x) return 2 + math.sin(7 * (x.a - {firsts[0]}) + 3 * x.v) end }},
        aggregation = {{ kernel = function(x, y) return {kernel} end }} }}"""
    log = pbsweep.folder / "oclgrind.log"
    # A small team needs several rounds.
    watched = Launched(pbsweep, prefix=[*OCLGRIND, "--max-wgsize", 16, "--log", log])
    extra = "distributions = true, accuracy = false"
    found = solve(watched, model, [TIME], *GROUPS, outputs=["number"], extra=extra)
    assert log.read_text() == ""
    results = xarray.open_zarr(found.outcome.folder / "results.zarr").isel(instance=0, time=-1)
    numbers = (results.distribution.values.squeeze() / results.diameter.values**3).ravel()
    start, end = pair_by_pair(counts, firsts, KERNELS[kernel])
    assert numbers - start == pytest.approx(end - start, rel=1e-5, abs=1e-13)
