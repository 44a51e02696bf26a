"""A column's cells as values in the model's measures, by what its meaning says that they hold."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NoReturn

from fastucp.errors import InputError
from fastucp.formats.json_text import parse_json
from fastucp.formats.tables import meanings, numbers
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.meanings import BAD, CHOICE, CURVE, EMPTY, EQUATION, NAME, NUMBER, TIME
from fastucp.formats.tables.measures import factor, is_share, parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.numbers import as_word, decimal_mark, is_missing, plain_numbers, read_number
from fastucp.formats.tables.table import Column, Table
from fastucp.model.curves import without_rounding_dents
from fastucp.model.fields import BadValue, number, shown
from fastucp.model.stamps import clean_start

_TERM = re.compile(r"([+-]|^)((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)?(\*?p(?:\^2|\*\*2|²)?)?")


class Share(float):
    """A value that is still to be multiplied by the unit's p_max, or by the demand."""

    def of(self, whole: float) -> float:
        return float(f"{self * whole:.15g}")  # 7% of 100 is 7, not 7.000000000000001


def added(first: Any, second: Any) -> Any:
    """The sum of two values, of which either may be EMPTY or BAD."""
    if first is EMPTY or second is EMPTY:
        return second if first is EMPTY else first
    return first + second if isinstance(first, float) and isinstance(second, float) else BAD


def read_column(table: Table, column: Column) -> list[Any]:
    """One value a row: a clean one, EMPTY or BAD."""
    meaning = table.meaning(column)
    if meaning.holds == NAME:
        return [name_from_cell(cell) or EMPTY for cell in column.cells]
    if meaning.holds == NUMBER or meaning.quantity:
        return _numbers(table, column)
    readers: dict[str, Callable[[Cell], Any]] = {
        CHOICE: lambda cell: _refuse(cell, meaning.choices),
        CURVE: lambda cell: _curve(table, column, cell),
        EQUATION: _polynomial,
        TIME: lambda cell: clean_start(name_from_cell(cell)),
    }
    return _each_cell(table, column, readers[meaning.holds])


def _each_cell(table: Table, column: Column, read: Callable[[Cell], Any]) -> list[Any]:
    """`read` gets the cells that are neither empty nor one of the column's words."""
    words = table.meaning(column).words
    known: dict[Cell, Any] = {}
    for index, cell in enumerate(column.cells):
        if cell in known:
            continue
        word = as_word(cell) if words else ""
        try:
            known[cell] = words[word] if word in words else EMPTY if is_missing(cell) else read(cell)
        except BadValue as why:
            table.fault(why, column, index)
    return [known.get(cell, BAD) for cell in column.cells]


def _numbers(table: Table, column: Column) -> list[Any]:
    meaning = table.meaning(column)
    quantity = meaning.quantity
    least, most = meaning.bounds
    sized = column.key in (*meanings.SIZED_KEYS, "reserve") and not column.member

    @cache
    def conversion(measure: str) -> tuple[int, int, type[float]]:
        if not quantity:
            return 1, 1, float
        if not (scale := factor(measure, quantity, sized, table.period_hours)):
            raise BadValue(f"{shown(measure)} can't be turned into {quantity}")
        return scale.numerator, scale.denominator, Share if is_share(measure, quantity) else float

    def read(cell: Cell) -> Any:
        if (column.key == "startup_cost" or table.kind not in meanings.COLUMNS) and _is_nested(cell):
            return _nested(cell)
        value, measure = read_number(cell, mark)
        if measure and not quantity and not _is_ours(measure):
            _refuse(cell, "a plain number")
        if not math.isfinite(value):
            _refuse(cell, "a finite number")
        times, over, kind = conversion(measure or column.measure)
        return kind(number(value * times / over, least, most))

    try:
        conversion(column.measure)
    except BadValue as why:  # one fault for the header, not one for each cell
        table.ask(
            f"{why}; convert the values and correct the header", column, or_else=f"{column.key} ({quantity})"
        )
        return [BAD] * len(table)
    if quantity and parse_measure(column.measure).unknown:
        table.note(f"{shown(column.measure)} is no known measure; read as {quantity}", column)
    mark = decimal_mark(table.settled_marks, column.cells, table.separator)
    if not table.settled_marks and mark and table.separator != ",":
        for cell in [cell for cell in column.cells if numbers.reads_two_ways(cell)][:1]:
            table.note(f"{shown(cell)} is read as {read_number(cell, mark)[0]:g}", column)
    plain = None if column.measure else plain_numbers(column.cells, mark)
    return plain if plain and least <= min(plain) and max(plain) <= most else _each_cell(table, column, read)


def _is_ours(measure: str) -> bool:
    parsed = parse_measure(measure)
    return parsed.plain and {parsed.power, parsed.time, parsed.money} <= {None, 1}


def _polynomial(cell: Cell) -> dict[str, float]:
    text = re.sub("pg|x", "p", cell_text(cell).lower().replace(" ", "").replace("−", "-"))
    matches = [match for match in _TERM.finditer(text) if match[2] or match[3]]
    if "".join(match[0] for match in matches) != text:
        _refuse(cell, "like 130 + 21P + 0.01P^2")
    terms = dict.fromkeys(meanings.TERM_KEYS, 0.0)
    for sign, coefficient, variable in (match.groups("") for match in matches):
        power = 0 if not variable else 1 if variable.endswith("p") else 2
        terms[meanings.TERM_KEYS[power]] += float(sign + (coefficient or "1"))
    return terms


def _curve(table: Table, column: Column, cell: Cell) -> Any:
    points = _nested(cell)
    with suppress(TypeError, ValueError, OverflowError):  # the unit says what is wrong with its points
        if hull := without_rounding_dents(points):
            table.note(f"{shown(cell)} is convex but for rounding; its convex hull is used", column)
            return hull
    return points


def _is_nested(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(("[", "{"))


def _nested(cell: Cell) -> Any:
    """A curve, written as in a JSON case."""
    try:
        return parse_json(str(cell) if _is_nested(cell) else "")
    except InputError:
        _refuse(cell, "as in JSON, like [[10, 250], [50, 900]]")


def _refuse(cell: Cell, expected: str) -> NoReturn:
    raise BadValue(f"must be {expected}, not {shown(cell)}")
