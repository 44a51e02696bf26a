"""The tables of storage, buses, lines and the other lists, which are read by their exact keys."""

import re
from dataclasses import MISSING, fields, replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, TypeVar

from fastucp.errors import InputError
from fastucp.formats.tables.demand import Series
from fastucp.formats.tables.grid import Cell, Grid, Row, cell_text
from fastucp.formats.tables.headers import Headers
from fastucp.formats.tables.layout import of_even_width, without_totals
from fastucp.formats.tables.meanings import BAD, BY_PERIOD, EMPTY, STAND_INS, UNITS
from fastucp.formats.tables.sections import header_kind
from fastucp.formats.tables.table import Table
from fastucp.formats.tables.values import read_column
from fastucp.model.consistency import LISTS
from fastucp.model.fields import shown
from fastucp.model.member import Member

CONTINGENCIES = "contingencies"
# Each table's title, with its columns.
LIST_KEYS = {title: list(kind.CLEANERS) for title, kind in LISTS.items() if title != UNITS}
LIST_KEYS[CONTINGENCIES] = ["name"]
_REQUIRED: dict[type[Member], dict[str, Any]] = {
    kind: {field.name: None for field in fields(kind) if field.default is MISSING} for kind in LISTS.values()
}

Entry = TypeVar("Entry", bound=Member)


def split_lists(grids: list[Grid], headers: Headers) -> tuple[list[Grid], list[tuple[str, Grid]]]:
    """The grids without the lists, and each list by its title: a sheet's name, or a line above the header."""
    rest = []
    lists = []
    for grid in grids:
        if found := _list_in_sheet(grid):
            lists.append(found)
            continue
        rest.append(replace(grid, rows=[]))
        rows = rest[-1].rows
        for row, below in zip_longest(grid.rows, grid.rows[1:]):
            if below and len(row.filled) <= 2 and _is_title(row, below):
                title = _title(row.label)
                rows = []
                lists.append((title, replace(grid, label=f"{grid.label}, {title}", rows=rows)))
                continue
            if rows and rows is not rest[-1].rows and row.after_gap and header_kind(row, headers):
                rows = rest[-1].rows
            rows.append(row)
    return rest, lists


def _list_in_sheet(grid: Grid) -> tuple[str, Grid] | None:
    """A sheet is known by its name, or else by having only one list's keys and all that it requires."""
    for start, row in enumerate(grid.rows[:10] if grid.sheet else ()):
        keys = set(map(_key, row.filled))
        for title, known in LIST_KEYS.items():
            required = _REQUIRED[LISTS[title]].keys() if title in LISTS else set()
            is_named = _title(grid.sheet) == title and _is_header(row, title)
            if is_named or (len(required) > 2 and required <= keys <= set(known)):
                return title, replace(grid, rows=grid.rows[start:])
    return None


def _key(cell: Cell) -> str:
    return re.sub(r"[\s-]+", "_", cell_text(cell).lower().strip("#[]: "))


def _title(cell: Cell) -> str:
    key = _key(cell)
    return next((title for title in LIST_KEYS if title in (f"{key}s", f"{key}es")), key)


def _is_title(row: Row, below: Row) -> bool:
    stands_apart = row.after_gap or row.number == 1 or len(below.filled) > 1
    return stands_apart and _is_header(below, _title(row.label))


def _is_header(row: Row, title: str) -> bool:
    """Other programs' sheets have such titles too, but not our keys."""
    if title not in LIST_KEYS:
        return False
    keys = {_key(cell_text(cell).partition("(")[0]) for cell in row.filled}
    least = min(len(keys), len(LIST_KEYS[title]), 2) if "name" in keys else 3
    return len(keys.intersection(LIST_KEYS[title])) >= least


def read_list(title: str, grid: Grid, series: Series, problems: list[str]) -> list[Any]:
    """The entries of the sound rows. Each takes its own out of `series`."""
    table = _list_table(title, grid, problems)
    columns = {str(column.key): read_column(table, column) for column in table.columns if column.key}
    rows = [
        {key: values[i] for key, values in columns.items() if values[i] is not EMPTY}
        for i in range(len(table))
    ]
    if title == CONTINGENCIES:
        return [row.get("name") for row in rows]
    numbered = _join_groups(rows, table) if "units" in LIST_KEYS[title] else list(enumerate(rows))
    entries = []
    for index, row in numbered:
        own = series.pop(row.get("name", ""), {})
        entries.append(build_entry(LISTS[title], row | own, table, index))
    return [entry for entry in entries if entry]


def _list_table(title: str, grid: Grid, problems: list[str]) -> Table:
    """A column of remarks is left out. One that resembles a key which the table lacks is a slip."""
    table = Table(grid.label, title, grid.separator, problems)
    header, *records = of_even_width(grid.rows, table)
    table.fill(header.cells, without_totals(records, table))
    lacking = [key for key in LIST_KEYS[title] if key not in map(_key, header.cells)]
    for column in table.columns:
        spelt = _key(column.header)
        parts = [key for key in lacking if len(spelt) > 3 and (spelt in key or key in spelt)]
        if table.get(spelt):
            table.fault("is given twice", column)
        elif spelt in LIST_KEYS[title]:
            column.key = spelt
        elif close := get_close_matches(spelt[:100], lacking, cutoff=0.7) or parts:
            table.fault(f"is no key of {title}; did you mean {close[0]!r}?", column)
        else:
            table.note(f"ignored, as it is no key of {title}", column)
    return table


def _join_groups(rows: list[dict[str, Any]], table: Table) -> list[tuple[int, dict[str, Any]]]:
    """A zone or crew has a row for each of its units. Its other values need stand in only one."""
    groups: dict[Any, tuple[int, dict[str, Any]]] = {}
    for index, row in enumerate(rows):
        _, group = groups.setdefault(row.get("name"), (index, {"units": []}))
        for key, value in row.items():
            if key == "units":
                group[key].append(value)
            elif group.setdefault(key, value) != value:
                table.fault(f"differs from an earlier row of {shown(row.get('name'))}", table.get(key), index)
    return list(groups.values())


def build_entry(kind: type[Entry], values: dict[str, Any], table: Table, index: int) -> Entry | None:
    """None if a value is bad. Each fault of the model's is put to its row and column."""
    for key in kind.SERIES:
        if values.get(key) == BY_PERIOD:
            wanted = f"{'' if table.kind == UNITS else f'{table.kind}.'}{key}:{values.get('name')}"
            if "name" in values:
                table.fault(f"the demand table has no column {wanted!r}", table.get(key), index)
            values[key] = BAD
    spoilt = {key for key, value in values.items() if value is BAD}
    sound = {key: value for key, value in values.items() if key not in spoilt} if spoilt else values
    try:
        entry = kind(**(_REQUIRED[kind] | sound))
    except InputError as error:
        for problem in error.problems:
            key, _, why = problem.removeprefix(f"{kind.LABEL} {shown(values.get('name'))}, ").partition(": ")
            column = next(filter(None, map(table.get, (key, *STAND_INS.get(key, ())))), None)
            if key not in spoilt:
                table.fault(why if column else f"{key}: {why}", column, index)
        return None
    return None if spoilt else entry
