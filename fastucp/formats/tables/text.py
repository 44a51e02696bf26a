"""Text to cells: delimited, Markdown or aligned with spaces, whichever shows the most table."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise, takewhile
from statistics import fmean

from fastucp.errors import InputError
from fastucp.formats.tables.grid import Cell, Grid, Row, make_rows, require_grid_size
from fastucp.formats.tables.headers import Headers
from fastucp.formats.tables.meanings import COLUMNS, SIDE_KEYS
from fastucp.formats.tables.numbers import decimal_marks, is_missing, is_number

_ALIGNED, _PHRASES, _WORDS = "  ", "phrases", " "
_SEPARATORS = ("\t", ";", "|", ",", _ALIGNED, _WORDS, _PHRASES)
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_CELLS = 100, 20_000, 60
_MOST_HEADER_WORDS = 5
_RULE = re.compile(r"(```|~~~)\w*|(?=.*(---|===|───|\|[ :]?-))[-=─┼+|: \t]+")
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?\s*', re.IGNORECASE)
_ALIGNED_CELL = re.compile(r"\S+(?:[ \u00a0\u202f]\S+)*")
# A bracket stays with the word before it, and a time of day with its date.
_WORD_CELL = re.compile(
    r'"[^"]*"|[\d./-]{8,10} \d\d?:\S+(?: [AP]M)?|\S+(?: (?:\([^()]*[^\d.,()]\d?\)|\[[^\[\]]*\]))?'
)

_Numbered = Iterator[tuple[int, list[str]]]


def grid_from_text(text: str, label: str, headers: Headers) -> Grid:
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    require_grid_size(text.count("\n"), max(map(text.count, ",;\t|")))
    lines = text.split("\n")
    require_grid_size(0, max(map(len, lines)) // 2)  # a line is split whole, before its cells are counted
    hint = _EXCEL_HINT.fullmatch(lines[0])
    kept = [(n, line) for n, line in enumerate(lines, 1) if not _RULE.fullmatch(line.strip())][bool(hint) :]
    sample = [(n, line[:_SAMPLE_CHARACTERS]) for n, line in kept if line.strip()][:_SAMPLE_LINES]
    separator = hint[1] if hint else max(_SEPARATORS, key=lambda choice: _merit(sample, choice, headers))
    rows = make_rows(_split(kept, separator, headers))
    return Grid(label, rows, _WORDS if separator in (_ALIGNED, _PHRASES) else separator)


def _merit(sample: list[tuple[int, str]], separator: str, headers: Headers) -> tuple[float, ...]:
    """Known headers over rows of the same width count most; then known headers; then clean numbers."""
    numbered = []
    with suppress(InputError):  # the sample may end inside a quoted cell
        for entry in _split(sample, separator, headers):
            numbered.append(entry)
    rows = make_rows(numbered)
    numbers = [sum(map(_is_one_number, row.cells[:_SAMPLE_CELLS])) for row in rows]

    def known(cells: list[str | float]) -> int:
        return max(len({headers.key(cell, kind) for cell in cells} - {None, *SIDE_KEYS}) for kind in COLUMNS)

    def same_width(row: Row, other: Row) -> bool:
        return len(row.cells) == len(other.cells) or row.width == other.width

    # In a table that lies across, the headers begin the rows.
    with_numbers = [row for row, count in zip(rows, numbers, strict=True) if count]
    anywhere = known([row.label for row in with_numbers if row.width > 1])
    fitting: float = anywhere if all(same_width(*pair) for pair in pairwise(with_numbers)) else 0
    for index, row in enumerate(rows):
        if numbers[index] * 2 < row.width:
            count = known(row.cells[:_SAMPLE_CELLS])
            anywhere = max(anywhere, count)
            below = [other for other in range(index + 1, min(index + 4, len(rows))) if numbers[other]]
            if count and below and (row.width > 1 or numbers[index + 1] or is_missing(rows[index + 1].label)):
                below += takewhile(numbers.__getitem__, range(below[-1] + 1, len(rows)))
                fitting = max(fitting, count * fmean(same_width(row, rows[other]) for other in below))
    if fitting > 1:
        return (fitting,)  # a tie goes to the plainer separator
    filled = sum(len(row.filled[:_SAMPLE_CELLS]) for row in with_numbers)
    return fitting, anywhere if anywhere > 1 else 0, sum(numbers) / max(filled, 1), sum(numbers)


def _is_one_number(cell: Cell) -> bool:
    """Not a whole row, such as 2030,1,31."""
    return is_number(cell) and (str(cell).count(",") < 2 or bool(decimal_marks([cell])))


def _split(lines: list[tuple[int, str]], separator: str, headers: Headers) -> _Numbered:
    if separator == "|":
        return ((number, _markdown_cells(line)) for number, line in lines)
    if separator in (_ALIGNED, _WORDS, _PHRASES):
        return _spaced(lines, separator, headers)
    return _delimited(lines, separator)


def _delimited(lines: list[tuple[int, str]], separator: str) -> _Numbered:
    reader = csv.reader((f"{line}\n" for _, line in lines), delimiter=separator, skipinitialspace=True)
    first = 0
    try:
        for cells in reader:
            # An unclosed quote swallows the rows below it.
            if reader.line_num > first + 1 and any(
                "\n" in cell and (cell.endswith("\n") or cell.count(separator) >= max(len(cells) - 1, 2))
                for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            # Two quotes alone are how a table of one column marks a missing value.
            yield lines[first][0], ["NaN"] if cells == [""] and '"' in lines[first][1] else cells
            first = reader.line_num
    except csv.Error as error:
        raise InputError(f"row {lines[first][0]}: can't be split into cells: {error}") from None


def _markdown_cells(line: str) -> list[str]:
    cells = re.findall(r"((?:\\.?|[^\\|])*)\|", line.strip().removeprefix("|") + "|")
    if len(cells) > 1 and not cells[-1]:
        cells.pop()
    plain = (re.sub(r"^(\*\*|`)(.+)\1$", r"\2", cell.strip()) for cell in cells)
    return [re.sub(r"\\([^\w\s])", r"\1", cell) for cell in plain]


def _spaced(lines: list[tuple[int, str]], separator: str, headers: Headers) -> _Numbered:
    pattern = _ALIGNED_CELL if separator == _ALIGNED else _WORD_CELL
    for (number, line), (_, below) in pairwise([*lines, (0, "")]):
        cells = [cell.strip('"') for cell in pattern.findall(line)]
        if separator == _PHRASES:
            cells = _join_phrases(cells, headers)
        # A header may leave the corner above the row labels empty.
        corner = pattern.search(below)
        if cells and corner and line[: corner.end()].isspace() and len(pattern.findall(below)) > len(cells):
            cells.insert(0, "")
        yield number, cells


def _join_phrases(words: list[str], headers: Headers) -> list[str]:
    """Join the words that together spell a known header, as a table copied from a PDF needs."""
    cells, start = [], 0
    while start < len(words):
        end = start + 1
        for stop in range(start + 2, min(start + _MOST_HEADER_WORDS, len(words)) + 1):
            if is_number(words[start]) or is_number(words[stop - 1]) or words[stop - 2].endswith((")", "]")):
                break
            phrase = " ".join(words[start:stop])
            if any(headers.key(phrase, kind) not in (None, "renewable") for kind in COLUMNS):
                end = stop
        cells.append(" ".join(words[start:end]))
        start = end
    return cells
