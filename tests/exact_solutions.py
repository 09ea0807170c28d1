"""Studies whose continuous equations are solved here without a grid. All constants are assumed."""

from dataclasses import dataclass
from math import erfc, exp, log, pi, sqrt, tanh

import numpy as np
from scipy import integrate, optimize, special, stats


@dataclass
class Exact:
    """`truth` has each output's values in the order of results.csv."""

    model: str
    times: list
    truth: dict
    analysis: str = "nil"
    fractions: tuple = ()

    @property
    def study(self):
        outputs = ", ".join(f'"{name}"' for name in self.truth)
        return f"""local pb = require "pbsweep"
            return pb.study {{ model = pb.model {{ {self.model} }}, analysis = {self.analysis},
              times = {{ {", ".join(map(str, self.times))} }}, outputs = {{ {outputs} }} }}"""


SECOND_MOMENT = """integrals = { m2 = function(x) return x.v ^ 2 end },
    outputs = { M2 = function(p, s) return s.m2 end },"""
UNIT_GRID = """grid = pb.grid.geometric {
    d_min = 2 ^ (-20 / 3), ratio = 2, classes = 32, shape_factor = 1 },"""
EXPONENTIAL = "initial = pb.psd.exponential { mean_volume = 1, volume = 1 },"
GAMMA = """initial = pb.psd.weighted {
    weight = function(x) return x.v ^ 2 * math.exp(-2 * x.v) end, volume = 1 },"""
CONSTANT_KERNEL = "aggregation = { kernel = 1 },"


def halving(rate):
    return f"""breakage = {{ rate = function(x) return {rate} end,
        fragments = pb.laws.fragments.uniform() }},"""


def balanced_number(start, rate):
    """With a constant kernel of 1 and linear breakage (McCoy and Madras)."""
    limit = sqrt(2 * rate)
    return limit * (start + limit * tanh(limit / 2)) / (limit + start * tanh(limit / 2))


def exponential_d50(number):
    """Of a unit volume of particles whose volumes are exponential, with v = d^3."""
    return (stats.gamma.ppf(0.5, 2) / number) ** (1 / 3)


def classic(start, mechanisms, number, second, **more):
    truth = {"number": [number], "M2": [second]} | {name: [it] for name, it in more.items()}
    return Exact(UNIT_GRID + SECOND_MOMENT + start + mechanisms, [1], truth)


def golovin():
    unit, count = 4 / 3 * pi * 30.531e-6**3, 2**23
    age = 1500 * count * unit * 3600
    root = sqrt(1 - exp(-age))
    x = np.geomspace(1e-8, 1e8, 100001)
    density = exp(-age) * np.exp(-((1 - root) ** 2) * x) * special.ive(1, 2 * x * root) / root * x
    passing = integrate.cumulative_trapezoid(density, np.log(x), initial=0)
    size = np.cbrt(6 * x * unit / pi)
    return Exact(
        f"""grid = pb.grid.geometric {{ d_min = 2e-6, ratio = 2, classes = 46 }}, {SECOND_MOMENT}
        initial = pb.psd.exponential {{ mean_volume = {unit}, volume = {count * unit} }},
        aggregation = {{ kernel = pb.laws.aggregation.sum {{ rate = 1500 }} }},""",
        [3600],
        {
            "number": [count * exp(-age)],
            "d50": [np.interp(0.5, passing, size)],
            "d90": [np.interp(0.9, passing, size)],
            "d43": [integrate.simpson(density * size, x=np.log(x))],
            "M2": [2 * count * unit**2 * exp(2 * age)],
        },
    )


def batch_crystalliser():
    """Growth that ignores size closes the moments. Constants are from CADET-Verification."""
    order = np.arange(5)

    def rates(_, moments):
        solid = 1200 * 0.524 * moments[3] * 1e-18
        excess = max((2 - solid) / 1.2 - 1, 0)
        born = 1e6 * excess**5 + 1e5 * excess**2 * solid
        return order * 2e-2 * excess * np.r_[0, moments[:-1]] + born

    m = integrate.solve_ivp(rates, (0, 18000), np.zeros(5), "LSODA", rtol=1e-10, atol=1e-3).y[:, -1]
    return Exact(
        """grid = (function()
          local edges = pb.geomspace(1e-6, 1e-3, 101)
          edges.shape_factor = 0.524
          return pb.grid.edges(edges)
        end)(),
        growth = { rate = function(x, p, s)
          return 2e-8 * math.max((2 - 1200 * s.volume) / 1.2 - 1, 0)
        end },
        nucleation = { rate = function(p, s)
          local excess = math.max((2 - 1200 * s.volume) / 1.2 - 1, 0)
          return 1e6 * excess ^ 5 + 1e5 * excess ^ 2 * 1200 * s.volume
        end },""",
        [18000],
        {
            "number": [m[0]],
            "volume": [0.524e-18 * m[3]],
            "d32": [1e-6 * m[3] / m[2]],
            "d43": [1e-6 * m[4] / m[3]],
        },
    )


