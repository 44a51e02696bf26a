"""A table whose columns are known: reading its cells, and saying where a fault is."""

import math
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import zip_longest
from typing import Any

from fastucp.errors import notify
from fastucp.formats.tables.grid import Cell, Row, cell_text
from fastucp.formats.tables.headers import IGNORE, letters
from fastucp.formats.tables.measures import POWER, factor, is_share, parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.numbers import (
    decimal_marks,
    is_missing,
    is_number,
    likely_mark,
    plain_numbers,
    read_number,
    reads_two_ways,
)
from fastucp.formats.tables.spellings import CALENDAR_KEYS, COLUMNS, SIZED_KEYS, STAND_INS
from fastucp.model.fields import BadValue, shown
from fastucp.model.wording import name_some

# In place of a value: a cell that says nothing, and one whose fault has been reported.
EMPTY, BAD = object(), object()
# The cell of an entry whose values stand in the demand table.
BY_PERIOD = "by period"
YES_OR_NO = {
    **dict.fromkeys(("1", "yes", "y", "true", "on", "x"), True),
    **dict.fromkeys(("0", "no", "n", "false", "off"), False),
}
NAME_KEYS = ("name", "fuel", "bus", "from_bus", "to_bus", "units")
_TEXT_KEYS = (None, *NAME_KEYS, "id", "case_name", "date", "time", "start", "end")
_NO_WORDS: Mapping[str, Any] = {}
_MOST_COLUMNS_NAMED = 40
_LONGEST_HEADER_SHOWN = 200

Reader = Callable[[Cell], Any]


class Share(float):
    """A value that is still to be multiplied by the unit's p_max, or by the demand."""

    def of(self, whole: float) -> float:
        return float(f"{self * whole:.15g}")  # 7% of 100 is 7, not 7.000000000000001


