"""A study that is solved at the caller's own points."""

from __future__ import annotations

import ctypes
import functools
import json
import weakref
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._call import Call
from ._context import Context
from ._errors import InputError
from ._library import encode, library, string_list
from ._request import FileName, Request, make_request

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from ._dataset import Layout

KEPT_LAYOUTS = 64
KEPT_UNPICKLED = 8


def column_of(name: str, values: Any) -> NDArray[np.float64]:
    try:
        column = np.asarray(values)
        if column.dtype.kind not in "biufO":
            raise TypeError(f"it has the type {column.dtype}")
        if np.ma.is_masked(values):
            raise ValueError("some are masked")
        column = column.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} needs real numbers: {error}") from None
    if column.ndim > 1:
        raise InputError(f"{name} needs one number, or one per point, not the shape {column.shape}")
    return column


def points_of(parameters: Any) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    """The names in the model's order, and a copy of the values as [point][name]."""
    if not hasattr(parameters, "items"):
        raise InputError(
            'evaluate needs names with their values, as in {"name": [1, 2]}, or a DataFrame'
        )
    columns = [(str(name), column_of(name, values)) for name, values in parameters.items()]
    columns.sort(key=lambda named: named[0])
    lengths = {name: len(column) for name, column in columns if column.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"the parameters need equally many values, but {found}")
    without_columns = getattr(parameters, "ndim", 0) == 2 and not columns
    count = len(parameters) if without_columns else max(lengths.values(), default=1)
    values = np.empty((count, len(columns)))
    for i, (_, column) in enumerate(columns):
        values[:, i] = column
    return tuple(name for name, _ in columns), values


class LoadedStudy:
    """A pb_study, with a context to itself."""

    def __init__(self, request: Request, quiet: bool) -> None:
        self.context = Context()
        close = weakref.finalize(self, self.context.close)
        close.atexit = False  # other exit handlers may still want the study
        self.handle = handle = ctypes.c_void_p()

        def work(context: int) -> int:
            return request.set_options(context) or library.pb_load(
                context, *request.script(), ctypes.byref(handle)
            )

        try:
            self.context.perform(Call(work, quiet))
        except BaseException:
            close()
            raise
        self.description = description = json.loads(library.pb_describe(handle))

        @functools.lru_cache(KEPT_LAYOUTS)
        def layout(supplied: tuple[str, ...]) -> Layout:
            from ._dataset import Layout  # xarray takes a second to import

            return Layout(description, supplied)

        self.layout = layout


class Study:
    """A model with its times, outputs and solver settings, as `load` returns it.

    Threads may share it, and then take turns. A pickled study loads itself again when first used.
    """

    __module__ = "pbsweep"

    def __init__(self, request: Request, quiet: bool, key: str, loaded: LoadedStudy | None = None):
        self._request = request
        self._quiet = quiet
        self._key = key
        self._loaded = loaded

    def _load(self) -> LoadedStudy:
        if self._loaded is None:
            loaded = LoadedStudy(self._request, self._quiet)
            if loaded.description["key"] != self._key:
                path = loaded.description["study"]["path"]
                raise InputError(f"{path}, or a file that it reads, has changed; load it again")
            self._loaded = loaded
        return self._loaded

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter of the model, with its nominal value."""
        return {item["name"]: item["nominal"] for item in self._load().description["parameters"]}

    @property
    def outputs(self) -> list[str]:
        return [item["name"] for item in self._load().description["outputs"]]

    @property
    def times(self) -> list[float]:
        return [float(time) for time in self._load().description["times"]]

    def evaluate(
        self, parameters: Mapping[str, ArrayLike] | pd.DataFrame | None = None
    ) -> xr.Dataset:
        """Solves one instance per point, and returns the outputs over (instance, time).

        Each parameter has one value per point, or one number for all. The others keep their nominal
        values. An instance that fails has a `status` other than 0, and NaN from there on.
        """
        loaded = self._load()
        names, values = points_of({} if parameters is None else parameters)
        c_names = string_list([encode(name) for name in names])
        layout = loaded.layout(names)
        solution = layout.allocate(values)

        def work(_: int) -> int:
            given, *wanted = (None if array is None else array.ctypes.data for array in solution)
            return library.pb_evaluate(
                loaded.handle, c_names, len(names), given, len(values), *wanted
            )

        loaded.context.perform(Call(work, self._quiet))
        return layout.dataset(solution)

    def __reduce__(self) -> tuple[object, ...]:
        return unpickle, (self._request, self._quiet, self._key)

    def __repr__(self) -> str:
        return f"<pbsweep.Study {self._request.path.decode(errors='replace')}>"


@functools.lru_cache(KEPT_UNPICKLED)
def unpickle(request: Request, quiet: bool, key: str) -> Study:
    """A pool sends the study with every task, hence the cache. Loading waits for the first use,
    since an error while a task is unpickled makes a pool hang."""
    return Study(request, quiet, key)


def load(
    path: FileName | None = None,
    *,
    source: str | None = None,
    args: Iterable[object] = (),
    set: Mapping[str, float] | None = None,
    device: str | int | None = None,
    precision: str | None = None,
    strategy: str | None = None,
    self_check: bool | None = None,
    accuracy: float | bool | None = None,
    initial: FileName | None = None,
    unit: str | None = None,
    edge: str | None = None,
    basis: str | None = None,
    sample: str | int | None = None,
    limit: Mapping[str, float] | None = None,
    quiet: bool = False,
) -> Study:
    """Runs a study's script, so that its model can be solved at any points.

    The study is the Lua file at `path`, or the text `source`. `args` is the script's `arg`, and
    `set` changes nominal values. The other keywords are the flags of `pbsweep run`.
    """
    placement = dict(device=device, precision=precision, strategy=strategy, accuracy=accuracy)
    placement.update(self_check=self_check)
    reading = dict(initial=initial, unit=unit, edge=edge, basis=basis, sample=sample)
    request = make_request(path, source, args, dict(set=set, limit=limit, **placement, **reading))
    loaded = LoadedStudy(request, quiet)
    return Study(request.with_absolute_paths(), quiet, loaded.description["key"], loaded)
