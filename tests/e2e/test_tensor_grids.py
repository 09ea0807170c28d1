"""Mechanisms on tensor grids, against closed forms and direct sums."""

from itertools import product
from math import comb, erf, exp, log, sqrt

import numpy as np
import pytest
import xarray
from scipy.integrate import solve_ivp
from scipy.signal import fftconvolve

from solving import GROUPS, lua, solve, study

TIGHT = dict(rtol=1e-10)
WHOLE = "distributions = true"
# Volumes are in units of the sphere of diameter 1.
UNIFORM = (
    '{ name = "a", step = 1, classes = 24 }, { name = "b", step = 1, first = 0, classes = 24 }'
)
GEOMETRIC = """{ name = "a", first = 1, ratio = 2, classes = 14 },
    { name = "b", first = 0.25, ratio = 2.5, classes = 13, zero = true }"""
TOTALS = """integrals = { a = function(x) return x.a end, b = function(x) return x.b end },
    outputs = { a = function(p, s) return s.a end, b = function(p, s) return s.b end }"""


def model(axes, body, **parameters):
    return f"""pb.model {{ parameters = {lua(parameters)},
        grid = pb.grid.tensor {{ {axes}, shape_factor = 1 }},
        {TOTALS}, {body} }}"""


def point(a, b):
    return f"""pb.psd.monodisperse {{
        d = {a + b} ^ (1 / 3), composition = {{ a = {a}, b = {b} }}, number = 1 }}"""


def stored(solution):
    return xarray.open_zarr(solution.outcome.folder / "results.zarr").isel(instance=0, time=-1)


def numbers(solution):
    results = stored(solution)
    return results.distribution.values.squeeze() / results.diameter.values**3


@pytest.mark.parametrize("flags", [(), GROUPS], ids=["lanes", "groups"])
def test_constant_kernel_follows_its_closed_form(pbsweep, flags):
    """Of k primary particles, the number that carry b is binomial."""
    body = f"initial = {point(1, 0.25)}, aggregation = {{ kernel = 1 }}"
    solution = solve(pbsweep, model(UNIFORM, body), [0.5], *flags, solver=TIGHT, extra=WHOLE)
    h, expected = 0.25, np.zeros((24, 24))
    for k, j in product(range(1, 25), range(24)):
        expected[k - 1, j] = h ** (k - 1) / (1 + h) ** (k + 1) * comb(k, j) * 0.75**k / 3**j
    assert numbers(solution) == pytest.approx(expected, abs=1e-10)
    assert solution.number == pytest.approx(1 / (1 + h), rel=1e-9)


@pytest.mark.parametrize("flags", [(), GROUPS], ids=["lanes", "groups"])
def test_constant_kernel_on_geometric_axes(pbsweep, flags):
    body = f"initial = {point(1.5, 0.1)}, aggregation = {{ kernel = 1 }}"
    solution = solve(pbsweep, model(GEOMETRIC, body), [0, 1, 4], *flags, solver=TIGHT)
    assert solution.number == pytest.approx([1, 2 / 3, 1 / 3], rel=1e-8)
    assert solution.a == pytest.approx(1.5, rel=1e-12)
    assert solution.b == pytest.approx(0.1, rel=1e-12)