@dataclass(eq=False)
class Column:
    """`position` counts from 1. A column is `renamed` if the user said what it means."""

    header: str
    cells: list[Cell]
    position: int
    key: str | None = None
    measure: str = ""
    member: str | None = None
    renamed: bool = False

    def __str__(self) -> str:
        return repr(self.header[:_LONGEST_HEADER_SHOWN]) if self.header else f"no. {self.position}"

    @cached_property
    def spelt(self) -> str:
        return letters(self.header)

    @property
    def is_numeric(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def answers(self) -> set[bool] | None:
        """Which of yes and no it holds; None if it holds anything else."""
        words = {_whole(cell).lower() for cell in set(self.cells) if not is_missing(cell)}
        return {YES_OR_NO[word] for word in words} if words <= YES_OR_NO.keys() else None

    def names(self) -> list[Any]:
        return [name_from_cell(cell) or EMPTY for cell in self.cells]


@dataclass
class Table:
    """`lines` has each record's row number, or its column number if the table lies `across`."""

    label: str
    kind: str
    separator: str
    problems: list[str]
    across: bool = False
    columns: list[Column] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    period_hours: float = 1.0

    def __len__(self) -> int:
        return len(self.lines)

    def fill(self, titles: Sequence[Cell], records: list[Row]) -> None:
        """Take every column that has a title or a value. None has a key yet."""
        self.lines = [record.number for record in records]
        columns = zip_longest(titles, *(record.cells for record in records), fillvalue="")
        for position, (title, *cells) in enumerate(columns, 1):
            if title != "" or any(cell != "" for cell in cells):
                self.columns.append(Column(cell_text(title), cells, position))

    def get(self, key: str) -> Column | None:
        return next((column for column in self.columns if column.key == key and not column.member), None)

    def has(self, key: str) -> bool:
        """Whether some column gives the key, if only in another way."""
        return any(map(self.get, (key, *STAND_INS.get(key, ()))))

    def unread(self) -> list[Column]:
        """The columns of numbers that have no meaning yet."""
        return [column for column in self.columns if not column.key and column.is_numeric]

    def unread_like(self, pattern: str) -> list[Column]:
        """Those that hold more than zeros, and whose headers have the pattern in them."""
        named = [each for each in self.unread() if each.header and re.search(pattern, each.spelt)]
        return list(filter(self.largest, named))

    @cached_property
    def is_exact(self) -> bool:
        """Written by fastucp, or a list from Python: there is nothing to doubt or to explain."""
        headers = [column.header for column in self.columns]
        saved = {"shutdown_cost_per_mw", "cost_quadratic"} <= {*headers} or "case_name" in headers
        return saved or (headers == ["demand"] and not self.separator)

    def place(self, column: Column | None, index: int | None = None) -> str:
        record, attribute = ("column", "row") if self.across else ("row", "column")
        parts = [] if index is None else [f"{record} {self.lines[index]}"]
        if column and (column.header or not parts):
            parts.append(f"{attribute} {column}")
        return ", ".join(parts)

    def fault(self, why: object, column: Column | None = None, index: int | None = None) -> None:
        self.problems.append(": ".join(filter(None, (self.label, self.place(column, index), str(why)))))

    def note(self, message: str, column: Column | None = None) -> None:
        notify(": ".join(filter(None, (self.label, self.place(column), message))))

    def flag(self, meanings: Mapping[Column, str]) -> str:
        """The flag that gives these columns these meanings, ready to paste."""
        headers = [column.header for column in self.columns]
        pairs = []
        for column, ours in meanings.items():
            header = re.sub(r"[='\s]+", " ", column.header).strip()  # only its letters and digits must match
            by_name = header and header.isprintable() and headers.count(column.header) == 1
            pairs.append(f"{header if by_name else column.position}={ours}")
        value = shlex.quote(",".join(pairs))
        return f"--columns={value}" if value.lstrip("'").startswith("-") else f"--columns {value}"

    def ask(self, why: str, column: Column, *readings: str | Mapping[Column, str], cure: str = "") -> None:
        """Stop, with a flag for each reading: a meaning of this column, or meanings of several.

        `cure` is what to do to the table if no flag can give the right reading.
        """
        flags = [self.flag({column: each} if isinstance(each, str) else each) for each in readings]
        first = cure and f"{cure}, or if the values are right as they stand "
        self.fault(f"{why}; {first}pass {' or '.join(flags)}", column)

    def note_reading(self) -> None:
        """Show what was understood, and what was left out."""
        read = [self._meaning(column) for column in self.columns if column.key not in (None, IGNORE)]
        if read and not self.is_exact:
            self.note(f"read as: {name_some(read, _MOST_COLUMNS_NAMED)}")
        if left_out := [str(column) for column in self.columns if not column.key]:
            what = ("row" if self.across else "column") + "s" * (len(left_out) > 1)
            named = name_some(left_out, 100)
            self.note(f"ignored the {what} {named}; --columns THEIRS=OURS reads one as ours")

    def _meaning(self, column: Column) -> str:
        measure = None if column.key in CALENDAR_KEYS else column.measure or self._quantity(column)
        name = column.key if column.header == column.key else f"{column} = {column.key}"
        return f"{name} ({measure})" if measure else str(name)

    def _quantity(self, column: Column) -> str | None:
        is_power = column.member and column.key in ("p_min", "p_max", "renewable_min")
        return COLUMNS.get(self.kind, {}).get(column.key or "", (POWER if is_power else None, ""))[0]

    def words(self, column: Column, words: Mapping[str, Any], expected: str) -> list[Any]:
        """A column whose cells are all among `words`, which may be whole numbers."""

        def read(cell: Cell) -> Any:
            whole = _whole(cell)
            if whole not in words:
                raise BadValue(f"must be {expected}, not {shown(cell)}")
            return words[whole]

        return self.values(column, read, words)

    def numbers(self, column: Column, words: Mapping[str, Any] = _NO_WORDS) -> list[Any]:
        """A column's values in the model's measure, with each of `words` standing for its value."""
        read = self.number_reader(column)
        if not column.measure and (plain := plain_numbers(column.cells, self._mark(column))):
            return plain
        return self.values(column, read, words)

    def peek(self, column: Column) -> list[float | None]:
        """A column's numbers as written, without faults or notices."""
        mark = self._mark(column)
        found: dict[Cell, float] = {}
        for cell in set(column.cells):
            with suppress(BadValue):
                found[cell] = read_number(cell, mark)[0]
        return list(map(found.get, column.cells))

    def largest(self, column: Column) -> float:
        return max(map(abs, filter(None, self.peek(column))), default=0.0)

    def values(self, column: Column, read: Reader, words: Mapping[str, Any] = _NO_WORDS) -> list[Any]:
        known: dict[Cell, Any] = {}
        for index, cell in enumerate(column.cells):
            if cell in known:
                continue
            word = cell.lower().replace("_", " ").replace("-", " ") if words and isinstance(cell, str) else ""
            try:
                known[cell] = words[word] if word in words else EMPTY if is_missing(cell) else read(cell)
            except BadValue as why:
                self.fault(why, column, index)
        return [known.get(cell, BAD) for cell in column.cells]

    def number_reader(self, column: Column, quantity: str | None = None) -> Reader:
        """If the header's measure is of no use, that is one fault, and every cell reads as BAD."""
        quantity = quantity or self._quantity(column)
        sized = column.key in (*SIZED_KEYS, "reserve") and not column.member

        @cache
        def conversion(measure: str) -> tuple[int, int, type[float]]:
            if not quantity:
                return 1, 1, float
            if not (scale := factor(measure, quantity, sized, self.period_hours)):
                raise BadValue(f"{shown(measure)} can't be turned into {quantity}")
            return scale.numerator, scale.denominator, Share if is_share(measure, quantity) else float

        try:
            conversion(column.measure)
        except BadValue as why:
            cure = "convert the values and correct the header"
            self.ask(str(why), column, f"{column.key} ({quantity})", cure=cure)
            return lambda cell: BAD
        if quantity and parse_measure(column.measure).unknown:
            self.note(f"{shown(column.measure)} is no known measure; read as {quantity}", column)
        mark = self._mark(column)
        if not self._marks and mark and self.separator != ",":
            for cell in [cell for cell in column.cells if reads_two_ways(cell)][:1]:
                self.note(f"{shown(cell)} is read as {read_number(cell, mark)[0]:g}", column)

        def read(cell: Cell) -> float:
            value, measure = read_number(cell, mark)
            if measure and not quantity:
                raise BadValue(f"must be a plain number, not {shown(cell)}")
            if not math.isfinite(value):
                raise BadValue(f"must be a finite number, not {shown(cell)}")
            times, over, kind = conversion(measure or column.measure)
            return kind(value * times / over)

        return read

    @cached_property
    def _marks(self) -> dict[str, str]:
        numeric = (column for column in self.columns if column.key not in _TEXT_KEYS)
        marks = decimal_marks(cell for column in numeric for cell in dict.fromkeys(column.cells))
        if len(marks) > 1:
            self.fault(f"both decimal marks are used, as in {marks['.']!r} and {marks[',']!r}; use one")
        return marks

    def _mark(self, column: Column) -> str | None:
        return max(self._marks) if self._marks else likely_mark(column.cells, self.separator)


def _whole(cell: Cell) -> str:
    """1 for 1.0 and 1,00."""
    return re.sub(r"[.,]0*(e\+?0+)?$", "", cell_text(cell), flags=re.IGNORECASE)
