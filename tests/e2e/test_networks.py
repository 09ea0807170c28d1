"""Compartments joined by flows, with classifiers, recycle and named streams."""

import numpy as np
import pytest
from scipy.linalg import expm

from solving import GROUPS, SINGLE, solve, study

# A mill in closed circuit. The rate of breakage may fade with time, which makes it nonlinear.
CIRCUIT = """pb.model {
  parameters = { grinding = 0.5, exponent = 1, feed = 2, discharge = 0.2, lag = 3, cut = 3e-4 },
  grid = pb.grid.edges { 5e-5, 1e-4, 2e-4, 4e-4, 8e-4, 16e-4 },
  compartments = {
    {
      name = "mill",
      initial = pb.psd.monodisperse { d = 6e-4 },
      feed = { rate = "feed", distribution = pb.psd.monodisperse { d = 1e-3 } },
      breakage = {
        rate = function(x, p, s) return p.grinding * (x.d / 1e-4) ^ p.exponent %s end,
        fragments = pb.laws.fragments.power { exponent = 1 }, scheme = "sieve",
      },
      outflow = { rate = "discharge", to = "sump" },
    },
    {
      name = "sump",
      outflow = {
        rate = function(x, p) return 1 / p.lag end,
        classifier = pb.laws.classifier.plitt { cut_size = "cut", sharpness = 2 },
        coarse = { to = "mill", name = "recycle" }, fine = { name = "product" },
      },
    },
  },
  main = "product",
  states = { made = { rate = function(p, s) return s.product.volume end } },
  outputs = {
    made = "made",
    held = function(p, s) return s.mill.volume + s.sump.volume end,
    recycled = function(p, s) return s.recycle.volume end,
    mill_d43 = function(p, s) return s.mill.d43 end,
  },
}"""
LINEAR, NONLINEAR = CIRCUIT % "", CIRCUIT % "* (1 + 1e-30 * s.volume)"
TIMES = [0.5, 4, 30, 200]


def circuit(grinding=0.5, exponent=1, discharge=0.2, lag=3):
    """The exact outputs, from the matrix of the mill, the sump and a constant."""
    edges = 5e-5 * 2.0 ** np.arange(6)
    sizes = np.sqrt(edges[1:] * edges[:-1])
    coarse = 1 - 0.5 ** ((sizes / 3e-4) ** 2)
    shares = np.triu(np.diff([0, *edges[1:]])[:, None] / edges[:-1], 1)
    breakage = (shares - np.diag(shares.sum(axis=0))) * grinding * (sizes / 1e-4) ** exponent
    one, matrix = np.eye(5), np.zeros((11, 11))
    matrix[:10, :10] = np.block(
        [[breakage - discharge * one, np.diag(coarse) / lag], [discharge * one, -one / lag]]
    )
    matrix[4, 10] = 2
    states = np.array([expm(matrix * time)[:, [3, 10]].sum(axis=1) for time in TIMES])
    mill, product = states[:, :5], states[:, 5:10] * (1 - coarse) / lag
    return dict(
        held=states[:, :10].sum(axis=1),
        volume=product.sum(axis=1),
        d43=product @ sizes / product.sum(axis=1),
        recycled=states[:, 5:10] @ coarse / lag,
        mill_d43=mill @ sizes / mill.sum(axis=1),
    )


SETTINGS = dict(mild={}, stiff_breakage=dict(exponent=6), stiff_recycle=dict(lag=1e-5))


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize(
    ("model", "flags", "accuracy", "balance"),
    [
        (LINEAR, (), 1e-5, 1e-10),
        (NONLINEAR, (), 1e-5, 1e-10),
        (LINEAR, GROUPS, 1e-5, 1e-10),
        (LINEAR, SINGLE, 3e-4, 1e-4),
    ],
    ids=["linear", "nonlinear", "groups", "f32"],
)
def test_closed_circuit(pbsweep, settings, model, flags, accuracy, balance):
    found = solve(pbsweep, model, TIMES, *flags, set=settings)
    for name, exact in circuit(**settings).items():
        assert getattr(found, name) == pytest.approx(exact, rel=accuracy), name
    assert found.held + found.made == pytest.approx(1 + 2 * np.array(TIMES), rel=balance)


def test_tanks_in_series_give_erlangs_distribution(pbsweep):
    model = """(function()
      local tanks = {}
      for k = 1, 12 do
        local outflow = { rate = 2, to = k < 12 and "tank" .. k + 1 or nil }
        tanks[k] = { name = "tank" .. k, outflow = outflow }
      end
      tanks[1].initial = pb.psd.monodisperse { d = 1e-5 }
      local grid = pb.grid.geometric { d_min = 1e-5, classes = 2 }
      return pb.model { grid = grid, compartments = tanks }
    end)()"""
    times = np.array([2, 6, 12, 40])
    found = solve(pbsweep, model, times, outputs=["volume"], solver=dict(rtol=1e-9))
    exact = (2.0 * times) ** 11 * np.exp(-2 * times) / np.prod(np.arange(1, 12))
    assert found.volume == pytest.approx(exact, rel=1e-8, abs=1e-11)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "sump"', 'to = "sumpp"', "has no compartment 'sumpp'; did you mean 'sump'"),
        ('to = "mill"', 'to = "product"', "has no compartment 'product'"),
        ('main = "product"', 'main = "produce"', "did you mean 'product'"),
        ('name = "recycle"', 'name = "sump"', "it already names a compartment"),
        ("s.recycle.volume", "s.recycle.volum", "did you mean 'volume'"),
        (
            "p) return 1 / p.lag",
            "p, s) return s.product.volume",
            "depends on the stream that it drives",
        ),
        (
            "sharpness = 2",
            "sharpness = 2, bypass = 1.5",
            "the fine share of sump.outflow.classifier",
        ),
    ],
)
def test_a_wrong_network_is_refused(pbsweep, old, new, message):
    assert message in pbsweep.check(study(LINEAR.replace(old, new), [1]), status=2).stderr


def test_a_feed_beyond_the_grid_gets_a_warning(pbsweep):
    oversize = LINEAR.replace("d = 1e-3", "d = 5e-3")
    assert "top class" in solve(pbsweep, oversize, TIMES).outcome.stderr
    assert "top class" not in solve(pbsweep, LINEAR, TIMES).outcome.stderr