def stirred_crystalliser(grid):
    length, number = 1e-8 * 3600, 1e6 * 3600
    return Exact(
        f"""grid = {grid}, growth = {{ rate = 1e-8 }}, nucleation = {{ rate = 1e6 }},
        outflow = {{ rate = 1 / 3600 }},""",
        [40 * 3600],
        {
            "number": [number],
            "volume": [pi * number * length**3],
            "d50": [stats.gamma.ppf(0.5, 4) * length],
            "d43": [4 * length],
        },
    )


def layering():
    """The volume doubles, and every particle gains the same layer."""
    width = log(1.3)
    sizes = stats.lognorm(width, scale=300e-6 * exp(-3 * width**2))
    number = 1 / (pi / 6 * sizes.moment(3))

    def volume_below(top, layer):
        within = sizes.expect(lambda d: (d + layer) ** 3, lb=50e-6, ub=top - layer, epsabs=0)
        return number * pi / 6 * within

    layer = optimize.brentq(lambda it: volume_below(2e-3, it) - 2, 0, 2e-4, xtol=1e-14)
    d50 = optimize.brentq(lambda it: volume_below(it, layer) - 1, 2e-4, 1e-3, xtol=1e-14)
    return Exact(
        """grid = pb.grid.geometric { d_min = 50e-6, ratio = 2, classes = 20 },
        initial = pb.psd.lognormal { d50 = 300e-6, gsd = 1.3, volume = 1 },
        integrals = { area = function(x) return math.pi * x.d ^ 2 end },
        growth = { rate = function(x, p, s) return 0.02 / s.area end },""",
        [100],
        {"volume": [2], "number": [number], "d50": [d50]},
    )


def pulse_and_burst():
    """The start moves by G t = 0.5, and the nuclei follow it."""
    size = (np.arange(250000) + 0.5) * 1e-5
    start = np.where((size > 0.9) & (size < 1.1), 100, 0.01)
    density = np.where(size > 0.5, start, 100 + 1e6 * np.exp(-1e4 * (0.285 - size) ** 2))
    volume = density * pi / 6 * size**3 * 1e-5
    return Exact(
        """grid = pb.grid.edges(pb.linspace(1e-9, 2, 201)),
        initial = pb.psd.weighted { number = 20.018,
          weight = function(x) return x.d > 0.4 and x.d < 0.6 and 100 or 0.01 end },
        growth = { rate = 1 },
        nucleation = {
          rate = function(p, s) return 100 + 1e6 * math.exp(-1e4 * (s.t - 0.215) ^ 2) end },""",
        [0.5],
        {
            "number": [density.sum() * 1e-5],
            "volume": [volume.sum()],
            "d50": [np.interp(0.5, volume.cumsum() / volume.sum(), size + 5e-6)],
            "d43": [volume @ size / volume.sum()],
        },
    )


def seeds(sizes):
    counts = [1e-3 / (pi / 6 * size**3) for size in sizes]
    return Exact(
        """parameters = { seed = 20e-6 }, aggregation = { kernel = 1e-12 },
        grid = pb.grid.geometric { d_min = 10e-6, ratio = 2, classes = 16 },
        initial = function(p) return pb.psd.monodisperse { d = p.seed, volume = 1e-3 } end,""",
        [1],
        {"number": [it / (1 + it * 0.5e-12) for it in counts]},
        f"pb.sweep {{ seed = {{ {', '.join(map(str, sizes))} }} }}",
    )


def sieve_cuts(cuts):
    return Exact(
        """parameters = { cut = 150e-6 }, initial = pb.psd.lognormal { d50 = 150e-6, gsd = 1.4 },
        grid = pb.grid.geometric { d_min = 20e-6, ratio = 2, classes = 20 },
        integrals = { fine = function(x, p) return x.d < p.cut and x.v or 0 end },
        outputs = { fines = function(p, s) return s.fine / s.volume end },""",
        [0],
        {
            "d50": [150e-6] * len(cuts),
            "fines": stats.lognorm.cdf(cuts, log(1.4), scale=150e-6),
        },
        f"pb.sweep {{ cut = {{ {', '.join(map(str, cuts))} }} }}",
        fractions=("fines",),
    )


