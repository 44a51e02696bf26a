"""Tables as the bytes of a CSV, TSV, Markdown or .xlsx file."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from fastucp.errors import InputError
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.lists import LIST_KEYS
from fastucp.formats.tables.names import without_formula
from fastucp.formats.tables.numbers import reads_two_ways
from fastucp.formats.xlsx import workbook_bytes
from fastucp.model.fields import shown

_LONGEST_CELL = 32_767  # a spreadsheet cuts the rest off


def tables_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]], format: str) -> bytes:
    """In a workbook each table is a sheet; in text, a blank line parts them, and a list has its title."""
    for rows in tables.values():
        for cell in (cell for row in rows for cell in row if isinstance(cell, str)):
            if len(cell) > _LONGEST_CELL:
                raise InputError(
                    f"{shown(cell)} is past the {_LONGEST_CELL:,} characters of a cell; write JSON"
                )
    if format == "xlsx":
        return workbook_bytes(tables)
    if format == "markdown":
        parts = (f"## {title}\n\n" * (title in LIST_KEYS) + _markdown(rows) for title, rows in tables.items())
        return "\n".join(parts).encode()
    return delimited_bytes(
        ([[title], *rows] if title in LIST_KEYS else rows for title, rows in tables.items()), format
    )


def delimited_bytes(tables: Iterable[Iterable[Sequence[Cell]]], format: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if format == "csv" else "\t", lineterminator="\n")
    for rows in tables:
        text.write("\n" if text.tell() else "")
        writer.writerows(
            [without_formula(c) if isinstance(c, str) else _number(c) for c in row] for row in rows
        )
    content = text.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _number(value: float) -> str:
    """With a fourth decimal, 1.125 can't be taken for thousands."""
    text = cell_text(value)
    return f"{text}0" if text[-4:-3] == "." and reads_two_ways(text) else text


def _markdown(rows: Sequence[Sequence[Cell]]) -> str:
    def written(cell: Cell) -> str:
        return re.sub(r"([\\|*`<]|(?<=\])\()", r"\\\1", cell) if isinstance(cell, str) else _number(cell)

    lines = [[written(cell) for cell in row] for row in rows]
    widths = [min(max(3, *map(len, column)), 24) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)
