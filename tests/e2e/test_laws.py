"""Each law of pb.laws, on the device, against its formula."""

from itertools import product
from math import exp, log, pi, sqrt, tanh

import pytest
from scipy.integrate import quad
from scipy.stats import beta

from solving import lua, solve, study

SIZES = [(1e-4, 3e-4), (2.5e-4, 3e-4), (2.98e-4, 3e-4), (5e-5, 1e-3), (9e-4, 1e-3)]


def volume(size):
    return pi / 6 * size**3


def coulaloglou_tavlarides(a, b):
    collisions = 2 * 0.5 ** (1 / 3) / 1.1 * (a + b) ** 2 * sqrt(a ** (2 / 3) + b ** (2 / 3))
    return collisions * exp(-1e12 * 1e-3 * 1000 * 0.5 / 0.03**2 / 1.1**3 * (a * b / (a + b)) ** 4)


def gaussian(a, b):
    def mass(top):
        return quad(lambda z: z * exp(-((z - 0.5) ** 2) / (2 * 0.2**2)), 0, top)[0]

    return mass((a / b) ** 3) / mass(1)


def erosion(a, b):
    chip = 1e-12
    return (volume(a) >= chip) * chip / volume(b) if volume(a) < volume(b) - chip else 1


def vogel(a, b):
    def passing(size):
        return (size / b) ** (2 - 500 * b) * (1 + tanh((size - 8e-5) / 8e-5))

    return passing(a) / passing(b)


# By name: constants, and the formula for the sizes of two particles. A law of one ignores b.
LAWS = {
    "aggregation.constant": (dict(rate=2), lambda a, b: 2),
    "aggregation.sum": (dict(rate=2), lambda a, b: 2 * (volume(a) + volume(b))),
    "aggregation.product": (dict(rate=2), lambda a, b: 2 * volume(a) * volume(b)),
    "aggregation.brownian": (dict(rate=2), lambda a, b: 2 * (2 + a / b + b / a)),
    "aggregation.shear": (dict(rate=2), lambda a, b: 2 * (a + b) ** 3),
    "aggregation.gravitational": (dict(rate=2), lambda a, b: 2 * (a + b) ** 2 * abs(a * a - b * b)),
    "aggregation.eke": (dict(rate=2), lambda a, b: 2 * (a + b) ** 2 * sqrt(a**-3 + b**-3)),
    "aggregation.kapur": (
        dict(rate=2, sum_exponent=1.5, product_exponent=0.4),
        lambda a, b: 2 * (volume(a) + volume(b)) ** 1.5 / (volume(a) * volume(b)) ** 0.4,
    ),
    "aggregation.thompson": (
        dict(rate=2),
        lambda a, b: 2 * (volume(a) - volume(b)) ** 2 / (volume(a) + volume(b)),
    ),
    "aggregation.coulaloglou_tavlarides": (
        dict(
            rate=2, drainage=1e12, dissipation=0.5, viscosity=1e-3, density=1000, tension=0.03,
            holdup=0.1,
        ),
        coulaloglou_tavlarides,
    ),
    "breakage.power": (dict(rate=2, size=1e-3, exponent=1.7), lambda a, b: 2 * (a / 1e-3) ** 1.7),
    "breakage.exponential": (
        dict(rate=2, size=2e-4, exponent=1.5),
        lambda a, b: 2 * exp(-((2e-4 / a) ** 1.5)),
    ),
    "breakage.austin": (
        dict(rate=2, exponent=0.9, limit=5e-4, decline=3),
        lambda a, b: 2 * (a / 1e-3) ** 0.9 / (1 + (a / 5e-4) ** 3),
    ),
    "breakage.king": (
        dict(rate=2, smallest=7e-5, largest=5e-4, exponent=2.3),
        lambda a, b: 2 * (1 - min(max((5e-4 - a) / 4.3e-4, 0), 1) ** 2.3),
    ),
    "breakage.vogel_peukert": (
        dict(rate=2, f_mat=0.9, xw_min=0.1, energy=800, impacts=3),
        lambda a, b: 2 * (1 - exp(-0.9 * 3 * max(0, a * 800 - 0.1))),
    ),
    "fragments.uniform": ({}, lambda a, b: (a / b) ** 6),
    "fragments.halves": ({}, lambda a, b: float(2 * a**3 >= b**3)),
    "fragments.power": (dict(exponent=0.8), lambda a, b: (a / b) ** 0.8),
    "fragments.austin": (
        dict(phi=0.4, gamma=0.9, beta=4),
        lambda a, b: 0.4 * (a / b) ** 0.9 + 0.6 * (a / b) ** 4,
    ),
    "fragments.diemer": (
        dict(count=3, sharpness=2.6),
        lambda a, b: beta.cdf((a / b) ** 3, 3.6, 5.2),
    ),
    "fragments.gaussian": (dict(spread=0.2), gaussian),
    "fragments.erosion": (dict(volume=1e-12), erosion),
    "fragments.vogel": (dict(exponent=2, slope=-500, fade=8e-5), vogel),
    "classifier.plitt": (
        dict(cut_size=2e-4, sharpness=2.5, bypass=0.1),
        lambda a, b: 0.1 + 0.9 * (1 - exp(-log(2) * (a / 2e-4) ** 2.5)),
    ),
    "classifier.molerus": (
        dict(cut_size=2e-4, sharpness=2.5),
        lambda a, b: 1 / (1 + (2e-4 / a) ** 2 * exp(2.5 * (1 - (a / 2e-4) ** 2))),
    ),
    "classifier.logistic": (dict(cut_size=2e-4, sharpness=4), lambda a, b: a**4 / (a**4 + 2e-4**4)),
}  # fmt: skip


