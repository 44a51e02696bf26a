"""The tables of storage, buses, lines and the other lists, which are read by their exact keys."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields, replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, TypeVar

from fastucp.errors import InputError
from fastucp.formats.tables.demand import Series
from fastucp.formats.tables.grid import Cell, Grid, Row, cell_text
from fastucp.formats.tables.headers import Headers, series_header
from fastucp.formats.tables.layout import of_even_width, without_totals
from fastucp.formats.tables.meanings import BAD, BY_PERIOD, EMPTY, STAND_INS, UNITS
from fastucp.formats.tables.nested import EVERYONE, NESTINGS, NO_ONE, Values
from fastucp.formats.tables.sections import header_kind
from fastucp.formats.tables.table import Table
from fastucp.formats.tables.values import read_column
from fastucp.model.case import ALL_LISTS
from fastucp.model.consistency import LISTS
from fastucp.model.fields import BadValue, shown
from fastucp.model.member import Member

CONTINGENCIES, PRICES = "contingencies", "commodity_prices"


def _columns(title: str) -> list[str]:
    nesting = NESTINGS.get(title)
    own = [key for key in ALL_LISTS[title].CLEANERS if not nesting or key not in nesting.fields]
    return [*own, *(nesting.columns if nesting else ())]


# Each table's title, with its columns.
LIST_KEYS = {title: _columns(title) for title in ALL_LISTS if title != UNITS}
LIST_KEYS |= {CONTINGENCIES: ["name"], PRICES: ["name", "price"]}
# Other programs' workbooks have sheets with these titles and with some of our keys.
_TELLING = {"constraints": "quantity", "budgets": "quantity", "scenarios": "series"}
_WORDS = {"of": (EVERYONE, NO_ONE), "providers": (NO_ONE,)}
_REQUIRED: dict[type[Member], dict[str, Any]] = {
    kind: {field.name: None for field in fields(kind) if field.default is MISSING}
    for kind in ALL_LISTS.values()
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
    return len(keys.intersection(LIST_KEYS[title])) >= least and (
        title not in _TELLING or _TELLING[title] in keys
    )


def read_list(title: str, grid: Grid, series: Series, problems: list[str]) -> Any:
    """The entries of the sound rows. Each takes its own out of `series`."""
    table = _list_table(title, grid, problems)
    rows: list[Values] = [{} for _ in table.lines]
    for column in (column for column in table.columns if column.key):
        words = {str(word): word for word in _WORDS.get(str(column.key), ())}
        for row, cell, value in zip(rows, column.cells, read_column(table, column), strict=True):
            if value is not EMPTY:
                row[str(column.key)] = words.get(str(cell), value)
    if title == CONTINGENCIES:
        return [row.get("name") for row in rows]
    if title == PRICES:
        return _prices(rows, series, table)
    entries = []
    for index, row in _join_groups(rows, table) if title in NESTINGS else enumerate(rows):
        own = series.pop(row.get("name", ""), {})
        entries.append(build_entry(ALL_LISTS[title], row | own, table, index))
    return [entry for entry in entries if entry]


def _prices(rows: list[Values], series: Series, table: Table) -> Values:
    prices: Values = {}
    for index, row in enumerate(rows):
        name = row.get("name", "")
        price = (row | series.pop(name, {})).get("price", BY_PERIOD)
        if not name or name in prices or price == BY_PERIOD:
            wanted = series_header(PRICES, "price", name or "NAME")
            table.fault(f"needs a name of its own, and a price or a column {wanted!r} of demand", None, index)
        prices[name] = price
    return prices


def _list_table(title: str, grid: Grid, problems: list[str]) -> Table:
    """A column of remarks is left out. One that resembles a key which the table lacks is a slip."""
    table = Table(grid.label, title, grid.separator, problems)
    header, *records = of_even_width(grid.rows, table)
    table.fill(header.cells, without_totals(records, table))
    lacking = [key for key in LIST_KEYS[title] if key not in map(_key, header.cells)]
    taken: set[str] = set()
    for column in table.columns:
        spelt = _key(column.header)
        parts = [key for key in lacking if len(spelt) > 3 and (spelt in key or key in spelt)]
        if spelt in taken:
            table.fault("is given twice", column)
        elif spelt in LIST_KEYS[title] or (title == "scenarios" and re.fullmatch("[1-9][0-9]{0,8}", spelt)):
            column.key = spelt
            taken.add(spelt)
        elif close := get_close_matches(spelt[:100], lacking, cutoff=0.7) or parts:
            table.fault(f"is no key of {title}; did you mean {close[0]!r}?", column)
        else:
            table.note(f"ignored, as it is no key of {title}", column)
    return table


def _join_groups(rows: list[Values], table: Table) -> Iterator[tuple[int, Values]]:
    nesting = NESTINGS[table.kind]
    groups: dict[Any, tuple[int, Values, list[Values]]] = {}
    for index, row in enumerate(rows):
        _, whole, parts = groups.setdefault(row.get("name"), (index, {}, []))
        parts.append({key: value for key, value in row.items() if key in nesting.columns or key.isdigit()})
        for key in row.keys() - parts[-1].keys():
            if whole.setdefault(key, row[key]) != row[key]:
                table.fault(f"differs from an earlier row of {shown(row.get('name'))}", table.get(key), index)
    for index, whole, parts in groups.values():
        try:
            joined = nesting.join(parts)
        except BadValue as why:
            table.fault(f"{shown(whole.get('name'))}: {why}", None, index)
            continue
        for key in joined.keys() & whole.keys():
            table.fault("is given for all providers and for single ones; give one", table.get(key), index)
        if not any(value is BAD for part in parts for value in part.values()):
            yield index, whole | joined


def build_entry(kind: type[Entry], values: dict[str, Any], table: Table, index: int) -> Entry | None:
    """None if a value is bad. Each fault of the model's is put to its row and column."""
    for key in kind.SERIES:
        if values.get(key) == BY_PERIOD:
            if "name" in values:
                wanted = series_header(table.kind, key, values["name"])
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
