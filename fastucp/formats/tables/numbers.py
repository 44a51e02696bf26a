"""Numbers as people write them: decimal commas, thousands separators, currency signs, measures."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.measures import parse_measure
from fastucp.model.fields import BadValue, shown

_MISSING = frozenset(("", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null", "<na>", "nat"))
_LONGEST_NUMBER = 60
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("−–\u2019", "--'")
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?:\\?[$€£¥₹] ?)?(?P<late_sign>-?)(?P<digits>\d(?:[\d.,' ]*\d)?\.?|[.,]\d+)"
    r"(?P<exponent>[eE][+-]?\d+)?(?P<last_sign>-(?![a-z])|) ?(?P<measure>[a-zA-Z$€£¥₹%].*)?",
    re.ASCII,
)
_PLAIN = re.compile(r"[0-9.-]*")
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BY_MARK = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?P<by>[{other}' ])(\d{{2,3}}(?P=by))*\d{{3}})([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Written(NamedTuple):
    negative: bool
    digits: str
    exponent: str
    measure: str


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in _MISSING


def as_word(cell: Cell) -> str:
    """In the form in which words are looked up: "must run" for "Must_Run", and "1" for 1.0."""
    text = cell_text(cell).lower()
    return re.sub(r"[.,]0*(e\+?0+)?$", "", text) if text[:1].isdigit() else re.sub("[_-]", " ", text)


def split_number(text: str) -> Written | None:
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return Written(False, text, "", "")
    if len(text) > _LONGEST_NUMBER or text[:1].isalpha():
        return None
    text = text.translate(_TO_ASCII)
    in_brackets = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1] if in_brackets else text)
    if not match:
        return None
    signs = match["sign"] + match["late_sign"] + match["last_sign"] + "-" * in_brackets
    measure = match["measure"] or ""
    parsed = parse_measure(measure)
    if len(signs) > 1 or (
        measure and (parsed.unknown or not parsed.stated or (parsed.time and parsed.periods))
    ):
        return None
    return Written(signs == "-", match["digits"], match["exponent"] or "", measure)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or split_number(cell) is not None


def reads_two_ways(cell: Cell) -> bool:
    """Like 1,234 and 1.234."""
    written = split_number(cell) if isinstance(cell, str) else None
    return bool(written and not written.exponent and _TWO_WAYS.fullmatch(written.digits))


def decimal_marks(cells: Iterable[Cell]) -> dict[str, str]:
    """Each decimal mark that some cell proves, with the first such cell."""
    marks: dict[str, str] = {}
    for cell in cells:
        if (
            not isinstance(cell, str)
            or cell[:1] == "["
            or not ("," in cell or ("." in cell and "." not in marks))
        ):
            continue
        if (written := split_number(cell)) and not reads_two_ways(cell):
            possible = [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(written.digits)]
            if len(possible) == 1 or (possible and written.exponent):
                marks.setdefault(next((m for m in possible if m in written.digits), possible[0]), cell)
    return marks


def decimal_mark(proven: Collection[str], cells: Sequence[Cell], separator: str) -> str | None:
    """The mark that the table has proven, or else the likely one for a column. None if it may be either."""
    if proven:
        return max(proven)
    unsure = "" if separator == "," else "".join(str(cell) for cell in cells if reads_two_ways(cell))
    if not unsure:
        return "."
    if separator == ";" or ("," in unsure and "." in unsure):
        return None
    # Beside 950, both 1,050 and 1.050 look like thousands.
    hundreds = any(isinstance(cell, str) and len(cell) == 3 and cell.isdigit() for cell in cells)
    return "." if hundreds == ("," in unsure) else None


def plain_numbers(cells: Sequence[Cell], mark: str | None) -> list[float] | None:
    """The quick way through a column in which every cell is like 12 or -0.5."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if mark == "." and _PLAIN.fullmatch("".join(texts)):
        with suppress(ValueError):
            return list(map(float, cells))
    return None


def read_number(cell: Cell, mark: str | None) -> tuple[float, str]:
    """The value, and the measure written beside it."""
    if not isinstance(cell, str):
        return cell, ""
    if mark is None and reads_two_ways(cell):
        raise BadValue(
            f"{shown(cell)} could have a decimal mark or a thousands separator; "
            "remove the separators, or add a fourth decimal"
        )
    written = split_number(cell)
    if written is None and cell.startswith("="):
        raise BadValue(
            f"the formula {cell[:60]} was never calculated; recalculate and save it in a spreadsheet"
        )
    if written is None:
        raise BadValue(f"must be a number, not {shown(cell)}")
    mark = mark or "."
    digits = written.digits
    if not digits.replace(mark, "", 1).isdigit():
        if not _BY_MARK[mark].fullmatch(digits):
            raise BadValue(f"{shown(cell)} is not a number with {mark!r} as its decimal mark")
        digits = re.sub(rf"[^\d{mark}]", "", digits)
    value = float(digits.replace(",", ".") + written.exponent)
    return -value if written.negative else value, written.measure
