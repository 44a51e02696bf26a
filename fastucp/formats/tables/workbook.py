"""Reading and writing .xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import repeat
from typing import Any

from fastucp.errors import InputError, import_extra, notify
from fastucp.formats.tables.grid import Cell, Grid, cell_text, make_rows, require_grid_size
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_FILE_BYTES

MAX_SHEET_COLUMNS, MAX_SHEET_ROWS = 16_384, 1_048_576
_ZIP_MAGIC, _OLD_OFFICE_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")


def require_openpyxl() -> Any:
    return import_extra("openpyxl", "xlsx")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MAGIC, _OLD_OFFICE_MAGIC))


def grids_from_workbook(content: bytes, label: str) -> list[Grid]:
    if content.startswith(_OLD_OFFICE_MAGIC):
        raise InputError("is an .xls or password-protected workbook; save it as plain .xlsx")
    openpyxl = require_openpyxl()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return list(_grids(openpyxl, content, label))
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"is not a readable .xlsx workbook: {shown(str(error))}") from None


def _grids(openpyxl: Any, content: bytes, label: str) -> Iterator[Grid]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"unzipped, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(_FORMULA_TAG.search(archive.read(name)) for name in sheets)

    def book(stored_values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored_values)

    with closing(book(True)) as values, closing(book(False) if has_formulas else values) as formulas:
        cell_count = 0
        for sheet in values.worksheets:
            if sheet.sheet_state != "visible":
                notify(f"{label}: ignored the hidden sheet {shown(sheet.title)}")
                continue
            rows = make_rows(enumerate(_values(sheet, formulas[sheet.title] if has_formulas else None), 1))
            cell_count += sum(len(row.cells) for row in rows)
            require_grid_size(len(rows), cell_count)
            yield Grid(f"{label}, sheet {shown(sheet.title)}", rows, sheet=sheet.title)


def _values(sheet: Any, formula_sheet: Any) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    formula_rows: Any = repeat(())
    if formula_sheet is not None:
        formula_sheet.reset_dimensions()
        formula_rows = formula_sheet.iter_rows()
    for row, formulas in zip(sheet.iter_rows(), formula_rows, strict=False):
        values = [_as_shown(cell) for cell in row]
        for column, cell in enumerate(formulas):
            # A formula that was never calculated must not pass for an empty cell.
            if cell.data_type == "f" and values[column] is None and row[column].data_type != "str":
                values[column] = cell.value if isinstance(cell.value, str) else "=…"
        yield values


def _as_shown(cell: Any) -> object:
    """10% is stored as 0.1, which would pass for MW."""
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * cell.value:.10f}%"
    return cell.value


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    openpyxl = require_openpyxl()
    for title, rows in sheets.items():
        if len(rows) > MAX_SHEET_ROWS or len(rows[0]) > MAX_SHEET_COLUMNS:
            raise InputError(
                f"the sheet {title!r} needs {len(rows):,} rows and {len(rows[0]):,} columns, but a workbook "
                f"holds {MAX_SHEET_ROWS:,} and {MAX_SHEET_COLUMNS:,}; write CSV or JSON"
            )
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, header in enumerate(rows[0], 1):
            width = min(max(len(cell_text(header)) + 2, 10), 30)
            sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = width
        for row in rows:
            sheet.append([_typed_cell(openpyxl, sheet, cell) for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _typed_cell(openpyxl: Any, sheet: Any, value: Cell) -> Any:
    """Left to itself, openpyxl takes "=…" for a formula and rounds numbers to 16 digits."""
    if value == "":
        return None
    cell = openpyxl.cell.WriteOnlyCell(sheet, cell_text(value))
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and value[0] in "=+-@":
        cell.quotePrefix = True
    return cell
