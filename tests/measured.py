"""The two synthetic samples that every file in fixtures/psd spells in its own way."""

import io
from itertools import accumulate

import numpy as np
import openpyxl

from harness import ROOT, parse_csv

FIXTURES = ROOT / "tests/fixtures/psd"

APERTURES = [2000, 1180, 850, 425, 250, 150, 75]
GRAMS, PAN = [6, 22, 41, 83, 52, 27, 13], 6
PASSING = [round(100 - grams / 2.5, 1) for grams in accumulate(GRAMS)]

EDGES = [1.25**power for power in range(29)]
VOLUMES = [0, 0, 0.1, 0.2, 0.4, 0.7, 1.1, 1.7, 2.5, 3.6, 5, 6.6, 8.3, 9.8]
VOLUMES += [10.9, 11.2, 10.5, 9, 7, 4.9, 3.2, 1.8, 0.9, 0.4, 0.2, 0, 0, 0]


def percentiles(sizes, passing):
    """d10, d50 and d90 of a rising curve in percent, linear in ln(size)."""
    return np.exp(np.interp([10, 50, 90], passing, np.log(sizes)))


SIEVE_SIZES = percentiles(APERTURES[::-1], PASSING[::-1])
LASER_SIZES = percentiles(EDGES[1:], list(accumulate(VOLUMES)))


def sizes_in(outcome):
    """What `pbsweep psd` printed: a row for each sample, with NaN for an empty cell."""
    columns = ("d10_um", "d50_um", "d90_um")
    rows = parse_csv(outcome.stdout)
    return np.array([[float(row[column] or "nan") for column in columns] for row in rows])


def names_in(outcome):
    return [row["sample"] for row in parse_csv(outcome.stdout)]


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns))


def workbook(sheets, change=None):
    """The bytes of an xlsx file, from rows of values by sheet name."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
