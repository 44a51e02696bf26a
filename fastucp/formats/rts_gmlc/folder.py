"""Finding the source tables, and reading their cells with errors that name the place."""

import csv
import io
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fastucp.errors import InputError
from fastucp.formats.encoding import decode
from fastucp.formats.files import read_bytes
from fastucp.model.fields import shown, suggestion

POINTERS = "timeseries_pointers.csv"
_BLANK = ("", "na", "n/a", "nan")


def source_folder(source: object) -> Path | None:
    """The folder of tables, if `source` is that or holds it as RTS-GMLC's repository does."""
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):  # noqa: PTH112 - never raises
        return None
    folders = (Path(os.fsdecode(source), inside) for inside in ("", "SourceData", "RTS_Data/SourceData"))
    marks = ("gen.csv", POINTERS)
    return next((each for each in folders if any(os.path.isfile(each / mark) for mark in marks)), None)  # noqa: PTH113


def in_any_case(folder: Path, relative: str) -> Path:
    """The published pointers have the wrong letter case here and there, which only Linux minds."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if not (path / part).exists() and path.is_dir():
            part = next(
                (each.name for each in sorted(path.iterdir()) if each.name.lower() == part.lower()), part
            )
        path /= part
    return path


def records(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that isn't blank, with its line's number."""
    reader = csv.reader(io.StringIO(decode(read_bytes(path), path.name), newline=""))
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num}: {error}") from None


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]

    def has(self, column: str) -> bool:
        return self.cells.get(column, "").lower() not in _BLANK

    def text(self, column: str) -> str:
        if column not in self.cells:
            file = self.place.partition(",")[0]
            raise InputError(f"{file}: has no column {column!r}{suggestion(column, self.cells)}")
        if not self.has(column):
            raise InputError(f"{self.place}, {column}: is required")
        return self.cells[column]

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.has(column):
            return default
        if (value := as_number(self.text(column))) is None:
            raise InputError(f"{self.place}, {column}: {shown(self.cells[column])} is not a number")
        return value

    def listed(self, column: str) -> list[str]:
        """A cell such as "(1,2,3)"."""
        return [each.strip() for each in self.text(column).strip("()").split(",")] if self.has(column) else []


def as_number(cell: str) -> float | None:
    try:
        value = float(cell)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def read_table(folder: Path, name: str, required: bool = True) -> list[Row]:
    path = in_any_case(folder, name)
    if not path.exists():
        if required:
            raise InputError(f"{name} is missing")
        return []
    lines = records(path)
    header = [cell.strip() for cell in next(lines, (0, []))[1]]
    rows = []
    for number, cells in lines:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(
                f"{name}, line {number}: has {len(cells)} cells, but the header has {len(header)}"
            )
        rows.append(Row(f"{name}, line {number}", dict(zip(header, map(str.strip, cells), strict=False))))
    return rows
