"""Plain text for terminals."""

import textwrap
import unicodedata
from collections.abc import Sequence

COLUMNS = 80
_NARROWEST_NAME = 8
_DIRECTION_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")

Rows = Sequence[Sequence[str]]


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name can't drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        repr(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Zl", "Zp") or char in _DIRECTION_CONTROLS
        else char
        for char in text
    )


def width(text: str) -> int:
    """In a terminal's cells: two for a CJK character, none for an accent."""
    return len(text) if text.isascii() else sum(map(_cells, text))


def _cells(char: str) -> int:
    if unicodedata.category(char) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(char) in "WF" else 1


def shortened(text: str, room: int, mark: str = "...") -> str:
    """A long name keeps its end, where a station's units differ."""
    if width(text) <= room:
        return text
    tail = _start_of(text[::-1], room // 3)[::-1]
    return _start_of(text, room - width(tail) - len(mark)) + mark + tail


def _start_of(text: str, room: int) -> str:
    for end, char in enumerate(text):
        room -= _cells(char)
        if room < 0:
            return text[:end]
    return text


def wrapped(text: str) -> str:
    """Lines after the first are indented."""
    for room in range(COLUMNS, 0, -1):  # textwrap counts characters, and some are wide
        lines = textwrap.wrap(printable(text), room, subsequent_indent="  ", break_on_hyphens=False)
        if all(width(line) <= COLUMNS for line in lines):
            break
    return "\n".join(lines)


def format_table(header: Sequence[str], rows: Rows, left: Sequence[int] = (0,)) -> str:
    """Aligned columns: those in `left` to the left, the rest to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = _widths(lines)
    lines.insert(1, ["-" * each for each in widths])
    return "\n".join(_aligned(line, widths, left) for line in lines)


def fitted_table(header: Sequence[str], rows: Rows, left: Sequence[int] = (0,)) -> str:
    """Like `format_table`, with the text in the `left` columns shortened to fit the terminal."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = _widths(lines)
    for _ in range(_total(widths) - COLUMNS):
        widest = max(left, key=widths.__getitem__)
        widths[widest] = max(widths[widest] - 1, min(widths[widest], _NARROWEST_NAME))
    lines = [[shortened(cell, room) for cell, room in zip(line, widths, strict=True)] for line in lines]
    return format_table(lines[0], lines[1:], left)


def table_with_whole_names(header: Sequence[str], rows: Rows, left: Sequence[int] = (0,)) -> str:
    """Like `format_table`. A first cell that would push its row past the edge gets a line of its own."""
    room = COLUMNS - 2 - table_width(header[1:], [row[1:] for row in rows])
    is_long = [width(printable(row[0])) > room for row in rows]
    short_rows = [["", *row[1:]] if long else row for row, long in zip(rows, is_long, strict=True)]
    titles, rule, *lines = format_table(header, short_rows, left).split("\n")
    names = [printable(row[0]) + "\n" if long else "" for row, long in zip(rows, is_long, strict=True)]
    return "\n".join([titles, rule, *(name + line for name, line in zip(names, lines, strict=True))])


def table_width(header: Sequence[str], rows: Rows) -> int:
    return _total(_widths([header, *rows]))


def _widths(lines: Rows) -> list[int]:
    return [max(map(width, column)) for column in zip(*lines, strict=True)]


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def _aligned(cells: Sequence[str], widths: Sequence[int], left: Sequence[int]) -> str:
    padded = []
    for column, (cell, room) in enumerate(zip(cells, widths, strict=True)):
        padding = " " * (room - width(cell))
        padded.append(cell + padding if column in left else padding + cell)
    return "  ".join(padded).rstrip()
