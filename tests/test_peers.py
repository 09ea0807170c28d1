"""The benchmark's NumPy peers solve the same equations as the reference tables."""

import numpy as np
import pytest

from peers import high_shear, hot_melt, line, mill, mill_events, needle, twin_screw
from peers.numerics import Integrator
from references import reference_cases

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
