"""The needle, mill and line models against their reference tables, and their balances."""

import numpy as np
import pytest

from peers import mill, needle
from peers.numerics import Integrator
from references import reference_cases
from solving import GROUPS, SINGLE, lua, solve, study

MILL = "pb.models.impact_mill()"
TOLERANCES = dict(
    needle_breakage=1e-6, impact_mill_events=1e-6, impact_mill=1e-6, dry_granulation_line=1e-5
)
# A CPU is slow at work-groups, so these cases stand for the rest.
BRIEF = dict(
    needle_breakage="coarse_grid",
    impact_mill_events="default",
    impact_mill="continuous",
    dry_granulation_line="off_grid_steps",
)
OPTIONS = {"classes", "monomer_length"}
CASES = [
    pytest.param(model, case, id=f"{model}-{case.name}")
    for model in TOLERANCES
    for case in reference_cases(model)
]


def compare(pbsweep, model, case, tolerance, *flags, rtol=1e-9):
    options = {name: value for name, value in case.settings.items() if name in OPTIONS}
    values = {name: value for name, value in case.settings.items() if name not in OPTIONS}
    call = f"pb.models.{model} {lua(options)}"
    solution = solve(pbsweep, call, case.times, *flags, set=values, solver=dict(rtol=rtol))
    found = {(t, name): getattr(solution, name)[case.times.index(t)] for t, name in case.values}
    assert found == pytest.approx(case.values, rel=tolerance, abs=0)


@pytest.mark.parametrize(("model", "case"), CASES)
def test_reference(pbsweep, model, case):
    compare(pbsweep, model, case, TOLERANCES[model])


@pytest.mark.parametrize("model", TOLERANCES)
def test_reference_on_groups(pbsweep, model):
    case = next(case for case in reference_cases(model) if case.name == BRIEF[model])
    compare(pbsweep, model, case, TOLERANCES[model], *GROUPS, rtol=1e-7)


@pytest.mark.parametrize("model", TOLERANCES)
def test_reference_in_single_precision(pbsweep, model):
    compare(pbsweep, model, reference_cases(model)[0], 3e-4, *SINGLE, rtol=1e-5)


def test_the_mills_product_is_bimodal(pbsweep):
    xarray = pytest.importorskip("xarray")

    def peaks(**settings):
        run = solve(pbsweep, MILL, [30], set=settings, extra="distributions = true").outcome
        stored = xarray.open_zarr(run.folder / "results.zarr")["distribution"]
        masses = stored.values.reshape(2, 40)[0]
        tops = [i for i in range(2, 39) if masses[i - 1] < masses[i] > max(masses[i + 1], 1e-6)]
        return {round(1e6 * float(stored["d"][i])): round(masses[i], 3) for i in tops}

    assert peaks() == {29: 0.030, 279: 0.110}
    assert len(peaks(freq_3=0)) == 1


def test_mass_balances_close(pbsweep):
    times = np.array([1, 17, 300, 1800])
    line = solve(pbsweep, "pb.models.dry_granulation_line()", times)
    assert line.line_mass + line.product_mass == pytest.approx(line.fed_mass, rel=1e-10)
    fed = solve(pbsweep, MILL, times, set=dict(screen_rate=0.5, feed_rate=0.02))
    assert fed.mass + fed.product_mass == pytest.approx(1 + 0.02 * times, rel=1e-10)
    events = solve(pbsweep, "pb.models.impact_mill_events()", times)
    assert events.mass + events.product_mass == pytest.approx(1, rel=1e-10)
    needles = solve(pbsweep, "pb.models.needle_breakage()", [0.1, 0.3, 0.6])
    assert needles.volume == pytest.approx(1 / 1300, rel=1e-10)


def test_a_draining_chamber_keeps_its_accuracy(pbsweep):
    """The NumPy peer's matrix exponential is accurate however little is left."""
    times, settings = np.array([60, 120, 400]), dict(screen_rate=0.5)
    found = solve(pbsweep, MILL, times, set=settings)
    exact = mill.solve(mill.DEFAULTS | settings, times, Integrator("expm", 0))
    assert found.mass[1] < 1e-8
    assert found.d50 == pytest.approx(exact, rel=1e-5, abs=0)


def test_time_between_events_gives_the_last_whole_one(pbsweep):
    found = solve(pbsweep, "pb.models.impact_mill_events()", [0.9, 1, 1.9, 2])
    assert found.mass[:3] == pytest.approx([1, 0.854971799, 0.854971799], rel=1e-8)
    assert found.mass[3] < 0.8


@pytest.mark.parametrize(
    ("model", "peer", "names", "times"),
    [
        ("needle_breakage", needle, "daughter_span gamma k0 kawakita_a", [0.1, 0.3]),
        ("impact_mill", mill, "fade_3 q_1 rotor_speed xw_min", [2, 40]),
    ],
    ids=["needle", "mill"],
)
def test_varied_laws_match_the_numpy_peer_in_any_batch(pbsweep, model, peer, names, times):
    random = np.random.default_rng(1)
    cases = [
        {name: peer.DEFAULTS[name] * random.uniform(0.5, 1.5) for name in names.split()}
        for _ in range(20)
    ]

    def medians(listed):
        analysis = f"analysis = pb.cases {lua(listed)}"
        return solve(pbsweep, f"pb.models.{model}()", times, outputs=["d50"], extra=analysis).d50

    exact = [peer.solve(peer.DEFAULTS | c, np.array(times), Integrator("expm", 0)) for c in cases]
    found = medians(cases)
    assert found == pytest.approx(np.ravel(exact), rel=1e-6)
    assert list(medians(cases[11:14])) == list(found[22:28])


def test_refine_finds_the_mills_grid_error(pbsweep):
    """On an infinitely fine grid, the median at 30 s is about 3% larger."""
    report = pbsweep.check(study(MILL, [30], outputs=["d50"]), "--refine").stdout
    row = next(line.split() for line in report.splitlines() if line.startswith("  d50"))
    assert float(row[-1].rstrip("%")) == pytest.approx(-3, abs=0.7)


def test_refine_leaves_chains_of_monomers_alone(pbsweep):
    outcome = pbsweep.check(study("pb.models.needle_breakage()", [0.3]), "--refine")
    assert "solver error" in outcome.stdout
    assert "grid error" not in outcome.stdout
    assert "exact sizes" in outcome.stderr
