"""One suite of model tests, on every strategy in both precisions."""

import numpy as np
import pytest

from references import reference_cases
from solving import lua, solve

HOT_MELT = "pb.models.hot_melt_granulation()"
HOT_MELT_DEFAULTS = {"beta0": 7.5e-9, "density": 1665, "feed_d50": 160e-6, "feed_sigma": 0.4}
BOUNDS = {"f64": 1e-6, "f32": 3e-4}


def balance(grid, start, kernel, rate=None):
    """A kernel b, and uniform binary breakage at a rate that is s times the volume."""
    breakage = f"""breakage = {{ rate = function(x, p) return {rate} end,
      fragments = function(x, parent) return (x.v / parent.v) ^ 2 end }},"""
    return f"""pb.model {{
      parameters = {{ b = 1, s = 1, power = 1 }},
      grid = pb.grid.geometric {{ {grid} }},
      initial = {start},
      aggregation = {{ kernel = function(a, b, p) return {kernel} end }},
      {breakage if rate else ""} }}"""


def exact_number(start, b, s, time):
    """The solution of dN/dt = s - b N^2 / 2, which fixed pivots keep on any grid."""
    limit = np.sqrt(2 * s / b)
    progress = np.tanh(b * limit * time / 2)
    return limit * (start + limit * progress) / (limit + start * progress)


class Engine:
    def __init__(self, pbsweep, strategy, precision, most_classes):
        self.most_classes = most_classes
        self.pbsweep, self.strategy, self.precision = pbsweep, strategy, precision
        self.bound = BOUNDS[precision]

    def solve(self, model, times, cases, rtol=1e-9, **fields):
        flags = ("--strategy", self.strategy, "--precision", self.precision)
        extra = f"analysis = pb.cases {lua(cases)}"
        solution = solve(
            self.pbsweep, model, times, *flags, extra=extra, solver={"rtol": rtol}, **fields
        )
        run = solution.outcome.json()
        assert (run["strategy"], run["precision"]) == (self.strategy, self.precision)
        return solution


ENGINES = [("pbsweep", s, p) for s in ("lanes", "items", "groups", "blas") for p in BOUNDS]
ENGINES.append(("rusticl", "items", "f32"))


@pytest.fixture(params=ENGINES, ids=lambda names: "-".join(names).removeprefix("pbsweep-"))
def engine(request):
    program, strategy, precision = request.param
    # llvmpipe cuts long loops short.
    most_classes = 128 if program == "rusticl" else 512
    return Engine(request.getfixturevalue(program), strategy, precision, most_classes)


def test_hot_melt_matches_its_reference(engine):
    cases = [c for c in reference_cases("hot_melt_granulation") if "classes" not in c.settings]
    times = sorted({time for case in cases for time in case.times})
    solution = engine.solve(HOT_MELT, times, [HOT_MELT_DEFAULTS | c.settings for c in cases])
    for number, case in enumerate(cases):
        for (time, output), expected in case.values.items():
            actual = getattr(solution, output)[number * len(times) + times.index(time)]
            assert actual == pytest.approx(expected, rel=engine.bound), (case.name, time, output)
    assert ("was raised" in solution.outcome.stderr) == (engine.precision == "f32")


def test_an_instance_does_not_depend_on_its_batch(engine):
    random = np.random.default_rng(3)
    cases = [
        {name: value * random.uniform(0.5, 1.5) for name, value in HOT_MELT_DEFAULTS.items()}
        for _ in range(65)
    ]

    def rows(chosen):
        found = engine.solve(HOT_MELT, [20], [cases[i] for i in chosen], rtol=1e-5).outcome.rows()
        assert [row.pop("instance") for row in found] == [str(i) for i in range(len(chosen))]
        return found

    whole = rows(range(65))
    assert {row["status"] for row in whole} == {"ok"}
    for chosen in ([64], random.permutation(65)[:63]):
        assert rows(chosen) == [whole[i] for i in chosen]


