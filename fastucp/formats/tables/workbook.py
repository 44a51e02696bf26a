"""The sheets of an .xlsx workbook as grids.

openpyxl reads the workbook's structure, texts and styles. The rows are read here: it takes six times as
long over them, and shows either a cell's formula or its stored value, never both.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache, lru_cache
from string import digits
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from fastucp.errors import InputError, import_extra, notify
from fastucp.formats.tables.grid import Grid, make_rows, require_grid_size
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.numbers import is_number
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_FILE_BYTES

_ZIP_MAGIC = b"PK\x03\x04"
_OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"
_TAG = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _CELL, _VALUE, _FORMULA = (_TAG + name for name in ("row", "c", "v", "f"))
# A program that can't calculate stores 0 for each formula, and leaves one of these for the spreadsheet.
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')
# Text, padding, fills and colours in a number format: a % among them multiplies nothing.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General', re.IGNORECASE)
# What a number format shows besides the number, as in 0 "kW" and 0\ \k\W.
_SHOWN = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)|[_*].|\[[^\]]*|General|E[+-]|([^\d#?.,()\]-])', re.IGNORECASE
)
_ESCAPE = re.compile("_x(?!D[89A-F])([0-9A-F]{4})_", re.IGNORECASE)
# Strict Open XML differs in its names only.
_STRICT_NAMES = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_TIME_CODES = re.compile(r"[dmyhs]", re.IGNORECASE)
_LAST_DATE = 2_900_000
_FIRST_DATE = 367  # a number under this, from 1900, is a time of day or a duration
# openpyxl makes an object of every tag outside the sheets' rows, and holds them all.
_MOST_STYLE_TAGS = 500_000
_MOST_TEXT_TAGS = 5_000_000
_MOST_ROW_TAGS = 4 * 16_384
_MOST_PACKING = 100  # real sheets unzip to about ten times their size


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MAGIC, _OLD_OFFICE_MAGIC))


def grids_from_workbook(content: bytes, label: str) -> list[Grid]:
    if content.startswith(_OLD_OFFICE_MAGIC):
        raise InputError("is an .xls or password-protected workbook; save it as plain .xlsx")
    import_extra("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return list(_grids(content, label))
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"is not a readable .xlsx workbook: {shown(str(error))}") from None


def _require_small_parts(archive: zipfile.ZipFile) -> None:
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"unzipped, the workbook is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
    for part in archive.infolist():
        name = part.filename
        if re.search("calcChain|pivotCache|externalLinks|media/|comments|drawings/", name):
            continue  # never read
        xml = archive.read(part)
        tags = xml.count(b"<") - xml.count(b"</")
        most = _MOST_STYLE_TAGS
        if len(xml) <= _MOST_PACKING * part.compress_size:
            most += _MOST_TEXT_TAGS * ("sharedStrings" in name)
            most += _MOST_ROW_TAGS * xml.count(b"row>") * ("worksheets/" in name)
        if tags > most or b"<!ENTITY" in xml:
            raise InputError(
                f"unzipped, its part {name!r} ({tags:,} tags) is past the limit; "
                "paste the values into a new workbook, or save them as CSV"
            )


def _grids(content: bytes, label: str) -> Iterator[Grid]:
    from openpyxl.reader.excel import ExcelReader

    book: Any = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
    _require_small_parts(book.archive)
    if "_rels/.rels" in book.valid_files and _STRICT_NAMES.search(book.archive.read("_rels/.rels")):
        book = ExcelReader(_transitional(book.archive), read_only=True, keep_links=False)
    book.read()
    cell_count = 0
    for sheet, part in book.parser.find_sheets():
        if sheet.state != "visible":
            notify(f"{label}: ignored the hidden sheet {shown(sheet.name)}")
        elif "chartsheet" not in part.Type:
            rows = make_rows(_Sheet(book, sheet.name).rows(book.archive.open(part.target)))
            cell_count += sum(len(row.cells) for row in rows)
            require_grid_size(len(rows), cell_count)
            yield Grid(f"{label}, sheet {shown(sheet.name)}", rows, sheet=sheet.name)


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(
                name, _STRICT_NAMES.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return content


@lru_cache(maxsize=1024)
def _format_parts(number_format: str) -> tuple[str, str]:
    """The codes that change a number, and the measure shown beside it if that says more than a header."""
    positive = re.sub(r'((?:"[^"]*"|\\.|[^;])*);.*', r"\1", number_format, count=1)
    codes = _LITERALS.sub("", positive)
    text = "".join(map("".join, _SHOWN.findall(positive))).strip()
    measure = parse_measure(text)
    is_scaled = {measure.power, measure.time, measure.money} - {None, 1} or measure.energy or measure.fuel
    is_measure = (
        is_scaled or measure.periods or (measure.money and measure.power) or (measure.share and measure.time)
    )
    is_sound = re.search("[0#]|General", positive) and ":" not in codes and is_number(f"1 {text}")
    return codes, text if is_sound and (
        is_measure or (measure.power and codes.rstrip().endswith(","))
    ) else ""


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)


class _Sheet:
    def __init__(self, book: Any, title: str) -> None:
        from openpyxl.cell.read_only import ReadOnlyCell

        sheet = book.wb[title]
        self._texts = book.shared_strings
        self._epoch = book.wb.epoch
        self._is_uncalculated = _NEVER_CALCULATED.search(book.archive.read(book.parser.workbook_part_name))
        self._format = cache(lambda style: ReadOnlyCell(sheet, 1, 1, None, style_id=int(style)).number_format)

    def rows(self, xml: IO[bytes]) -> Iterator[tuple[int, list[object]]]:
        from openpyxl.utils import column_index_from_string

        number = 0
        for _, row in iterparse(xml):
            if row.tag != _ROW:
                continue
            following = number + 1
            number = int(float(row.get("r", following)))
            if number > following:
                yield following, []
            values: list[object] = []
            for cell in row.iter(_CELL):
                if place := cell.get("r"):
                    values += [None] * (column_index_from_string(place.rstrip(digits)) - len(values) - 1)
                value = self._value(cell)
                values.append(_unescaped(value) if isinstance(value, str) and "_x" in value else value)
            row.clear()
            yield number, values

    def _value(self, cell: Element) -> object:
        kind = cell.get("t", "n")
        stored = cell.findtext(_VALUE)
        formula = cell.findtext(_FORMULA)
        # A formula that was never calculated must not pass for an empty cell, or for 0.
        if (
            formula is not None
            and kind != "str"
            and (not stored or (self._is_uncalculated and stored == "0"))
        ):
            return f"={formula[:40]} in cell {cell.get('r', 'above')}"
        if kind == "inlineStr":
            return "".join(
                part.text or "" for path in ("*/{*}t", "*/{*}r/{*}t") for part in cell.iterfind(path)
            )
        if not stored or kind not in ("n", "s", "b"):
            return stored
        if kind == "n":
            return self._as_shown(float(stored), cell.get("s"))
        return self._texts[int(stored)] if kind == "s" else stored != "0"

    def _as_shown(self, value: float, style: str | None) -> object:
        codes, measure = _format_parts(self._format(style)) if style else ("", "")
        if measure:  # each comma after the digits divides by a thousand
            value *= 100 ** ("%" in codes) / 1000 ** len(re.sub(r".*[0#?]|[^,]", "", codes))
            return f"{value:.10f} {measure}"
        if "%" in codes:  # 10% is stored as 0.1, which would pass for MW
            return f"{100 * value:.10f}%"
        if not _TIME_CODES.search(codes) or not 0 <= value < _LAST_DATE:
            return value
        time = datetime.timedelta(seconds=round(value * 86_400))
        return time if value < _FIRST_DATE else self._epoch + time
