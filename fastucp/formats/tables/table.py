"""A table whose columns are known: reading its cells, and saying where a fault is."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from fastucp.errors import notify
from fastucp.formats.remarks import name_list
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.measures import POWER, factor, parse_measure
from fastucp.formats.tables.numbers import decimal_marks, is_missing, likely_mark, read_number, reads_two_ways
from fastucp.formats.tables.spellings import COLUMNS
from fastucp.model.fields import BadValue, shown

# In place of a value: a cell that says nothing, and one whose fault has been reported.
EMPTY, BAD = object(), object()
_NO_WORDS: Mapping[str, Any] = {}


@dataclass
class Column:
    header: str
    cells: list[Cell]
    key: str | None = None
    measure: str = ""
    member: str | None = None
    renamed: bool = False


@dataclass
class Table:
    """`lines` has each record's row number, or its column number if the table lies `across`."""

    label: str
    kind: str
    columns: list[Column]
    lines: list[int]
    across: bool = False
    separator: str = ""
    problems: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def get(self, key: str) -> Column | None:
        return next((column for column in self.columns if column.key == key and not column.member), None)

    def place(self, column: Column | None, index: int | None = None) -> str:
        record, attribute = ("column", "row") if self.across else ("row", "column")
        parts = [] if index is None else [f"{record} {self.lines[index]}"]
        if column and (column.header or not parts):
            parts.append(f"{attribute} {shown(column.header)}")
        return ", ".join(parts)

    def fault(self, why: object, column: Column | None = None, index: int | None = None) -> None:
        self.problems.append(": ".join(filter(None, (self.label, self.place(column, index), str(why)))))

    def note(self, message: str, column: Column | None = None) -> None:
        notify(": ".join(filter(None, (self.label, self.place(column), message))))

    def note_ignored(self) -> None:
        unread = [column for column in self.columns if not column.key]
        names = [c.header or "(no header)" for c in unread if c.header or any(v != "" for v in c.cells)]
        if names:
            what = ("row" if self.across else "column") + "s" * (len(names) > 1)
            self.note(f"ignored the {what} {name_list(names, 100)}; --columns THEIRS=OURS reads one as ours")

    def words(self, column: Column, words: Mapping[str, Any], expected: str) -> list[Any]:
        """A column whose cells are all among `words`, which may be whole numbers."""

        def read(cell: Cell) -> Any:
            whole = re.sub(r"[.,]0*(e\+?0+)?$", "", cell_text(cell), flags=re.IGNORECASE)
            if whole not in words:
                raise BadValue(f"must be {expected}, not {shown(cell)}")
            return words[whole]

        return self.values(column, read, words)

    def numbers(self, column: Column, words: Mapping[str, Any] = _NO_WORDS) -> list[Any]:
        """A column's values in the model's measure, with each of `words` standing for its value."""
        read = self.number_reader(column)
        return self.values(column, read, words) if read else [BAD] * len(self)

    def peek(self, column: Column) -> list[float | None]:
        """A column's numbers as written, without faults or notices."""
        mark = self._mark(column)
        values: list[float | None] = []
        for cell in column.cells:
            try:
                values.append(read_number(cell, mark)[0])
            except BadValue:
                values.append(None)
        return values

    def values(self, column: Column, read: Callable[[Cell], Any], words: Mapping[str, Any]) -> list[Any]:
        values = []
        for index, cell in enumerate(column.cells):
            word = cell.lower().replace("_", " ").replace("-", " ") if isinstance(cell, str) else ""
            try:
                values.append(words[word] if word in words else EMPTY if is_missing(cell) else read(cell))
            except BadValue as why:
                self.fault(why, column, index)
                values.append(BAD)
        return values

    def number_reader(self, column: Column) -> Callable[[Cell], float] | None:
        """None, with a fault, if the header's measure is of no use."""
        quantity = COLUMNS[self.kind].get(column.key or "", (POWER if column.member else None, ""))[0]
        try:
            scale = factor(column.measure, quantity) if quantity else Fraction(1)
        except BadValue as why:
            self.fault(why, column)
            return None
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
            by = factor(measure, quantity) if measure and quantity else scale
            return value * by.numerator / by.denominator

        return read

    @cached_property
    def _marks(self) -> dict[str, str]:
        textual = (None, "name", "id", "case_name", "date", "time")
        marks = decimal_marks(c for column in self.columns if column.key not in textual for c in column.cells)
        if len(marks) > 1:
            self.fault(f"both decimal marks are used, as in {marks['.']!r} and {marks[',']!r}; use one")
        return marks

    def _mark(self, column: Column) -> str | None:
        return max(self._marks) if self._marks else likely_mark(column.cells, self.separator)