def product_kernel(times):
    """From monomers, up to the gel point at t = 1."""
    return Exact(
        f"""grid = pb.grid.geometric {{
          d_min = 1, ratio = 2 ^ 0.5, classes = 49, shape_factor = 1 }}, {SECOND_MOMENT}
        initial = pb.psd.monodisperse {{ d = 1, number = 1 }},
        aggregation = {{ kernel = pb.laws.aggregation.product {{ rate = 1 }} }},""",
        times,
        {"number": [1 - t / 2 for t in times], "M2": [1 / (1 - t) for t in times]},
    )


def screened_mill():
    """A mill that is emptied through a sharp screen. What is retained only decays."""
    width, cut, times = log(1.5), 400e-6, [20, 60]

    def coarse(time):
        def remaining(z):
            return stats.norm.pdf(z) * exp(-0.02 * time * exp(z * width))

        return integrate.quad(remaining, log(cut / 500e-6) / width, 9)[0]

    return Exact(
        """grid = pb.grid.geometric { d_min = 40e-6, ratio = 2, classes = 24 },
        initial = pb.psd.lognormal { d50 = 500e-6, gsd = 1.5, volume = 1 },
        outflow = { rate = function(x) return x.d < 400e-6 and 1 or 0.02 * x.d / 500e-6 end },""",
        times,
        {"volume": [coarse(time) for time in times]},
    )


SOLUTIONS = {
    "constant kernel": lambda: classic(
        EXPONENTIAL, CONSTANT_KERNEL, 2 / 3, 3, d50=exponential_d50(2 / 3)
    ),
    "sum kernel": lambda: classic(
        EXPONENTIAL,
        "aggregation = { kernel = function(a, b) return a.v + b.v end },",
        exp(-1),
        2 * exp(2),
    ),
    "linear breakage": lambda: classic(EXPONENTIAL, halving("x.v"), 2, 1, d50=exponential_d50(2)),
    "quadratic breakage": lambda: classic(
        EXPONENTIAL, halving("x.v ^ 2"), 1 + sqrt(pi) * exp(0.25) * erfc(0.5), 0.7728206804
    ),
    "aggregation and breakage": lambda: classic(
        EXPONENTIAL, CONSTANT_KERNEL + halving("x.v"), balanced_number(1, 1), 1.537329006
    ),
    "steady number": lambda: classic(GAMMA, CONSTANT_KERNEL + halving("x.v / 2"), 1, 1.824146873),
    "cloud": golovin,
    "batch crystalliser": batch_crystalliser,
    "stirred crystalliser": lambda: stirred_crystalliser(
        "pb.grid.uniform { d_max = 900e-6, classes = 50 }"
    ),
    "stirred crystalliser on edges": lambda: stirred_crystalliser(
        "pb.grid.edges(pb.linspace(1e-12, 900e-6, 51))"
    ),
    "layering": layering,
    "pulse and burst": pulse_and_burst,
    "seeds": lambda: seeds([18e-6, 20e-6, 22e-6, 23e-6]),
    "off the pivot": lambda: Exact(
        """grid = pb.grid.geometric { d_min = 10e-6, ratio = 2, classes = 16 },
        initial = pb.psd.monodisperse { d = 20.55e-6, number = 1e12 },
        aggregation = { kernel = 1e-12 },""",
        [10],
        {"number": [1e12 / 6], "volume": [1e12 * pi / 6 * 20.55e-6**3]},
    ),
    "short grid": lambda: Exact(
        "grid = pb.grid.geometric { d_min = 0.25, ratio = 2, classes = 13, shape_factor = 1 },"
        + EXPONENTIAL
        + CONSTANT_KERNEL,
        [400],
        {
            "number": [1 / 201],
            "d50": [exponential_d50(1 / 201)],
            "d43": [special.gamma(7 / 3) * 201 ** (1 / 3)],
        },
    ),
    "cell average": lambda: Exact(
        f"""grid = pb.grid.geometric {{
          d_min = 0.25, ratio = 2 ^ 0.5, classes = 29, shape_factor = 1 }}, {SECOND_MOMENT}
        initial = pb.psd.lognormal {{ d50 = 1, gsd = 1.3, volume = 1 }},
        aggregation = {{ kernel = 1, scheme = "cell_average" }},""",
        [0, 10],
        {"M2": [exp(4.5 * log(1.3) ** 2) + time for time in (0, 10)]},
    ),
    "sieve cut": lambda: sieve_cuts([150e-6]),
    "varied sieve cut": lambda: sieve_cuts([134e-6, 143e-6, 150e-6, 158e-6, 161e-6]),
    "before the gel point": lambda: product_kernel([0.5, 0.9]),
    "screened mill": screened_mill,
}
