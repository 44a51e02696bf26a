"""A table whose columns are known: what it has, where a fault is, and what to ask the user."""

import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

from fastucp.errors import notify
from fastucp.formats.tables import meanings, numbers
from fastucp.formats.tables.grid import Cell, Row, cell_text
from fastucp.formats.tables.headers import IGNORE, forms, letters
from fastucp.formats.tables.meanings import NAME, STAND_INS, TIME, YES_OR_NO, Meaning
from fastucp.formats.tables.numbers import as_word, is_missing, is_number, read_number, split_number
from fastucp.model.fields import BadValue
from fastucp.model.wording import name_some

_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d+")
_MOST_COLUMNS_NAMED = 40
_LONGEST_HEADER_SHOWN = 200


class Unreadable(Exception):
    """Reading can't go on, for a fault that is in the table's problems."""


@dataclass(eq=False)
class Column:
    """`position` counts from 1. A column is `renamed` if the user said what it means, or gave its value."""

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
    def shown_measure(self) -> str:
        """The measure beside its first number, as in "455 kW", or else the header's."""
        first = next(filter(None, (split_number(cell_text(cell)) for cell in self.cells)), None)
        return (first and first.measure) or self.measure

    @property
    def is_numeric(self) -> bool:
        return any(is_number(cell) and not _DOTTED_DATE.fullmatch(str(cell)) for cell in self.cells)

    @property
    def answers(self) -> set[bool] | None:
        """Which of yes and no it holds; None if it holds anything else."""
        words = {as_word(cell) for cell in set(self.cells) if not is_missing(cell)}
        return {YES_OR_NO[word] for word in words} if words <= YES_OR_NO.keys() else None

    @cached_property
    def marks(self) -> dict[str, str]:
        return numbers.decimal_marks(dict.fromkeys(self.cells))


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
    titles: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def fill(self, titles: Sequence[Cell], records: list[Row]) -> None:
        """Take every column that has a title or a value. None has a key yet."""
        self.lines = [record.number for record in records]
        columns = zip_longest(titles, *(record.cells for record in records), fillvalue="")
        for position, (title, *cells) in enumerate(columns, 1):
            if title != "" or any(cell != "" for cell in cells):
                self.columns.append(Column(cell_text(title), cells, position))

    def sort(self, order: list[int]) -> None:
        self.lines = [self.lines[index] for index in order]
        for column in self.columns:
            column.cells = [column.cells[index] for index in order]

    def get(self, key: str) -> Column | None:
        return next((column for column in self.columns if column.key == key and not column.member), None)

    def all(self, *keys: str | None) -> list[Column]:
        return [column for key in keys for column in self.columns if column.key == key]

    def has(self, key: str) -> bool:
        """Whether some column gives the key, if only in another way."""
        return any(map(self.get, (key, *STAND_INS.get(key, ()))))

    def meaning(self, column: Column) -> Meaning:
        return meanings.meaning_of(self.kind, column.key or "", column.member is not None)

    def unread(self) -> list[Column]:
        """The columns of numbers that have no meaning yet."""
        return [column for column in self.all(None) if column.is_numeric]

    def unread_like(self, pattern: str) -> list[Column]:
        """Those that hold more than zeros, and whose headers have the pattern in them."""
        named = [each for each in self.all(None) if each.header and re.search(pattern, each.spelt)]
        return list(filter(self.largest, named))

    @cached_property
    def is_exact(self) -> bool:
        """Written by fastucp, or a list from Python: there is nothing to doubt or to explain."""
        headers = [column.header for column in self.columns if column.position]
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

    def flag(self, readings: Mapping[Column, str]) -> str:
        """The flag that gives these columns these meanings, ready to paste."""
        pairs = []
        for column, ours in readings.items():
            header = re.sub(r"[='\s]+", " ", column.header).strip()  # only its letters and digits must match
            is_shared = sum(column.spelt in forms(other.header) for other in self.columns) > 1
            by_name = header and header.isprintable() and not is_shared
            pairs.append(f"{header if by_name else column.position}={ours}")
        value = shlex.quote(",".join(pairs))
        return f"--columns={value}" if value.lstrip("'").startswith("-") else f"--columns {value}"

    def ask(
        self, why: str, column: Column, *readings: str | Mapping[Column, str], or_else: str = IGNORE
    ) -> None:
        """Stop, with a flag for each likely reading: a meaning of this column, or meanings of several.

        A reading that would drop a cost or a rule if the doubt is founded gets no flag, only `or_else`.
        """
        flags = [self.flag({column: each} if isinstance(each, str) else each) for each in readings]
        otherwise = or_else and f"or else map the column to {or_else!r}"
        self.fault(
            "; ".join(filter(None, (why, f"pass {' or '.join(flags)}" * bool(flags), otherwise))), column
        )

    def note_reading(self) -> None:
        """Show what was understood, and what was left out."""
        read = [self._reading(column) for column in self.columns if column.key not in (None, IGNORE)]
        if read and not self.is_exact:
            self.note(f"read as: {name_some(read, _MOST_COLUMNS_NAMED)}")
        if left_out := [str(column) for column in self.columns if not column.key]:
            what = ("row" if self.across else "column") + "s" * (len(left_out) > 1)
            named = name_some(left_out, 100)
            self.note(f"ignored the {what} {named}; --columns THEIRS=OURS reads one as ours")

    def _reading(self, column: Column) -> str:
        measure = (
            None if column.key in meanings.CALENDAR_KEYS else column.measure or self.meaning(column).quantity
        )
        name = column.key if column.header == column.key else f"{column} = {column.key}"
        return f"{name} ({measure})" if measure else str(name)

    def peek(self, column: Column) -> list[float | None]:
        """A column's numbers as written, without faults or notices."""
        mark = numbers.decimal_mark(self.marks() or column.marks, column.cells, self.separator)
        if plain := numbers.plain_numbers(column.cells, mark):
            return list(plain)
        found: dict[Cell, float] = {}
        for cell in set(column.cells):
            with suppress(BadValue):
                found[cell] = read_number(cell, mark)[0]
        return list(map(found.get, column.cells))

    def largest(self, column: Column) -> float:
        return max(map(abs, filter(None, self.peek(column))), default=0.0)

    def marks(self) -> dict[str, str]:
        """Each decimal mark that the numbers with a meaning prove, with a cell that shows it."""
        numeric = [c for c in self.columns if c.key and self.meaning(c).holds not in (NAME, TIME)]
        return {mark: cell for column in reversed(numeric) for mark, cell in column.marks.items()}

    @cached_property
    def settled_marks(self) -> dict[str, str]:
        """Those that hold once the reading of values has begun."""
        if len(marks := self.marks()) > 1:
            self.fault(f"both decimal marks are used, as in {marks['.']!r} and {marks[',']!r}; use one")
        return marks
