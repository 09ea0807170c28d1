"""Seeded random samples, in every form: what is read does not depend on the sample's shape."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from measured import sizes_in, table

SIEVES = [38, 45, 53, 63, 75, 90, 106, 125, 150, 180, 212, 250, 300, 355, 425, 500, 600, 710, 850]
SIEVES += [1000, 1180, 1400, 1700, 2000, 2360, 2800, 3350, 4000, 4750, 5600, 8000, 9500, 19000]
SEEDS = range(8)


def random_sample(random, sizes):
    """The percentage below each of the rising sizes, for a mixture of two lognormals."""
    logs = np.log(sizes)
    span = logs[-1] - logs[0]
    centres = logs[0] + span * random.uniform(0.05, 0.95, (2, 1))
    share = random.choice([1, random.uniform()])
    curves = stats.norm.cdf(logs, centres, span * random.uniform(0.06, 0.4, (2, 1)))
    return np.round(100 * (share * curves[0] + (1 - share) * curves[1]), 2)


def sieved(random):
    sizes = np.sort(random.choice(SIEVES, random.integers(4, 13), replace=False))
    return sizes, random_sample(random, sizes)


def diffracted(random):
    sizes = np.round(np.geomspace(random.uniform(0.1, 2), 2000, random.integers(30, 110)), 4)
    passing = random_sample(random, sizes)
    return sizes, np.round(100 * (passing - passing[0]) / (passing[-1] - passing[0]), 2)


def retained(passing, total=100):
    """From the top sieve down to the pan."""
    return np.round(np.diff([0, *passing, 100])[::-1] * total / 100, 6)


def with_pan(sizes, pan="pan"):
    return [*sizes[::-1], pan]


def in_rows(text):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in text.splitlines()))))


SIEVE_FORMS = {
    "passing": lambda d, q: table("size (mm),% passing", d / 1e3, q),
    "fraction": lambda d, q: table("sieve_um,cumulative", d[::-1], q[::-1] / 100),
    "cumulative_retained": lambda d, q: table("um,cum. retained %", d, np.round(100 - q, 2)),
    "percent": lambda d, q: table("sieve (um),% retained", with_pan(d), retained(q)),
    "grams": lambda d, q: table("sieve (um),mass (g)", with_pan(d), retained(q, 137)),
    "weight": lambda d, q: table("sieve (um),weight", with_pan(d, 0), retained(q, 37)),
    "named": lambda d, q: table("size (um),A", with_pan(d), retained(q, 412)),
    "named_percent": lambda d, q: table("size,A", with_pan(d, f"<{d[0]}"), retained(q)),
    "rows": lambda d, q: in_rows(table("batch,B7", with_pan(d), retained(q, 55))),
    "worksheet": lambda d, q: table(
        "sieve (um),retained (g),retained (%),passing (%)",
        with_pan(d),
        retained(q, 83),
        retained(q),
        [*q[::-1], 0],
    ),
}
LASER_FORMS = {
    "classes": lambda d, q: table("size (um),volume (%)", d, np.round(np.diff([0, *q]), 2)),
    "bare": lambda d, q: table("", d, np.round(np.diff([0, *q]) / 100, 4)),
    "bare_cumulative": lambda d, q: table("", d, q),
    "edges": lambda d, q: table("low,high,p3 [%]", d, d[1:], np.round(np.diff(q), 2)),
    "both": lambda d, q: table("x (um),q (%),Q3 (%)", d, np.round(np.diff([0, *q]), 2), q),
    "rows": lambda d, q: in_rows(table("name,lot 1", d, [*np.round(np.diff(q), 2), ""])),
}


def percentile(sizes, passing, level):
    above = np.searchsorted(passing, level)
    if above == len(sizes) or (above == 0 and passing[0] > level):
        return np.nan
    pair = slice(max(above - 1, 0), above + 1)
    return np.exp(np.interp(level, passing[pair], np.log(sizes[pair])))


def assert_read(pbsweep, text, sizes, curves):
    outcome = pbsweep("psd", pbsweep.write("sample.csv", text), status=None)
    expected = [[percentile(sizes, curve, level) for level in (10, 50, 90)] for curve in curves]
    assert_allclose(sizes_in(outcome), expected, rtol=1e-5, err_msg=text + outcome.stderr)


@pytest.mark.parametrize(
    ("measure", "form"),
    [pytest.param(sieved, form, id=f"sieve_{name}") for name, form in SIEVE_FORMS.items()]
    + [pytest.param(diffracted, form, id=f"laser_{name}") for name, form in LASER_FORMS.items()],
)
def test_random_samples(pbsweep, measure, form):
    for seed in SEEDS:
        sizes, passing = measure(np.random.default_rng(seed))
        assert_read(pbsweep, form(sizes, passing), sizes, [passing])


@pytest.mark.parametrize("turn", [str, in_rows], ids=["columns", "rows"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_no_sample_is_lost_among_like_ones(pbsweep, turn, cumulative):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        sizes, first = sieved(random)
        curves = [first, np.round(0.98 * first, 2), *(random_sample(random, sizes) for _ in "cd")]
        if cumulative:
            text = table("size (um),a,b,c,d", sizes, *curves)
            text = "Percent passing\n" + turn(text)
        else:
            grams = map(retained, curves, [100, 103, 48, 250])
            text = turn(table("sieve (um),a,b,c,d", with_pan(sizes), *grams))
        assert_read(pbsweep, text, sizes, curves)


@pytest.mark.parametrize("turn", [str, in_rows], ids=["columns", "rows"])
@pytest.mark.parametrize(
    "names",
    [
        "B,C,D",
        "Pass 1,Pass 2,Pass 3",
        "Screen A,Screen B,Screen C",
        "0.5 mm,1 mm,2 mm",
        "50 g,100 g,200 g",
        "#1,#2,#3",
        "Area A,Area B,Area C",
    ],
)
def test_names_of_samples_are_not_taken_for_sizes_or_units(pbsweep, names, turn):
    sizes = np.array(SIEVES[3:21:2])
    medians = [[200], [300], [420]]
    curves = np.round(100 * stats.norm.cdf(np.log(sizes), np.log(medians), 0.55), 1)
    assert_read(pbsweep, turn(table(f"size (um),{names}", sizes, *curves)), sizes, curves)
