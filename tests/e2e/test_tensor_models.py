"""The high-shear and twin-screw models against their reference tables."""

import numpy as np
import pytest

from harness import ROOT
from references import reference_cases
from solving import GROUPS, SINGLE, lua, solve

HIGH_SHEAR, TWIN_SCREW = "high_shear_breakage", "twin_screw_granulation"
CASES = {
    model: {case.name: case for case in reference_cases(model)}
    for model in (HIGH_SHEAR, TWIN_SCREW)
}
OPTION_ENDINGS = ("kernel", "fragments", "compartments", "_classes", "_step")

# At 1 s and 1800 s, from the model's specification.
SENSITIVITIES = dict(
    contact_angle=(4.59, 2.98), surface_tension=(3.71, 2.51), particle_modulus=(3.68, 2.86),
    binder_viscosity=(2.37, 1.70), impeller_area=(1.43, 1.07), seed_area=(3.87, 3.95),
    solid_density=(1.13, 0.86), impeller_modulus=(0.52, 0.39), wall_area=(1.47, 1.02),
    wall_modulus=(0.68, 0.51), impeller_restitution=(0.47, 0.34), particle_poisson=(0.39, 0.29),
    wall_restitution=(0.30, 0.22), impeller_poisson=(0.09, 0.06), liquid_density=(0.10, 0.08),
    particle_restitution=(0.15, 0.13), wall_poisson=(0.04, 0.03), drag_coefficient=(0, 0),
    air_viscosity=(0, 0), solid_surface_energy=(0.72, 0.53), circularity=(1.25, 1.09),
    gap_speed=(2.37, 1.70), breakage_constant=(6.25, 4.40),
)  # fmt: skip


def options_of(case):
    return {name: value for name, value in case.settings.items() if name.endswith(OPTION_ENDINGS)}


def compare(pbsweep, model, cases, *flags, tolerance=1e-6, rtol=1e-9):
    """Solves cases that share their options in one study, so that they share a kernel."""
    options = options_of(cases[0])
    rows = [{k: v for k, v in case.settings.items() if k not in options} for case in cases]
    times = sorted({0}.union(*(case.times for case in cases)))
    analysis = f"analysis = pb.cases {lua(rows)}" if any(rows) else ""
    call = f"pb.models.{model} {lua(options)}"
    solution = solve(pbsweep, call, times, *flags, extra=analysis, solver=dict(rtol=rtol))
    for number, case in enumerate(cases):
        first = number * len(times)
        found = {(t, y): getattr(solution, y)[first + times.index(t)] for t, y in case.values}
        assert found == pytest.approx(case.values, rel=tolerance, abs=0), case.name
    for component in solution.solid_volume, solution.liquid_volume:
        totals = component.reshape(len(cases), -1)
        start = np.broadcast_to(totals[:, :1], totals.shape)
        assert totals == pytest.approx(start, rel=1e-5 if flags == SINGLE else 1e-10, abs=0)


@pytest.mark.parametrize("model", CASES)
def test_reference_cases_of_parameters(pbsweep, model):
    compare(pbsweep, model, [case for case in CASES[model].values() if not options_of(case)])


@pytest.mark.parametrize(
    ("model", "name"),
    [(model, case.name) for model in CASES for case in CASES[model].values() if options_of(case)],
)
def test_reference_case_of_options(pbsweep, model, name):
    compare(pbsweep, model, [CASES[model][name]])


SMALL_CASES = [(HIGH_SHEAR, "default"), (TWIN_SCREW, "one_compartment")]


@pytest.mark.parametrize(("model", "name"), SMALL_CASES)
def test_reference_on_groups(pbsweep, model, name):
    compare(pbsweep, model, [CASES[model][name]], *GROUPS)


@pytest.mark.parametrize(("model", "name"), [(HIGH_SHEAR, "case_1"), (TWIN_SCREW, "other_grid")])
def test_reference_in_single_precision(pbsweep, model, name):
    compare(pbsweep, model, [CASES[model][name]], *SINGLE, tolerance=3e-4, rtol=1e-5)


def test_sensitivities_of_the_specification(pbsweep):
    rows = pbsweep.run(ROOT / "sweeps/high_shear_sensitivity.lua").rows("sensitivity")
    found = {(row["parameter"], float(row["time"])): float(row["value"]) for row in rows}
    assert len(found) == 23 * 10
    rounded = {name: tuple(round(found[name, t], 2) for t in (1, 1800)) for name in SENSITIVITIES}
    assert rounded == SENSITIVITIES


def test_fit_recovers_the_twin_screws_constants(pbsweep):
    values = CASES[TWIN_SCREW]["one_compartment"].values
    row = dict(time=15, **{output: value for (_, output), value in values.items()})
    text = f"""local pb = require "pbsweep"
        return pb.study {{ model = pb.models.{TWIN_SCREW} {{ compartments = 1 }},
          analysis = pb.fit {{ data = {lua([row])}, samples = 16, starts = 1, bootstrap = 0,
            vary = {{ beta0 = pb.uniform(1e-3, 7e-3), consolidation_rate = pb.uniform(0.05, 0.3) }}
        }} }}"""
    assert pbsweep.run(text).column("value", "fit") == pytest.approx([2e-3, 0.2], rel=1e-4)


def test_pivots_that_nothing_reaches_are_left_out(pbsweep):
    # Four generations of halves, each at its own gas pivot and all below it: 8 + 7 + 6 + 5.
    assert " 26 equations" in pbsweep.check(ROOT / "sweeps/high_shear_sensitivity.lua").stdout
