"""A study with store = false, from Python."""

import pytest

import pbsweep
from coalescence import sampled

UNSTORED = sampled("sobol", 64).replace("distributions = true", "store = false")


def test_it_has_tables_and_no_data(tmp_path):
    results = pbsweep.run(source=UNSTORED, output=tmp_path)
    assert list(results.tables) == ["accuracy", "sensitivity"]
    indices = results.tables["sensitivity"]
    assert pbsweep.report(tmp_path).tables["sensitivity"].equals(indices)
    with pytest.raises(pbsweep.InputError, match="store = false"):
        _ = results.data
