"""Rows of text and numbers as the bytes of an .xlsx workbook.

The XML is written directly. openpyxl and XlsxWriter both round numbers to 16 digits, so that a case
would not read back equal, and they take many times as long.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from html import escape
from itertools import chain, islice, product
from string import ascii_uppercase

from fastucp.errors import InputError

MAX_SHEET_COLUMNS = 16_384
MAX_SHEET_ROWS = 1_048_576

# A number is finite, and "" is an empty cell.
Rows = Sequence[Sequence[str | float]]

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FROZEN_HEADERS = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
    "</sheetView></sheetViews>"
)
# Style 1 keeps text such as "=A1" from turning into a formula when its cell is edited.
_STYLES = (
    f"<styleSheet {_MAIN}>"
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" quotePrefix="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """The first row of each sheet is its header, and no row is longer."""
    for title, rows in sheets.items():
        if len(rows) > MAX_SHEET_ROWS or len(rows[0]) > MAX_SHEET_COLUMNS:
            raise InputError(
                f"the sheet {title!r} needs {len(rows):,} rows and {len(rows[0]):,} columns, but a workbook "
                f"holds {MAX_SHEET_ROWS:,} and {MAX_SHEET_COLUMNS:,}; write CSV or JSON"
            )
    texts: dict[str, int] = {}
    parts = [
        (f"worksheets/sheet{number}.xml", "worksheet", _sheet(rows, texts))
        for number, rows in enumerate(sheets.values(), 1)
    ]
    parts.append(("sharedStrings.xml", "sharedStrings", _shared_texts(texts)))
    parts.append(("styles.xml", "styles", _STYLES))
    files = {
        "[Content_Types].xml": _content_types([("workbook.xml", "sheet.main", ""), *parts]),
        "_rels/.rels": _relationships([("xl/workbook.xml", "officeDocument", "")]),
        "xl/workbook.xml": _workbook(list(sheets)),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        **{f"xl/{name}": xml for name, _, xml in parts},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, xml in files.items():
            archive.writestr(zipfile.ZipInfo(name), _DECLARATION + xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def _sheet(rows: Rows, texts: dict[str, int]) -> str:
    """Each new text joins `texts`, with its position there."""
    names = chain.from_iterable(product(ascii_uppercase, repeat=length) for length in (1, 2, 3))
    letters = list(map("".join, islice(names, len(rows[0]))))
    xml = [f'<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{len(rows)}"/>{_FROZEN_HEADERS}<cols>']
    for column, header in enumerate(rows[0], 1):
        width = min(max(len(str(header)) + 2, 10), 30)
        xml.append(f'<col min="{column}" max="{column}" width="{width}" customWidth="1"/>')
    xml.append("</cols><sheetData>")
    for number, row in zip(map(str, range(1, len(rows) + 1)), rows, strict=True):
        cells = []
        for letter, cell in zip(letters, row, strict=False):
            if not isinstance(cell, str):
                cells.append(f'<c r="{letter}{number}"><v>{str(cell).removesuffix(".0")}</v></c>')
            elif cell:
                style = ' s="1"' if cell[0] in "=+-@" else ""
                position = texts.setdefault(cell, len(texts))
                cells.append(f'<c r="{letter}{number}" t="s"{style}><v>{position}</v></c>')
        xml.append(f'<row r="{number}">{"".join(cells)}</row>')
    xml.append("</sheetData></worksheet>")
    return "".join(xml)


def _shared_texts(texts: Mapping[str, int]) -> str:
    items = "".join(f'<si><t xml:space="preserve">{escape(text, quote=False)}</t></si>' for text in texts)
    return f"<sst {_MAIN}>" + _NOT_XML.sub("\ufffd", items) + "</sst>"


def _workbook(titles: list[str]) -> str:
    sheets = "".join(
        f'<sheet name="{escape(title)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    views = "<bookViews><workbookView/></bookViews>"
    return f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">{views}<sheets>{sheets}</sheets></workbook>'


def _relationships(parts: list[tuple[str, str, str]]) -> str:
    entries = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{name}"/>'
        for number, (name, kind, _) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{entries}</Relationships>'


def _content_types(parts: list[tuple[str, str, str]]) -> str:
    entries = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT_TYPE}.{kind}+xml"/>'
        for name, kind, _ in parts
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{entries}</Types>'
    )
