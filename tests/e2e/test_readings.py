"""s.passing and s.percentile, and the outputs that a study adds to a model."""

import numpy as np
import pytest
from scipy.stats import norm

from solving import GROUPS, SINGLE, lua, solve, study

# Between its edges, a grid reads this start exactly: a share ln(d / 100 µm) / ln 16 is below d.
MODEL = """pb.model {
  parameters = { size = 3e-4, q = 0.3 },
  grid = pb.grid.edges { 5e-5, 1e-4, 2e-4, 4e-4, 8e-4, 16e-4, 32e-4 },
  initial = pb.psd.measured { sizes = { 1e-4, 16e-4 }, passing = { 0, 1 }, volume = 1e-12 },
  %s
}"""
PLAIN = MODEL % ""


def outputs(*listed, **laws):
    named = [f"{name} = function(p, s) return {law} end" for name, law in laws.items()]
    return f"outputs = {{ {', '.join([*map(lua, listed), *named])} }}"


@pytest.mark.parametrize("flags", [(), GROUPS, SINGLE], ids=["lanes", "groups", "f32"])
def test_readings_follow_their_arguments(pbsweep, flags):
    sizes = np.array([-1, 0, 7e-5, 1e-4, 1.3e-4, 4e-4, 1.5e-3, 2e-3, 1])
    shares = np.array([0, 0.01, 0.25, 0.3, 0.5, 0.77, 1, -0.1, 1.1])
    cases = lua([dict(size=size, q=q) for size, q in zip(sizes, shares, strict=True)])
    extra = outputs(below="s.passing(p.size)", at="s.percentile(p.q)")
    read = solve(
        pbsweep, PLAIN, [0], *flags, status=None, extra=f"{extra}, analysis = pb.cases {cases}"
    )
    expected = np.log(sizes.clip(1e-4, 16e-4) / 1e-4) / np.log(16)
    assert read.below == pytest.approx(expected, abs=1e-6)
    assert read.at[:7] == pytest.approx(1e-4 * 16 ** shares[:7], rel=3e-5)
    assert np.isnan(read.at[7:]).all()


@pytest.mark.parametrize(
    "grid",
    [
        "pb.grid.geometric { d_min = 1e-5, ratio = 1.2, classes = 90 }",
        "pb.grid.edges { 0, 1e-4, 2e-4, 3e-4, 5e-4, 2e-3 }",
        """pb.grid.tensor { { name = "a", first = 1e-14, ratio = 2, classes = 18 },
                            { name = "b", first = 1e-14, ratio = 2, classes = 18 } }""",
    ],
    ids=["geometric", "from_zero", "tensor"],
)
def test_readings_are_each_others_inverse(pbsweep, grid):
    parts = "composition = { a = 1, b = 1 }" if "tensor" in grid else ""
    model = f"""pb.model {{ grid = {grid},
      initial = pb.psd.lognormal {{ d50 = 2e-4, gsd = 1.6, {parts} }} }}"""
    extra = outputs(
        "d50",
        median="s.percentile(0.5)",
        share="s.passing(s.percentile(s.t))",
        size="s.percentile(s.passing(s.d32)) / s.d32",
    )
    times = [0.02, 0.4, 0.97]
    read = solve(pbsweep, model, times, extra=extra)
    assert list(read.median) == list(read.d50)
    assert read.share == pytest.approx(times, abs=1e-12)
    if "tensor" not in grid:  # whose bins have gaps, in which the curve is flat
        assert read.size == pytest.approx(1, abs=1e-12)


def test_compartments_and_streams_have_their_own(pbsweep):
    model = """pb.model {
      grid = pb.grid.edges { 1e-4, 2e-4, 4e-4 },
      compartments = {
        { name = "top", initial = pb.psd.measured { sizes = { 1e-4, 4e-4 }, passing = { 0, 1 } },
          outflow = { rate = function(x) return x.d < 2e-4 and 3 or 1 end,
                      to = "pan", name = "product" } },
        { name = "pan" },
      } }"""
    extra = outputs(**{name: f"s.{name}.passing(2e-4)" for name in ("top", "product", "pan")})
    read = solve(pbsweep, model, [0.5], extra=extra)
    fine, coarse = np.exp(-1.5), np.exp(-0.5)
    assert read.top == pytest.approx(fine / (fine + coarse))
    assert read.product == pytest.approx(3 * fine / (3 * fine + coarse))
    assert read.pan == pytest.approx((1 - fine) / (2 - fine - coarse))


