"""Cells in rows, before anything is known of their meaning."""

import datetime
import json
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from fastucp.errors import InputError

MAX_ROWS = 1_250_000
MAX_CELLS = 25_000_000

# A float was a number in its source, so no decimal mark needs deciding. An empty cell is "".
Cell = str | float

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\ufeff\u200b\u200e\u200f\u00ad]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")


@dataclass(slots=True)
class Row:
    number: int
    cells: list[Cell]
    after_gap: bool = False

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def label(self) -> Cell:
        return next(cell for cell in self.cells if cell != "")

    @property
    def width(self) -> int:
        """The count of cells up to the last filled one; all of them in a header of blanks."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width or len(self.cells)


@dataclass
class Grid:
    """The rows that are not blank. `separator` is empty unless the source was text."""

    label: str
    rows: list[Row]
    separator: str = ""
    sheet: str = ""


def require_grid_size(rows: int, cells: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(f"the tables are past the limit of {limit:,} {what}; a JSON case holds more")


def make_rows(numbered: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    rows = []
    after_gap, cell_count = False, 0
    for number, values in numbered:
        cells = [clean_cell(value) for value in values]
        cell_count += len(cells)
        require_grid_size(number, cell_count)
        blank = cells.count("") == len(cells)
        if not blank:
            rows.append(Row(number, cells, after_gap))
        after_gap = blank
    return rows


def clean_text(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text))).strip()


def clean_cell(value: object) -> Cell:
    if isinstance(value, str):
        return clean_text(value)
    if type(value) is float and math.isfinite(value):
        return value
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, Integral) and abs(int(value)) > 2**53:
        return str(value) if int(value).bit_length() < 1000 else "a huge number"
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, skipkeys=True, default=lambda part: np.asarray(part, dtype=float).tolist())
    return clean_text(str(value))


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