def law(name):
    return f"pb.laws.{name} {lua(LAWS[name][0])}"


@pytest.fixture(scope="module")
def values(module_pbsweep):
    def output(name):
        second = "sphere(p.b), " if name.startswith(("aggregation", "fragments")) else ""
        return f'["{name}"] = function(p, s) return {law(name)}(sphere(p.a), {second}p, s) end'

    model = f"""(function()
      local function sphere(d) return {{ d = d, v = math.pi / 6 * d ^ 3 }} end
      return pb.model {{
        parameters = {{ a = 1e-4, b = 3e-4 }}, outputs = {{ {", ".join(map(output, LAWS))} }},
      }}
    end)()"""
    cases = lua([dict(a=a, b=b) for a, b in SIZES])
    return solve(module_pbsweep, model, [0], extra=f"analysis = pb.cases {cases}")


@pytest.mark.parametrize("name", LAWS)
def test_formula(values, name):
    expected = [LAWS[name][1](a, b) for a, b in SIZES]
    assert list(getattr(values, name)) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(("flags", "error"), [((), 1e-9), (("--precision", "f32"), 2e-3)])
def test_diemer_holds_at_any_sharpness(pbsweep, flags, error):
    model = """pb.model { parameters = { n = 2, q = 100, z = 0.5 }, outputs = {
      below = function(p, s)
        return pb.laws.fragments.diemer { count = "n", sharpness = "q" }({ v = p.z }, { v = 1 }, p)
      end } }"""
    cases, expected = [], []
    for n, q in product([1.5, 2, 10], [0.5, 10, 58, 62, 130, 5000, 1e5]):
        for share in (1e-6, 0.05, 0.49, 0.5, 0.51, 0.9, 0.999):
            sizes = beta(q + 1, q * (n - 1))
            z = min(sizes.ppf(share), 0.9999)
            cases.append(dict(n=n, q=q, z=z))
            expected.append(sizes.cdf(z))
    solution = solve(pbsweep, model, [0], *flags, extra=f"analysis = pb.cases {lua(cases)}")
    assert list(solution.below) == pytest.approx(expected, abs=error)


def test_every_law_has_a_formula_here(pbsweep):
    listing = """for group, laws in pairs(require("pbsweep").laws) do
      for name in pairs(laws) do print("law", group .. "." .. name) end
    end"""
    outcome = pbsweep.check(listing, status=2)
    lines = (outcome.stdout + outcome.stderr).splitlines()
    assert {line.split()[1] for line in lines if line.startswith("law")} == set(LAWS)


def test_each_break_makes_the_laws_number_of_fragments(pbsweep):
    """At a rate of 1/s for all sizes, the number grows as exp((fragments - 1) t)."""
    counts = dict(uniform=2, halves=2, diemer=3, gaussian=2, erosion=2)
    laws = {name: law(f"fragments.{name}") for name in counts}
    laws["erosion"] = "pb.laws.fragments.erosion { volume = 1e-13 }"
    vessels = ", ".join(
        f'{{ name = "{name}", breakage = {{ rate = 1, fragments = {laws[name]} }},'
        "initial = pb.psd.monodisperse { d = 1e-3, number = 1 } }"
        for name in counts
    )
    outputs = ", ".join(f"{name} = function(p, s) return s.{name}.number end" for name in counts)
    model = f"""pb.model {{
      grid = pb.grid.geometric {{ d_min = 1e-3 * 3 ^ -5, ratio = 3, classes = 16 }},
      compartments = {{ {vessels} }}, outputs = {{ {outputs} }},
    }}"""
    found = solve(pbsweep, model, [0.01])
    gains = {name: log(getattr(found, name)[0]) / 0.01 + 1 for name in counts}
    assert gains == pytest.approx(counts, rel=3e-3)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("pb.laws.breakage.power { rate = 1, size = 1 }", "pb.laws.breakage.power needs exponent"),
        ("pb.laws.breakage.king { smalest = 1 }", "did you mean 'smallest'"),
        ("pb.laws.breakage.powr {}", "did you mean 'power'"),
        ('pb.laws.breakage.power { rate = "kk", size = 1, exponent = 1 }', "did you mean 'k'"),
        ("pb.laws.breakage.power", "with its constants"),
        ("pb.laws.aggregation.sum { rate = 1 }", "is a law of two particles"),
    ],
)
def test_misuse_is_named(pbsweep, rate, message):
    model = f"""pb.model {{
      parameters = {{ k = 1 }}, grid = pb.grid.geometric {{ d_min = 1e-5, classes = 8 }},
      breakage = {{ rate = {rate}, fragments = pb.laws.fragments.uniform() }},
    }}"""
    assert message in pbsweep.check(study(model, [1]), status=2).stderr
