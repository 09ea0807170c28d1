"""The benchmark's NumPy peers solve the same equations as the reference tables."""

import csv

import numpy as np
import pytest

from peers import high_shear, hot_melt, hot_melt_limit, line, mill, mill_events, needle, twin_screw
from peers.numerics import Integrator
from references import FOLDER, reference_cases

PEERS = [
    ("hot_melt_granulation", hot_melt, ["DOP853", "odeint"]),
    ("needle_breakage", needle, ["expm", "odeint"]),
    ("impact_mill_events", mill_events, ["expm"]),
    ("impact_mill", mill, ["expm", "odeint"]),
    ("dry_granulation_line", line, ["expm", "odeint"]),
    ("high_shear_breakage", high_shear, ["RK45"]),
    ("twin_screw_granulation", twin_screw, ["RK45"]),
]


def comparisons():
    for model, peer, methods in PEERS:
        for case in reference_cases(model):
            times = [time for time in case.times if (time, peer.OUTPUT) in case.values]
            if times and not case.settings.keys() & {"kernel", "fragments"}:
                for method in methods:
                    yield pytest.param(
                        peer, method, case, times, id=f"{model}-{case.name}-{method}"
                    )


@pytest.mark.parametrize(("peer", "method", "case", "times"), list(comparisons()))
def test_peer_matches_reference(peer, method, case, times):
    found = peer.solve(peer.DEFAULTS | case.settings, np.array(times), Integrator(method, 1e-9))
    assert found == pytest.approx([case.values[t, peer.OUTPUT] for t in times], rel=1e-7, abs=0)


def test_the_limit_of_fine_grids_matches_the_true_hot_melt():
    case = "feed_d50=8e-5 feed_sigma=0.6 density=900"
    with (FOLDER / "hot_melt_true.csv").open(newline="") as file:
        table = {tuple(row[:3]): row[3] for row in csv.reader(file)}
    settings = hot_melt.DEFAULTS | dict(feed_d50=8e-5, feed_sigma=0.6, density=900)
    expected = [[table[case, time, d] for d in ("d10", "d50", "d90")] for time in ("30", "120")]
    found = hot_melt_limit.solve(settings, np.array([30.0, 120]))
    assert found == pytest.approx(np.array(expected, float), rel=2e-4)
