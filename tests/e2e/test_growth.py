"""Growth, dissolution and nucleation, and the cooling crystalliser."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from solving import GROUPS, SINGLE, solve

VESSEL = """pb.model {
  parameters = { speed = 0, nuclei = 0, washout = 0, seeds = 0, width = 4e-5 },
  grid = %s,
  initial = function(p)
    local function bell(x) return math.exp(-((x.d - 4e-4) / p.width) ^ 2 / 2) end
    return pb.psd.weighted { weight = bell, number = p.seeds }
  end,
  growth = { rate = "speed" },
  nucleation = { rate = "nuclei" },
  outflow = { rate = "washout" },
  integrals = { length = function(x) return x.d end },
  outputs = { mean = function(p, s) return s.length / s.number end },
}"""
GEOMETRIC = VESSEL % "pb.grid.geometric { d_min = 1e-6, ratio = 2 ^ (1 / 3), classes = 96 }"


def uniform(classes):
    return VESSEL % f"pb.grid.uniform {{ d_max = 1e-3, classes = {classes} }}"


def counts(solution):
    """The number of particles in each class at the last time, and the classes' sizes."""
    xarray = pytest.importorskip("xarray")
    volumes = xarray.open_zarr(solution.outcome.folder / "results.zarr")["distribution"]
    sizes = volumes["d"].values
    return volumes.values.reshape(-1, len(sizes))[-1] / (np.pi / 6 * sizes**3), sizes


def shifted(pbsweep, classes, **settings):
    settings = dict(seeds=1) | settings
    return counts(
        solve(pbsweep, uniform(classes), [100], set=settings, extra="distributions = true")
    )


@pytest.mark.parametrize(
    ("model", "flags"),
    [(GEOMETRIC, ()), (GEOMETRIC, GROUPS), (GEOMETRIC, SINGLE), (uniform(100), ())],
    ids=["geometric", "groups", "f32", "uniform"],
)
def test_steady_stirred_crystalliser(pbsweep, model, flags):
    growth, residence, nuclei = 5e-8, 1000, 1e6
    settings = dict(speed=growth, washout=1 / residence, nuclei=nuclei)
    found = solve(pbsweep, model, [25 * residence], *flags, set=settings)
    assert found.d43 == pytest.approx(4 * growth * residence, rel=0.01)
    assert found.number == pytest.approx(nuclei * residence, rel=1e-4)


@pytest.mark.parametrize("speed", [2e-6, -1.5e-6])
def test_a_smooth_peak_moves_with_second_order(pbsweep, speed):
    def error(classes):
        found, sizes = shifted(pbsweep, classes, speed=speed)
        exact = np.exp(-(((sizes - 4e-4 - 100 * speed) / 4e-5) ** 2) / 2)
        assert found.sum() == pytest.approx(1, rel=1e-6)
        return abs(found - exact / exact.sum()).sum()

    coarse, fine = error(100), error(200)
    assert fine < 0.01
    assert np.log2(coarse / fine) > 2


def test_a_spike_stays_positive_with_one_peak(pbsweep):
    found, _ = shifted(pbsweep, 100, speed=2e-6, width=1e-6)
    assert found.min() > -1e-8
    assert abs(np.diff(found)).sum() == pytest.approx(2 * found.max(), rel=1e-6)


def test_particles_dissolve_away_but_never_grow_out(pbsweep):
    assert shifted(pbsweep, 100, speed=-8e-6)[0].sum() == pytest.approx(0, abs=1e-6)
    gone = solve(pbsweep, uniform(100), [1000], set=dict(seeds=1, speed=-8e-6))
    assert gone.number == 0
    assert np.isnan(gone.d43)
    assert shifted(pbsweep, 100, speed=1e-5)[0][-1] == pytest.approx(1, rel=1e-6)


CRYSTALLISER = "pb.models.cooling_crystalliser()"


def test_crystalliser_closes_its_solute_balance(pbsweep):
    found = solve(pbsweep, CRYSTALLISER, [0, 1800, 3600, 20000])
    solute = found.concentration + found.crystal_mass
    assert solute == pytest.approx(0.11 * np.exp(0.7) + 0.005, rel=1e-10)
    assert found.concentration[-1] == pytest.approx(0.11, rel=1e-3)


def test_crystalliser_follows_its_moment_equations(pbsweep):
    """Without agglomeration and breakage, four moments form a closed system."""
    seed = (
        0.005
        / 1750
        / (np.pi / 6)
        * np.exp([k * np.log(1e-4) + k * k * 0.045 for k in range(-3, 1)])
    )

    def rates(time, moments):
        crystals = 1750 * np.pi / 6 * moments[3]
        solubility = 0.11 * np.exp(0.7 * max(1 - time / 3600, 0))
        excess = max((0.11 * np.exp(0.7) + 0.005 - crystals) / solubility - 1, 0)
        nuclei = (1e5 * excess**5 + 1e7 * crystals * excess**2) * 1e-5 ** np.arange(4)
        return nuclei + 1e-6 * excess**1.3 * np.arange(4) * np.roll(moments, 1)

    times = [1800, 5400]
    exact = solve_ivp(rates, (0, 5400), seed, t_eval=times, rtol=1e-9, atol=0).y
    found = solve(
        pbsweep, CRYSTALLISER, times, set=dict(agglomeration_constant=0, breakage_constant=0)
    )
    assert found.volume == pytest.approx(np.pi / 6 * exact[3], rel=0.01)
    assert found.number == pytest.approx(exact[0], rel=0.01)
    assert found.d32 == pytest.approx(exact[3] / exact[2], rel=0.01)


def test_each_of_the_crystallisers_mechanisms_acts(pbsweep):
    def number(**settings):
        return solve(pbsweep, CRYSTALLISER, [5400], set=settings).number[0]

    usual = number()
    assert number(nucleation_constant=0) < 0.9 * usual
    assert number(breakage_constant=0) < 0.999 * usual
    assert number(agglomeration_constant=0) > 1.01 * usual


def test_an_undersaturated_start_dissolves_seed(pbsweep):
    found = solve(pbsweep, CRYSTALLISER, [5000], set=dict(saturation=0.99, t_end=40))
    assert found.crystal_mass == pytest.approx(0.005 - 0.01 * 0.11 * np.exp(0.7), rel=1e-3)


def test_a_batch_that_loses_its_seed_does_not_depend_on_the_tolerance(pbsweep):
    loose, tight = (
        solve(pbsweep, CRYSTALLISER, [5400], set=dict(saturation=0.8), solver=dict(rtol=rtol))
        for rtol in (1e-5, 1e-8)
    )
    assert tight.crystal_mass > 0.005
    assert loose.d43 == pytest.approx(tight.d43, rel=1e-3)
