"""The needle, mill and line models against their reference tables."""

import pytest

from references import reference_cases
from solving import GROUPS, SINGLE, lua, solve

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
