"""A driver's vector functions must not let one lane's odd argument spoil another's result.

PoCL 3.1's pow and fmod do so for an argument of 0, which a supersaturation often is.
"""

import numpy as np
import pytest
from scipy.special import erf

from solving import SINGLE, lua, solve

FUNCTIONS = {
    "x ^ y": np.power,
    "math.fmod(x, y)": np.fmod,
    "math.atan(x, y)": np.arctan2,
    "math.sqrt(x)": lambda x, y: np.sqrt(x),
    "math.exp(x)": lambda x, y: np.exp(x),
    "math.log(x)": lambda x, y: np.log(x),
    "math.log(x, 2)": lambda x, y: np.log2(x),
    "math.log(x, 10)": lambda x, y: np.log10(x),
    "math.sin(x)": lambda x, y: np.sin(x),
    "math.cos(x)": lambda x, y: np.cos(x),
    "math.tan(x)": lambda x, y: np.tan(x),
    "math.asin(x)": lambda x, y: np.arcsin(x),
    "math.acos(x)": lambda x, y: np.arccos(x),
    "pb.cbrt(x)": lambda x, y: np.cbrt(x),
    "pb.tanh(x)": lambda x, y: np.tanh(x),
    "pb.erf(x)": lambda x, y: erf(x),
}
OUTPUTS = ", ".join(
    f"f{index} = function(p) local x, y = p.a / p.b, p.c / p.d return {text} end"
    for index, text in enumerate(FUNCTIONS)
)
MODEL = f"pb.model {{ parameters = {{ a = 1, b = 1, c = 1, d = 1 }}, outputs = {{ {OUTPUTS} }} }}"


@pytest.mark.parametrize(
    ("flags", "huge", "tolerance"), [((), 2.0**520, 1e-12), (SINGLE, 2.0**20, 1e-5)], ids=str
)
def test_odd_arguments_spoil_no_neighbour(pbsweep, flags, huge, tolerance):
    random = np.random.default_rng(1)
    odd = [(0, 1), (1, 1), (-2, 1), (1, 0), (-1, 0), (0, 0), (1 / huge, huge), (huge, 1 / 64)]

    def quotients():
        plain = [(k, 64) for k in random.integers(1, 256, 16)]
        return np.array(odd + plain)[random.integers(0, 24, 2000)].T

    (a, b), (c, d) = quotients(), quotients()
    cases = lua([dict(zip("abcd", row)) for row in zip(a, b, c, d)])
    found = solve(pbsweep, MODEL, [0], *flags, extra=f"analysis = pb.cases {cases}", status=None)
    wrong = {}
    with np.errstate(all="ignore"):
        x, y = a / b, c / d
        plain = ((b == 64) | (x == 0)) & (d == 64)
        for index, (text, function) in enumerate(FUNCTIONS.items()):
            values, exact = getattr(found, f"f{index}"), function(x, y)
            judged = plain & np.isfinite(exact)
            wrong[text] = int(np.sum(judged & ~np.isclose(values, exact, tolerance, 0)))
    assert not any(wrong.values()), [text for text in wrong if wrong[text]]