def direct_aggregation(axes, kernel, start, time):
    """Every ordered pair in turn; the product is shared by linear interpolation on each axis."""
    cells = np.array(list(product(*axes)))
    first, second = np.nonzero((cells[:, None] + cells <= cells[-1]).all(axis=2))
    shares = np.ones((1, len(first)))
    for axis, sums in zip(axes, (cells[first] + cells[second]).T):
        along = np.array([np.interp(sums, axis, unit) for unit in np.eye(len(axis))])
        shares = (shares[:, None] * along).reshape(-1, len(first))
    partners = cells[first].T, cells[second].T

    def change(_, n):
        collisions = kernel(*partners, n.sum()) * n[first] * n[second]
        return shares @ collisions / 2 - np.bincount(first, collisions, len(n))

    return solve_ivp(change, (0, time), start(*cells.T), "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]


EVEN_AXES = [2, 3, 4, 5, 6], [0, 0.5, 1, 1.5], [0.75 * k for k in range(1, 8)]


@pytest.mark.parametrize(
    ("axes", "flags"),
    [
        (EVEN_AXES, ()),
        (EVEN_AXES, ("--limit", "pairs=3000")),
        (([1, 2, 4.5, 7], [0, 0.3, 1], [0.5, 1.5, 2.5, 3.5]), ()),
    ],
    ids=["uniform", "too_many_kinds", "listed"],
)
def test_kernel_of_composition_and_state(pbsweep, axes, flags):
    listed = ", ".join(f'{{ name = "{n}", pivots = {lua(x)} }}' for n, x in zip("abc", axes))
    body = """initial = pb.psd.weighted {
            weight = function(x) return math.exp(-x.v) end, number = 1 },
        aggregation = { kernel = function(x, y, p, s)
            return s.number * math.sqrt(x.v + y.v) + p.k * x.b * y.b end }"""
    extra = f"{WHOLE}, analysis = pb.cases {{ {{ k = 3 }} }}"
    solution = solve(pbsweep, model(listed, body, k=1), [1], *flags, solver=TIGHT, extra=extra)
    expected = direct_aggregation(
        axes,
        lambda x, y, number: number * np.sqrt(x.sum(axis=0) + y.sum(axis=0)) + 3 * x[1] * y[1],
        lambda a, b, c: np.exp(-a - b - c) / np.exp(-a - b - c).sum(),
        1,
    )
    assert numbers(solution).ravel() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("length", [3, 6, 9, 10])
def test_short_rows_of_a_large_grid(pbsweep, length):
    """Classes fill the vectors here, and each length of row is cut into tiles in its own way."""
    shape = 60, 100 // length + 1, length
    axes = f"""{{ name = "a", step = 1, classes = {shape[0]} }},
        {{ name = "b", step = 1, first = 0, classes = {shape[1]} }},
        {{ name = "c", step = 1, first = 0, classes = {shape[2]} }}"""
    body = """aggregation = { kernel = 1 },
        initial = pb.psd.weighted { weight = function(x) return 1 / x.v ^ 3 end, number = 1 }"""
    solution = solve(pbsweep, model(axes, body), [0.2], solver=TIGHT, extra=WHOLE)

    def change(_, flat):
        n, born, partners = flat.reshape(shape), np.zeros(shape), np.zeros(shape)
        born[1:] = fftconvolve(n, n)[: shape[0] - 1, : shape[1], :length] / 2
        partners[:-1] = np.flip(n[:-1].cumsum(0).cumsum(1).cumsum(2))
        return (born - n * partners).ravel()

    start = (1.0 + np.indices(shape).sum(axis=0).ravel()) ** -3
    expected = solve_ivp(change, (0, 0.2), start / start.sum(), rtol=1e-11, atol=1e-15).y[:, -1]
    assert numbers(solution).ravel() == pytest.approx(expected, rel=1e-7)


def test_large_grid_shared_among_cores(pbsweep):
    """A sum kernel, with drying so fast that the second instance needs the implicit integrator."""
    axes = """{ name = "b", step = 1, first = 0, classes = 50 },
        { name = "a", step = 1, classes = 90 }"""
    body = f"""initial = {point(1, 1)},
        aggregation = {{ kernel = function(x, y) return (x.a + y.a) / 4 end }},
        motion = {{ b = function(x, p) return -p.k * x.b end }}"""
    extra = "analysis = pb.cases { { k = 0.5 }, { k = 2000 } }"
    solution = solve(pbsweep, model(axes, body, k=1), [0.5], solver=dict(rtol=1e-8), extra=extra)
    assert solution.number == pytest.approx(exp(-1 / 8), rel=1e-7)
    assert solution.a == pytest.approx(1, rel=1e-12)
    assert solution.b == pytest.approx([exp(-0.25), 0], abs=1e-7)


BREAKING = f"""initial = {point(3000, 700)}, breakage = {{
    rate = function(x) return x.v / 3700 end,
    fragments = function(x, parent, p)
      local f = x.v / parent.v
      return p.even * f ^ 2 + (1 - p.even) * (f < p.cut and 0 or f < 1 - p.cut and p.cut or 1)
    end }}"""


@pytest.mark.parametrize("varied", [False, True], ids=["shared", "per_instance"])
def test_linear_breakage_adds_one_particle_a_second(pbsweep, varied):
    """Whether the two fragments are uniform or cut at one place (Ziff and McGrady 1985)."""
    extra = "analysis = pb.sweep { even = { 0, 0.5 }, cut = { 0.3, 0.45 } }" if varied else ""
    text = model(GEOMETRIC, BREAKING, even=0, cut=0.3)
    solution = solve(pbsweep, text, [1], solver=TIGHT, extra=extra)
    # A uniform fragment is below the grid once in 3,000 times, and then counts for less.
    lost = 0.5 * solution.outcome.column("even")[-1] / 3000 if varied else 0
    assert solution.number[0] == pytest.approx(2, rel=1e-6)
    assert solution.number == pytest.approx(2, rel=1e-6 + 3 * lost)
    assert solution.a == pytest.approx(3000, rel=1e-10)
    assert solution.b == pytest.approx(700, rel=1e-10)


def test_stiff_modes_and_motion_in_compartments(pbsweep):
    """Halves and thirds at one rate add 3 particles a second; the flow only moves them on."""
    modes = """{ rate = function(x) return x.a / 3000 end,
          fragments = function(x, parent) return x.a < parent.a / 2 and 0 or 1 end },
        { rate = function(x) return x.a / 3000 end,
          fragments = function(x, parent) return x.d ^ 3 < parent.v / 3 and 0 or 1 end }"""
    body = f"""compartments = {{
        {{ name = "mill", initial = {point(3000, 700)}, outflow = {{ rate = 1e5, to = "dryer" }} }},
        {{ name = "dryer", breakage = {{ {modes} }},
          motion = {{ b = function(x) return -2 * x.b end }} }} }}"""
    solution = solve(pbsweep, model(GEOMETRIC, body), [0.1], solver=dict(rtol=1e-8))
    assert solution.number == pytest.approx(1 + 3 * (0.1 - 1e-5), rel=1e-6)
    assert solution.a == pytest.approx(3000, rel=1e-10)
    assert solution.b == pytest.approx(700 * exp(-0.2) / (1 - 2e-5), rel=1e-6)


@pytest.mark.parametrize("flags", [(), GROUPS], ids=["lanes", "groups"])
def test_wetting_and_drying_relax_to_a_balance(pbsweep, flags):
    """Particles start on both sides of the pivot that they move to, slowly or stiffly."""
    body = f"""initial = {point(2, 2.5)},
        motion = {{ a = 0.001, b = function(x, p, s) return p.k * (p.level - x.b) end }}"""
    extra = """analysis = pb.cases { { k = 1, level = 8 }, { k = 1e6, level = 8 },
        { k = 1e6, level = 1 }, { k = 2, level = 1 } }"""
    text = model(UNIFORM, body, k=1, level=8)
    solution = solve(pbsweep, text, [1], *flags, solver=dict(rtol=1e-8), extra=extra)
    assert solution.number == pytest.approx(1, rel=1e-9)
    assert solution.a == pytest.approx(2.001, rel=1e-7)
    assert solution.b == pytest.approx([8 - 5.5 / np.e, 8, 1, 1 + 1.5 / np.e**2], rel=1e-6)


@pytest.mark.parametrize("nominal", [0, -1])
def test_motion_that_the_nominal_values_lack(pbsweep, nominal):
    body = f"""initial = {point(2, 1)},
        motion = {{ b = function(x, p) return p.k * math.max(8 - x.b, 0) end }}"""
    text, extra = model(UNIFORM, body, k=nominal), "analysis = pb.sweep { k = { 1, 30, 3000 } }"
    solution = solve(pbsweep, text, [1], solver=dict(rtol=1e-8), extra=extra)
    assert solution.b == pytest.approx([8 - 7 / np.e, 8, 8], rel=1e-6)


def test_warns_when_volume_piles_up_on_an_upper_face(pbsweep):
    text = model(UNIFORM, f'initial = {point(1, 1)}, motion = {{ b = "speed" }}', speed=1)
    assert "top class" not in solve(pbsweep, text, [1]).outcome.stderr
    assert "top class" in solve(pbsweep, text, [40]).outcome.stderr


FINE = """{ name = "a", first = 1e-3, ratio = 2 ^ 0.25, classes = 80 },
    { name = "b", first = 1e-3, ratio = 2, classes = 20, zero = true }"""
LOGNORMAL = """initial = pb.psd.lognormal { d50 = 1, gsd = 1.4, composition = { a = 3, b = 1 } },
    marginals = { wet = { function(x) return x.b / x.v end, edges = { 0, 0.1, 0.5, 1 } } }"""


def test_size_distribution_of_one_composition(pbsweep):
    solution = solve(pbsweep, model(FINE, LOGNORMAL), [0], extra=WHOLE)
    assert (solution.a, solution.b) == pytest.approx((0.75, 0.25), rel=1e-12)
    assert solution.number == pytest.approx(exp(4.5 * log(1.4) ** 2), rel=1e-3)
    assert solution.d43 == pytest.approx(exp(0.5 * log(1.4) ** 2), rel=0.01)
    assert solution.d90 == pytest.approx(1.4**1.28155, rel=0.02)
    results = stored(solution)
    assert results.wet_distribution.values.ravel() == pytest.approx([0, 1, 0], abs=1e-3)
    below = [(1 + erf(log(d) / log(1.4) / sqrt(2))) / 2 for d in results.size_upper_edge.values]
    assert results.size_distribution.values.cumsum() == pytest.approx(below, abs=0.03)


def test_measured_start_keeps_volume_and_composition(pbsweep):
    feed = pbsweep.write("feed.csv", "size (mm),passing (%)\n500,0\n1000,20\n2000,80\n4000,100\n")
    solution = solve(pbsweep, model(FINE, LOGNORMAL), [0], "--initial", feed)
    assert (solution.a, solution.b) == pytest.approx((0.75, 0.25), rel=1e-12)
    assert solution.d50 == pytest.approx(sqrt(2), rel=0.02)


def test_stress_events_halve_a_share_of_the_particles(pbsweep):
    body = f"""discrete = true, initial = {point(3000, 700)}, breakage = {{ rate = 0.25,
        fragments = function(x, parent) return x.v < parent.v / 2 and 0 or 1 end }}"""
    solution = solve(pbsweep, model(GEOMETRIC, body), [1, 4])
    assert solution.number == pytest.approx([1.25, 1.25**4], rel=1e-10)


def test_idle_feed_does_no_harm(pbsweep):
    body = f'initial = {point(1, 1)}, feed = {{ rate = "flow", distribution = {point(9, 9)} }}'
    assert solve(pbsweep, model(UNIFORM, body, flow=0), [1]).a == pytest.approx(1)


def with_axis(axis):
    return model(f'{{ name = "a", step = 1, classes = 4 }}, {axis}', "")


BAD_MODELS = [
    (model(UNIFORM, f"initial = {point(1, 30)}"), "holds 30 m^3 of b, but that axis runs from 0"),
    (model(UNIFORM, f"initial = {point(0.5, 1)}"), "outside the grid: a particle holds 0.5 m^3"),
    (
        model(UNIFORM, "initial = pb.psd.lognormal { d50 = 99, gsd = 2, composition = { a = 1 } }"),
        "initial lies outside the grid by 100% of its volume",
    ),
    (
        model(UNIFORM, "initial = pb.psd.weighted { weight = function() return 0 end }"),
        "initial lies outside the grid",
    ),
    (model(UNIFORM, "initial = pb.psd.monodisperse { d = 1 }"), "composition = { a = ..., b"),
    (
        model(UNIFORM, "initial = pb.psd.monodisperse { d = 1, composition = { aa = 1 } }"),
        "no axis 'aa'; did you mean 'a'?",
    ),
    (model(UNIFORM, "motion = { bb = 1 }"), "no axis 'bb'; did you mean 'b'?"),
    (
        model(
            UNIFORM, f"initial = {point(1, 0)}, motion = {{ a = function(x) return 1 / x.b end }}"
        ),
        "motion.a is not a finite number at the pivot (a = 1, b = 0 m^3)",
    ),
    (model(UNIFORM, "growth = { rate = 1 }"), "no growth; use motion"),
    (model(UNIFORM, 'aggregation = { kernel = 1, scheme = "cell_average" }'), "no cell_average"),
    (
        model(UNIFORM, "aggregation = { kernel = function(x, y) return x.a * y.b end }"),
        "changes when its two particles are swapped",
    ),
    (model(UNIFORM, "marginals = { m = function(x) return 1 / x.b end }"), "marginals.m must give"),
    (model('{ name = "a", step = 1, classes = 4 }', ""), "must be 2 or 3, not 1"),
    (with_axis('{ name = "a", step = 1, classes = 4 }'), "'a' cannot name an axis"),
    (with_axis('{ name = "b", classes = 4 }'), "needs one of step, ratio and pivots"),
    (with_axis('{ name = "b", pivots = { 1, 3, 2 } }'), "but pivot 3 is 2"),
    (
        model('{ name = "a", pivots = { 0, 1 } }, { name = "b", pivots = { 0, 1 } }', ""),
        "no volume",
    ),
    (
        "pb.models.twin_screw_granulation { solid_classes = 900, gas_classes = 900 }",
        "5670000 pivots in each compartment needs about 14.52 GB",
    ),
]


@pytest.mark.parametrize(("text", "message"), BAD_MODELS, ids=[m[:30] for _, m in BAD_MODELS])
def test_bad_model(pbsweep, text, message):
    assert message in pbsweep.check(study(text, [1]), status=2).stderr
