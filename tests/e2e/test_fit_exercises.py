"""The estimation exercise of each bundled model: synthetic data from known parameters lead back
to them. Times, ranges of noise and expected errors are those of the models' specifications."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from solving import lua


class Exercise:
    """Data are made by a study of cases with the fit's own columns, so one program serves both."""

    def __init__(self, pbsweep, model, times, outputs, ranges):
        self.pbsweep, self.times, self.outputs = pbsweep, times, outputs
        self.head = f"model = pb.models.{model}, outputs = {lua(outputs)}"
        vary = (f"{name} = pb.loguniform{ends}" for name, ends in ranges.items())
        self.vary = "{ " + ", ".join(vary) + " }"

    def run(self, rest):
        return self.pbsweep.run(
            f'local pb = require "pbsweep" return pb.study {{ {self.head}, {rest} }}'
        )

    def measure(self, truth, *conditions):
        conditions = conditions or [{}]
        cases = lua([truth | condition for condition in conditions])
        outcome = self.run(
            f"times = {lua(self.times)}, solver = {{ rtol = 1e-10 }}, analysis = pb.cases {cases}"
        )
        names = ["time", *conditions[0], *self.outputs]
        return [{name: float(row[name]) for name in names} for row in outcome.rows()]

    def fit(self, data, start, options='objective = "log"'):
        analysis = f"pb.fit {{ vary = {self.vary}, data = {lua(data)}, {options} }}"
        return self.run(f"set = {lua(start)}, analysis = {analysis}")

    def errors_at_one_percent(self, data, start):
        """Relative standard errors, scaled from the scatter that was drawn to exactly 1%."""
        random = np.random.default_rng(3)
        noisy = [
            row | {name: row[name] * random.lognormal(0, 0.001) for name in self.outputs}
            for row in data
        ]
        fit = self.fit(noisy, start, 'objective = "log", bootstrap = 0').json("fit")
        freedom = len(fit["points"]) - len(fit["parameters"])
        scatter = np.sqrt(fit["minima"][0]["objective"] / freedom)
        return [p["standard_error"] / p["value"] * 0.01 / scatter for p in fit["parameters"]]


def values(outcome):
    return {row["parameter"]: float(row["value"]) for row in outcome.rows("fit")}


FREQUENCIES = ["freq_1", "freq_2", "freq_3"]


@pytest.mark.parametrize("speed", [40, 60, 80])
def test_the_frequencies_of_the_mill(pbsweep, speed):
    truth = dict(zip(FREQUENCIES, np.array([0.6, 0.15, 0.06]) * 60 / speed))
    start, ranges = dict.fromkeys(FREQUENCIES, 0.2), dict.fromkeys(FREQUENCIES, (0.01, 3))
    mill = Exercise(
        pbsweep, "impact_mill()", [2, 5, 10, 20, 40], ["d10", "d50", "d90", "fines"], ranges
    )
    data = mill.measure(truth, {"rotor_speed": speed})
    assert values(mill.fit(data, start)) == pytest.approx(truth, rel=1e-4)
    alone = mill.fit(data, start, 'objective = "log", samples = 0')
    assert values(alone) == pytest.approx(truth, rel=1e-4)
    if speed == 60:
        assert mill.errors_at_one_percent(data, start) == pytest.approx([0.05, 0.08, 0.003], 0.2)


def test_the_material_of_the_event_mill(pbsweep):
    truth, ranges = dict(f_mat=0.6, xw_min=0.15), dict(f_mat=(0.01, 10), xw_min=(0.005, 5))
    mill = Exercise(pbsweep, "impact_mill_events()", [1, 2, 5, 10], ["mass", "product_d50"], ranges)
    data = mill.measure(truth, {"rotor_speed": 40}, {"rotor_speed": 80})
    assert values(mill.fit(data, dict(f_mat=0.3, xw_min=0.05))) == pytest.approx(truth, rel=1e-5)


def test_the_mill_of_the_line_through_its_controller(pbsweep):
    truth, start = dict(f_mat=1, freq_3=0.2), dict(f_mat=0.5, freq_3=0.4)
    times, outputs = [150, 300, 600, 750, 900], ["rotor_speed", "d10", "d50"]
    ranges = dict(f_mat=(0.1, 10), freq_3=(0.02, 2))
    line = Exercise(pbsweep, "dry_granulation_line()", times, outputs, ranges)
    data = line.measure(truth)
    assert values(line.fit(data, start)) == pytest.approx(truth, rel=1e-4)
    assert line.errors_at_one_percent(data, start) == pytest.approx([0.01, 0.01], rel=0.5)


def needle_counts(compaction, k0, gamma, span):
    """The specification's equations, solved by SciPy with the energy as time."""
    monomers, w = np.arange(1, 101), 1e-5
    passing = stats.norm.cdf(np.log((monomers[:-1] + 0.5) * w / 4e-4) / 0.3)
    start = np.diff(passing, prepend=0, append=1) / (1300 * monomers * w**3)
    daughters = np.triu(np.exp(-((monomers[:, None] / monomers - 0.5) ** 2) / (2 * span**2)), 1)
    daughters[:, 1:] *= 2 / daughters[:, 1:].sum(axis=0)
    rates = k0 * (monomers * w / 5e-4) ** gamma * (monomers > 1)
    energy = compaction**2 / (0.65 - compaction)
    return dict(
        time=compaction,
        size=monomers * w,
        count=expm((daughters - np.eye(100)) * rates * energy) @ start,
    )


def test_the_kernels_of_the_needles(pbsweep):
    ranges = dict(k0=(1, 100), gamma=(0.5, 4), daughter_span=(0.03, 0.5))
    needles = Exercise(pbsweep, "needle_breakage()", [], ["d50"], ranges)
    data = [needle_counts(y, 12, 1.7, 0.12) for y in (0.1, 0.2, 0.3)]
    outcome = needles.fit(data, {"k0": 10}, 'objective = "class_counts"')
    assert values(outcome) == pytest.approx(dict(k0=12, gamma=1.7, daughter_span=0.12), rel=1e-4)
    assert "warning" not in outcome.stderr


def test_rate_and_number_are_inseparable_in_the_twin_screw(pbsweep):
    screw = Exercise(
        pbsweep,
        "twin_screw_granulation { compartments = 2, gas_classes = 6 }",
        [3, 7.5, 15],
        ["d50", "mean_porosity"],
        dict(beta0=(5e-4, 1e-2), consolidation_rate=(0.02, 1), feed_number=(5e3, 1e5)),
    )
    data = screw.measure(dict(beta0=3e-3, consolidation_rate=0.1, feed_number=1e4))
    outcome = screw.fit(data, {"beta0": 2e-3}, 'objective = "relative", samples = 15, starts = 1')
    assert "beta0 and feed_number are inseparable" in outcome.stderr
    found = values(outcome)
    assert found["beta0"] * found["feed_number"] == pytest.approx(30, rel=1e-3)
    assert found["consolidation_rate"] == pytest.approx(0.1, rel=1e-3)