@pytest.mark.parametrize("flags", [(), GROUPS, SINGLE], ids=["lanes", "groups", "f32"])
def test_a_particle_can_read_its_own_rank(pbsweep, flags):
    """Ranks by volume are uniform, so leaving at the rate of its rank takes 1/2 per second."""
    model = MODEL % "outflow = { rate = function(x, p, s) return s.passing(x.d) end }"
    read = solve(pbsweep, model, [1, 3], *flags)
    assert read.volume / 1e-12 == pytest.approx(np.exp([-0.5, -1.5]), rel=1e-5)


def test_a_kernel_can_read_ranks(pbsweep):
    """With all particles in one class, each has the rank 1/2."""
    model = """pb.model {
      grid = pb.grid.geometric { d_min = 1e-4, classes = 8 },
      initial = pb.psd.monodisperse { d = 1e-4, number = 1 },
      aggregation = { kernel = function(a, b, p, s) return s.passing(a.d) + s.passing(b.d) end },
    }"""
    assert (1 - solve(pbsweep, model, [1e-4]).number) / 1e-4 == pytest.approx(0.5, rel=1e-3)


def test_a_state_can_follow_a_reading(pbsweep):
    model = """pb.model {
      grid = pb.grid.geometric { d_min = 1e-5, ratio = 1.1, classes = 160 },
      initial = pb.psd.lognormal { d50 = 2e-4, gsd = 1.5 },
      states = { sum = { rate = function(p, s)
        local z = math.log(s.percentile(0.1 + 0.8 * s.t) / 2e-4) / math.log(1.5)
        return z ^ 2
      end } } }"""
    edge = norm.ppf(0.9)
    read = solve(pbsweep, model, [1], extra=outputs(sum="s.sum"))
    assert read.sum == pytest.approx(1 - 2 * edge * norm.pdf(edge) / 0.8, rel=3e-3)


def test_a_models_own_names_win(pbsweep):
    model = MODEL % "states = { passing = { initial = 7 } }, inputs = { percentile = 5 }"
    assert solve(pbsweep, model, [0], extra=outputs(y="s.passing * s.percentile")).y == [35]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("s:passing(1e-4)", "write s.passing(size), with a dot"),
        ("s.passing(x)", "its size is x.d"),
        ("s.passing()", "s.passing takes a size"),
        ("s.percentile(50)", "from 0 to 1, not 50"),
        ("s.percentile(x.d)", "depends on the particle"),
        ("pb.bisect(function(d) return s.passing(d) - 0.5 end, 0, 1, 9)", "pb.bisect"),
        ("s.pasing(1e-4)", "passing"),
    ],
)
def test_a_misused_reading_is_explained(pbsweep, rate, message):
    model = MODEL % f"outflow = {{ rate = function(x, p, s) return {rate} end }}"
    errors = pbsweep.check(study(model, [1]), status=2).stderr
    assert message in errors
    assert "study.lua:6" in errors


def test_a_studys_outputs_follow_those_it_lists(pbsweep):
    extra = """outputs = { "volume", "d50", z = 2, cut = "size", d10 = { unit = "µm" },
      fines = { function(p, s) return s.passing(2e-4) end, about = "below 200 µm" } }"""
    read = solve(pbsweep, PLAIN, [0], extra=extra)
    assert list(read.outcome.rows()[0])[-6:] == ["volume", "d50", "cut", "d10", "fines", "z"]
    assert [*read.cut, *read.d10, *read.fines, *read.z] == pytest.approx(
        [3e-4, 1e-4 * 16**0.1, 0.25, 2]
    )


def test_a_study_replaces_and_drops_outputs(pbsweep):
    assert solve(pbsweep, PLAIN, [0], extra=outputs(d50="1e6 * s.d50")).d50 == pytest.approx(400)
    columns = solve(pbsweep, PLAIN, [0], extra="outputs = { d32 = false }").outcome.rows()[0]
    assert "d43" in columns
    assert "d32" not in columns


def test_a_fit_can_use_a_studys_output(pbsweep):
    extra = f"""{outputs(fines="s.passing(p.size)")}, analysis = pb.fit {{
      vary = {{ size = pb.uniform(1.5e-4, 1e-3) }}, data = {{ {{ time = 1, fines = 0.75 }} }} }}"""
    (row,) = pbsweep.run(study(PLAIN, [1], extra)).rows("fit")
    assert float(row["value"]) == pytest.approx(8e-4, rel=1e-6)


def test_a_requirement_can_use_a_studys_output(pbsweep):
    extra = f"""{outputs(fines="s.passing(p.size)")}, analysis = pb.design_space {{
      over = {{ size = {{ 2e-4, 8e-4 }} }}, require = {{ fines = {{ max = 0.5 }} }} }}"""
    assert pbsweep.run(study(PLAIN, [1], extra)).column("chance", "design_space") == [1, 0]
