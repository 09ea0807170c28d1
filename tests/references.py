"""The tables in reference/: values computed independently from each model's specification."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "reference"


@dataclass
class Case:
    """`settings` holds parameters and options alike; `values` is keyed by (time, output)."""

    name: str
    settings: dict[str, float | str]
    values: dict[tuple[float, str], float] = field(default_factory=dict)

    @property
    def times(self) -> list[float]:
        return sorted({time for time, _ in self.values})

    @property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(output for _, output in self.values))


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def reference_cases(model: str) -> list[Case]:
    cases: dict[str, Case] = {}
    with (FOLDER / f"{model}.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            pairs = (pair.split("=") for pair in row["settings"].split(";") if pair)
            settings = {name: _number_or_word(value) for name, value in pairs}
            case = cases.setdefault(row["case"], Case(row["case"], settings))
            case.values[float(row["time"]), row["output"]] = float(row["value"])
    return list(cases.values())
