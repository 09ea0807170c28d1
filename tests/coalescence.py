"""The one small model that the tests of storing, scaling out and reporting share.

Its kernel is constant, so the number of particles has a closed form. Every study varies the same
two parameters, so that the kernels are compiled once.
"""

import re
from hashlib import sha256

import numpy as np

TIMES = (0, 1, 2, 4)
RANGES = "{ b = pb.uniform(0.5, 2), n0 = pb.uniform(1, 3) }"
STUDY = """local pb = require "pbsweep"
local model = pb.model {{
  name = "coalescence",
  parameters = {{
    b = {{ 1, unit = "1/s" }},
    n0 = 2,
    unused = 1,
  }},
  grid = pb.grid.geometric {{ d_min = 50e-6, ratio = 2, classes = 16 }},
  initial = function(p) return pb.psd.monodisperse {{ d = 50e-6, number = p.n0 }} end,
  aggregation = {{ kernel = function(_, _, p) return p.b end }},
}}
return pb.study {{
  model = model,
  times = {{ {times} }},
  outputs = {{ "d43", "number" }},
  distributions = true,
  analysis = {analysis},
  {more}
}}
"""


def study(analysis, more="", times=TIMES):
    return STUDY.format(analysis=analysis, more=more, times=", ".join(map(str, times)))


def sampled(kind, samples, options="", more=""):
    """A study by pb.sample or pb.sobol."""
    return study(f"pb.{kind} {{ vary = {RANGES}, samples = {samples}, {options} }}", more)


def exact_number(b, n0, time):
    return n0 / (1 + b * n0 * np.asarray(time) / 2)


def csv_files(folder):
    """The content of each CSV file of some results, as a hash that is short to compare."""
    found = {path.name: sha256(path.read_bytes()).hexdigest() for path in folder.glob("*.csv")}
    assert "results.csv" in found
    return found


def solved(outcome):
    """How many instances a run says that it solved."""
    match = re.search(r"^Solved (\d+) instance", outcome.stderr, re.MULTILINE)
    return int(match[1]) if match else 0


def receipts(folder):
    """The files that mark a store's finished chunks."""
    return list(folder.glob("results.zarr/status/receipt.*[0-9]"))
