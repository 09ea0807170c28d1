"""A folder of results. Each file is read when it is first asked for."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ._errors import InputError
from ._request import FileName

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FORMAT_VERSION = 1
SURVEYED_ROWS = 1000  # that tell a column of words from one of numbers


def read_table(path: Path) -> pd.DataFrame:
    import pandas as pd

    # Only an empty cell is missing: NA may be a name.
    cells = dict(keep_default_na=False, na_values=[""])
    start = pd.read_csv(path, nrows=SURVEYED_ROWS, dtype=str, **cells)
    # Left to itself, pandas would take a column of whole numbers for integers.
    types = {name: "float64" if is_numeric(column) else "str" for name, column in start.items()}
    if "instance" in start.columns[:1]:
        types["instance"] = "int64"
    # From 3.1 on, pandas rounds correctly without being asked, and objects to being asked.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exactly = {"float_precision": "round_trip"} if is_old else {}
    return pd.read_csv(path, dtype=types, **exactly, **cells)


def is_numeric(column: pd.Series) -> bool:
    return bool(column.dropna().str.fullmatch(r"-?(inf|[\d.]+(e[-+]?\d+)?)").all())


class Tables(Mapping[str, "pd.DataFrame"]):
    def __init__(self, paths: list[Path]) -> None:
        self._paths = {path.stem: path for path in sorted(paths)}
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise KeyError(f"there is no table {name!r}; there are {list(self)}")
        if name not in self._read:
            self._read[name] = read_table(self._paths[name])
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


class Results:
    """The results in a folder that `run` or the command wrote. Opening them changes nothing.

    `tables` has each CSV file as a DataFrame, under its name without the ending. `report` is the
    path of report.html. `summary` is the text that the command prints; it is not stored, so it is
    empty unless the results come from `run` or `report`.
    """

    __module__ = "pbsweep"

    def __init__(self, folder: FileName) -> None:
        self.folder = Path(folder).absolute()
        self.report = self.folder / "report.html"
        self.summary = ""
        try:
            manifest = json.loads((self.folder / "run.json").read_bytes())
            is_newer = manifest["format_version"] > FORMAT_VERSION
            self._is_stored = manifest.get("store") is not False
            tables = [self.folder / name for name in manifest["files"] if name.endswith(".csv")]
        except OSError as error:
            raise InputError(f"{folder} holds no results: run.json: {error.strerror}") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{folder}/run.json is damaged, or not pbsweep's") from None
        if is_newer:
            raise InputError(f"{folder} needs a newer pbsweep than this one")
        self.tables: Mapping[str, pd.DataFrame] = Tables([path for path in tables if path.exists()])

    @cached_property
    def data(self) -> xr.Dataset:
        """results.zarr. An instance that is not yet solved has NaN, and the `status` 255."""
        if not self._is_stored:
            raise InputError(
                f"{self.folder} holds no instances, as its study has store = false; see `tables`"
            )
        import xarray as xr

        store = self.folder / "results.zarr"
        # Masking would turn the statuses into floating-point numbers.
        data = xr.open_dataset(store, engine="zarr", mask_and_scale=False)
        for variable in data.variables.values():
            variable.attrs.pop("_FillValue", None)
        return data

    def __repr__(self) -> str:
        return self.summary.strip("\n") or f"<pbsweep.Results {self.folder}>"

    def _repr_html_(self) -> str | None:
        if not self.report.exists():
            return None
        # In a frame, so that the page's styles and the notebook's do not meet.
        page = html.escape(self.report.read_text(encoding="utf-8"))
        style = "width: 100%; height: 80vh; border: 0"
        return f'<iframe title="pbsweep report" style="{style}" srcdoc="{page}"></iframe>'
