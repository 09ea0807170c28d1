"""Solved points as a Dataset, with the names and attributes that results.zarr would give them."""

import functools
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._library import STATUS_NAMES

Array = NDArray[Any]
Json = dict[str, Any]

# xarray would read these units as spans of time.
SHORT_UNITS = dict(
    days="d",
    hours="h",
    minutes="min",
    seconds="s",
    milliseconds="ms",
    microseconds="us",
    nanoseconds="ns",
)
LONGEST_NAME = 120  # bytes


class Solution(NamedTuple):
    """The arrays of pb_evaluate."""

    values: Array
    outputs: Array
    status: Array
    distributions: Array | None


def attributes(title: str, unit: str = "") -> Json:
    key = "unit" if "since" in unit else "units"
    return {"long_name": title} | ({key: SHORT_UNITS.get(unit, unit)} if unit else {})


def bin_centres(edges: Array) -> Array:
    could_be_geometric = len(edges) > 2 and edges[0] > 0
    if could_be_geometric and abs(edges[2] / edges[1] * edges[0] / edges[1] - 1) < 1e-9:
        return np.sqrt(edges[:-1]) * np.sqrt(edges[1:])
    return (edges[:-1] + edges[1:]) / 2


class Layout:
    """The variables for one choice of parameters. It follows host/store/layout.c and zarr.c."""

    def __init__(self, description: Json, supplied: Sequence[str]) -> None:
        self.description = description
        self.grid = description["distributions"]
        self.taken = {b"instance"}
        self.variables: dict[str, tuple[tuple[str, ...], Json]] = {}
        self.coordinates: dict[str, xr.Variable] = {}
        self.class_shape: list[int] = []
        self.template = -1, xr.Dataset()  # with its number of instances

        # Reserved names are taken first, then users', then the other built-in ones.
        time = attributes("time", description["units"]["time"])
        self.add_axis(self.take_name("time"), np.array(description["times"], float), time)
        distribution = self.take_name("distribution") if self.grid else None
        self.add_variable(self.take_name("status"), ("time",), "status", "").update(
            flag_values=list(range(len(STATUS_NAMES))), flag_meanings=" ".join(STATUS_NAMES)
        )
        for parameter in description["parameters"]:
            if parameter["name"] in supplied:
                self.add_quantity(parameter, ())
        for output in description["outputs"]:
            self.add_quantity(output, ("time",))
        if distribution:
            self.add_distributions(distribution)
        for coordinate in self.coordinates.values():
            coordinate.values.flags.writeable = False  # all results share them

    def take_name(self, wanted: str) -> str:
        whole = re.sub(r"[^-0-9A-Za-z\x80-\U0010ffff]", "_", wanted)
        stem = ""
        for character in whole or "_":
            if len(stem.encode()) < LONGEST_NAME:
                stem += character
        name, number = stem, 1
        while name.encode().lower() in self.taken:
            number += 1
            name = f"{stem}_{number}"
        self.taken.add(name.encode().lower())
        return name

    def add_variable(self, name: str, dims: Sequence[str], title: str, unit: str) -> Json:
        attrs = attributes(title, unit)
        if meaning := self.description["meanings"].get(title):
            attrs["description"] = meaning
        self.variables[name] = ("instance", *dims), attrs
        return attrs

    def add_quantity(self, quantity: Json, dims: Sequence[str]) -> None:
        title = quantity["name"]
        self.add_variable(self.take_name(title), dims, title, quantity["unit"])

    def add_axis(self, name: str, values: Sequence[object] | Array, attrs: Json) -> str:
        self.coordinates[name] = xr.Variable(name, np.array(values), attrs)
        return name

    def add_edges(self, prefix: str, dim: str, axis: Json) -> None:
        for side, edges in ("lower", axis["edges"][:-1]), ("upper", axis["edges"][1:]):
            attrs = attributes(f"{side} edge", axis["unit"])
            self.coordinates[self.take_name(f"{prefix}{side}_edge")] = xr.Variable(
                dim, np.array(edges), attrs
            )

    def add_distributions(self, name: str) -> None:
        volume = self.description["units"]["volume"]
        outer = ["time"]
        if len(self.grid["populations"]) > 1:
            attrs = attributes("compartment or stream")
            outer += [self.add_axis(self.take_name("population"), self.grid["populations"], attrs)]
        axes = [
            self.add_axis(self.take_name(a["name"]), a["pivots"], attributes(a["name"], a["unit"]))
            for a in self.grid["axes"]
        ]
        self.class_shape = [len(axis["pivots"]) for axis in self.grid["axes"]]
        if len(axes) > 1:
            diameters = np.reshape(self.grid["diameters"], self.class_shape)
            attrs = attributes("diameter of the equal sphere", "m")
            self.coordinates[self.take_name("diameter")] = xr.Variable(axes, diameters, attrs)
        elif "edges" in self.grid["axes"][0]:
            self.add_edges("", axes[0], self.grid["axes"][0])
        self.add_variable(name, [*outer, *axes], "volume in the class", volume)
        for marginal in self.grid["marginals"]:
            title = marginal["name"]
            name = self.take_name(f"{title}_distribution")
            centres = bin_centres(np.array(marginal["edges"]))
            attrs = attributes(title, marginal["unit"])
            bins = self.add_axis(self.take_name(f"{title}_bin"), centres, attrs)
            self.add_edges(f"{title}_", bins, marginal)
            self.add_variable(name, [*outer, bins], "volume in the bin", volume)

    def allocate(self, values: Array) -> Solution:
        shape = len(values), len(self.description["times"])
        distributions = None
        if self.grid:
            populations = len(self.grid["populations"])
            outer = (*shape, populations) if populations > 1 else shape
            distributions = np.empty((*outer, math.prod(self.class_shape)))
        outputs = np.empty((*shape, len(self.description["outputs"])))
        return Solution(values, outputs, np.empty(shape, np.uint8), distributions)

    def dataset(self, solution: Solution) -> xr.Dataset:
        arrays = [solution.status, *solution.values.T, *solution.outputs.transpose(2, 0, 1)]
        if (volumes := solution.distributions) is not None:
            arrays.append(volumes.reshape(*volumes.shape[:-1], *self.class_shape))
            arrays += map(functools.partial(sum_into_bins, volumes), self.grid["marginals"])
        data = dict(zip(self.variables, arrays, strict=True))
        # Copying a Dataset of the right shape takes a third of the time of making one.
        count, template = self.template
        if count != len(solution.values):
            template = self.make_template(data)
            self.template = len(solution.values), template
        return template.copy(data=data)

    def make_template(self, data: dict[str, Array]) -> xr.Dataset:
        """Its arrays take no memory."""
        variables = {
            name: (dims, np.broadcast_to(0, data[name].shape), attrs)
            for name, (dims, attrs) in self.variables.items()
        }
        return xr.Dataset(variables, self.coordinates, {"model": self.description["model"]["name"]})


def sum_into_bins(volumes: Array, marginal: Json) -> Array:
    sums = np.zeros((*volumes.shape[:-1], len(marginal["edges"]) - 1))
    for class_number, bin_number in enumerate(marginal["bins"]):
        sums[..., bin_number] += volumes[..., class_number]
    sums[np.isnan(volumes[..., 0])] = np.nan  # even in a bin without classes
    return sums