def test_1e20_particles_of_10_nm(engine):
    grid, start = "d_min = 10e-9, ratio = 2, classes = 21", "d = 10e-9, number = 1e20"
    model = balance(grid, f"pb.psd.monodisperse {{ {start} }}", "p.b")
    times, kernels = np.array([0, 0.1, 1]), np.array([[1e-18], [3e-18]])
    cases = [{"b": b} for b in kernels.flat]
    solution = engine.solve(model, times, cases, set={"b": 1e-18}, outputs=["number", "volume"])
    exact = 1e20 / (1 + kernels * 1e20 * times / 2)
    np.testing.assert_allclose(solution.number, exact.ravel(), rtol=engine.bound)
    np.testing.assert_allclose(solution.volume, 1e20 * np.pi / 6 * 1e-24, rtol=engine.bound)


@pytest.mark.parametrize(
    ("classes", "rate"),
    [(512, "p.s * x.v"), (37, "p.s * x.v ^ p.power")],
    ids=["512 classes", "own matrices"],
)
def test_aggregation_with_breakage(engine, classes, rate):
    classes = min(classes, engine.most_classes)
    grid = f"d_min = 2 ^ -8, shape_factor = 1, ratio = 2 ^ (31 / {classes}), classes = {classes}"
    # A power of 0 or 1 changes nothing, but as it is varied each instance gets its own matrix.
    kernel = "p.b" if classes > 37 else "p.b * (a.v + b.v) ^ (p.power - 1)"
    model = balance(grid, "pb.psd.exponential { mean_volume = 0.5 }", kernel, rate)
    cases = [{"b": 2, "s": 0.5, "power": 1}, {"b": 0.5, "s": 2, "power": 1}]
    solution = engine.solve(model, [0, 0.1], cases, rtol=1e-7, outputs=["number", "volume"])
    for case, (start, end) in zip(cases, solution.number.reshape(2, 2)):
        expected = exact_number(start, case["b"], case["s"], 0.1)
        assert end == pytest.approx(expected, rel=engine.bound)
    np.testing.assert_allclose(solution.volume, 1, rtol=1e-12 if engine.bound < 1e-5 else 1e-5)


def test_f32_warns_of_many_steps(pbsweep):
    model = """pb.model { parameters = { pitch = 1 }, states = {
      angle = { initial = 1, rate = function(p, s) return p.pitch * s.speed end },
      speed = { initial = 0, rate = function(p, s) return -p.pitch * math.sin(s.angle) end },
    }, outputs = { swing = function(_, s) return s.angle end } }"""
    extra = "analysis = pb.sweep { pitch = { 1, 2, 9000 } }"
    warnings = solve(pbsweep, model, [1], "--precision", "f32", extra=extra).outcome.stderr
    assert "f32 took thousands of steps, or some too short for its clock, in 1 of" in warnings


STIFF_MIXTURE = """pb.model { parameters = { b = 1, s = 1 },
  grid = pb.grid.geometric { d_min = 0.02, shape_factor = 1, ratio = 2, classes = 45 },
  initial = pb.psd.exponential { mean_volume = 1 },
  aggregation = { kernel = function(a, b, p, s) return p.b * (1 + a.d * b.d) / (1 + s.c) end },
  breakage = {
    { rate = function(x, p, s) return p.s * x.v * (s.c > 0.7 and 1 or 2) end,
      fragments = pb.laws.fragments.uniform() },
    { rate = 0.1, fragments = pb.laws.fragments.halves() },
  },
  states = { c = { initial = 1, rate = function(_, s) return -s.c * s.d50 end } },
  outputs = { y = function(_, s) return s.d43 end } }"""
FORCED_STATES = """pb.model { parameters = { b = 1, s = 1 }, states = {
    x = { initial = 1, rate = function(p, s) return -p.s * s.x * s.drive end },
    drive = { initial = 1, rate = function(p, s) return p.b * math.sin(s.t) - s.drive end },
  }, outputs = { y = function(_, s) return s.x end } }"""


@pytest.mark.parametrize("model", [STIFF_MIXTURE, FORCED_STATES], ids=["stiff", "states"])
def test_groups_agrees_with_lanes_where_pocl_can_miscompile_barriers(pbsweep, model):
    extra = "analysis = pb.sample { vary = pb.around(0.2), samples = 4 }"
    lanes, groups = (
        solve(pbsweep, model, [0.3, 1], "--strategy", name, extra=extra, outputs=["y"]).y
        for name in ("lanes", "groups")
    )
    np.testing.assert_allclose(groups, lanes, rtol=1e-7)
