"""The sheets of an .xlsx workbook as grids."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from itertools import repeat
from typing import Any

from fastucp.errors import InputError, import_extra, notify
from fastucp.formats.tables.grid import Grid, make_rows, require_grid_size
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_FILE_BYTES

_ZIP_MAGIC = b"PK\x03\x04"
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")
# A program that can't calculate stores 0 for each formula, and leaves one of these for the spreadsheet.
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')
# Text, padding, fills and colours in a number format: a % among them multiplies nothing.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_DAY_ZERO = datetime.datetime(1899, 12, 31)
# openpyxl makes an object of every tag outside the sheets' rows, and holds them all.
_MOST_STYLE_TAGS = 500_000
_MOST_TEXT_TAGS = 5_000_000
_MOST_PACKING = 100  # real sheets unzip to about ten times their size


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MAGIC, _OLD_OFFICE_MAGIC))


def grids_from_workbook(content: bytes, label: str) -> list[Grid]:
    if content.startswith(_OLD_OFFICE_MAGIC):
        raise InputError("is an .xls or password-protected workbook; save it as plain .xlsx")
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return list(_grids(openpyxl, content, label))
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"is not a readable .xlsx workbook: {shown(str(error))}") from None


def _survey(content: bytes) -> tuple[bool, bool]:
    """Refuse what unpacks too large. Tell if there are formulas, and if they were never calculated."""
    has_formulas = uncalculated = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unzipped, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
        for part in archive.infolist():
            name = part.filename
            xml = archive.read(part)
            tags = xml.count(b"<") - xml.count(b"</")
            if "worksheets/" in name or "sharedStrings" in name:
                is_swollen = tags > _MOST_STYLE_TAGS and len(xml) > _MOST_PACKING * part.compress_size
                too_large = is_swollen or ("sharedStrings" in name and tags > _MOST_TEXT_TAGS)
                has_formulas |= _FORMULA_TAG.search(xml) is not None
            else:
                is_unread = re.search("calcChain|pivotCache|externalLinks|media/|comments|drawings/", name)
                too_large = tags > _MOST_STYLE_TAGS and not is_unread
                uncalculated |= name.endswith("workbook.xml") and _NEVER_CALCULATED.search(xml) is not None
            if too_large:
                raise InputError(
                    f"unzipped, its part {name!r} has {tags:,} tags, which is past the limit; "
                    "paste the values into a new workbook, or save them as CSV"
                )
    return has_formulas, uncalculated


def _grids(openpyxl: Any, content: bytes, label: str) -> Iterator[Grid]:
    has_formulas, uncalculated = _survey(content)

    def book(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)

    with closing(book(True)) as values, closing(book(False) if has_formulas else values) as formulas:
        cell_count = 0
        for sheet in values.worksheets:
            if sheet.sheet_state != "visible":
                notify(f"{label}: ignored the hidden sheet {shown(sheet.title)}")
                continue
            formula_rows = _rows(formulas[sheet.title]) if has_formulas else repeat(())
            rows = make_rows(enumerate(map(_values, _rows(sheet), formula_rows, repeat(uncalculated)), 1))
            cell_count += sum(len(row.cells) for row in rows)
            require_grid_size(len(rows), cell_count)
            yield Grid(f"{label}, sheet {shown(sheet.title)}", rows, sheet=sheet.title)


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    return sheet.iter_rows()


def _values(row: Any, formulas: Any, uncalculated: bool) -> list[object]:
    values = [_as_shown(cell) for cell in row]
    for column, cell in enumerate(formulas):
        stored = row[column]
        # A formula that was never calculated must not pass for an empty cell, or for 0.
        is_blank = stored.value is None and stored.data_type != "str"
        is_zero = stored.value in (0, datetime.time(0))
        if cell.data_type == "f" and (is_blank or (uncalculated and is_zero)):
            formula = cell.value if isinstance(cell.value, str) else "=…"
            values[column] = f"{formula[:40]} in cell {cell.coordinate}"
    return values


def _as_shown(cell: Any) -> object:
    value = cell.value
    # 10% is stored as 0.1, which would pass for MW.
    if type(value) in (int, float) and cell.has_style and _is_percentage(cell.number_format):
        return f"{100 * value:.10f}%"
    # A time of 24:00 or more is stored as a date in January 1900.
    if isinstance(value, datetime.datetime) and value.year == 1900:
        return value - _DAY_ZERO
    return value


@lru_cache(maxsize=256)
def _is_percentage(number_format: str) -> bool:
    return "%" in _LITERALS.sub("", number_format)
