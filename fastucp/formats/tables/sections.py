"""Finding the tables in a grid: where each begins, what it holds, and which way it lies."""

from dataclasses import dataclass, field, replace

from fastucp.formats.tables.grid import Cell, Grid, Row, cell_text
from fastucp.formats.tables.headers import Headers, letters
from fastucp.formats.tables.meanings import CALENDAR_KEYS, DEMAND, SIDE_KEYS, TIME_KEYS, UNITS, WEAK_KEYS
from fastucp.formats.tables.numbers import is_missing, is_number
from fastucp.formats.tables.stamps import is_stamp

_WIDEST_SCAN = 200


@dataclass
class Section:
    """`rows` begin with the header, unless the table lies `across`, with a header at each row's start."""

    grid: Grid
    kind: str
    across: bool
    rows: list[Row]
    above: list[Row] = field(default_factory=list)


def find_sections(grid: Grid, headers: Headers) -> list[Section]:
    header_kinds = [header_kind(row, headers) for row in grid.rows]
    # A header with no values below is a title.
    for index, row in reversed(list(enumerate(grid.rows))):
        if header_kinds[index] and any(header_kinds[index + 1 : index + 2]):
            header_kinds[index] = None
        elif header_kinds[index] and len(row.filled) == 1 and index + 1 < len(grid.rows):
            below = grid.rows[index + 1]
            if len(below.filled) > 1 and (grid.separator != "," or not is_number(below.label)):
                header_kinds[index] = None
    sought_across = [kind for kind in (UNITS, DEMAND) if kind not in header_kinds]

    sections: list[Section] = []
    above: list[Row] = []
    for row, kind in zip(grid.rows, header_kinds, strict=True):
        last = sections[-1] if sections else None
        pending = last.rows if last else above
        if kind and last and not last.across and last.rows[0].cells == row.cells:
            continue  # the header again, on a new page
        if kind:
            sections.append(Section(grid, kind, False, [row], [] if last else above))
            continue
        kind = _label_kind(row, sought_across, headers)
        if kind and not (last and last.kind == kind):
            start = _start_across(pending, row, kind, headers, guess=last is None)
            if last is None or last.across or [*pending[start:], row][0].after_gap:
                sections.append(Section(grid, kind, True, [*pending[start:], row], [] if last else above))
                del pending[start:]
                continue
        pending.append(row)
    return sections


def side_by_side(section: Section, headers: Headers, needs_demand: bool) -> tuple[Section, Section | None]:
    """Part a table of units from hours and demand that stand beside it."""
    header = section.rows[0].cells
    keys = [None if headers.key(cell, UNITS) else headers.key(cell, DEMAND) for cell in header]
    if section.across or "demand" not in keys or not any(key in TIME_KEYS for key in keys):
        return section, None
    of_demand = {index for index, key in enumerate(keys) if key}

    def part(is_demand: bool) -> list[Row]:
        # Blanks keep each column's position.
        rows = (
            replace(row, cells=[c if (i in of_demand) == is_demand else "" for i, c in enumerate(row.cells)])
            for row in section.rows
        )
        return [row for row in rows if row.filled]

    units, demand = part(False), part(True)
    if len(units) == len(demand) and not needs_demand:  # H and Pd may be a unit's inertia and its bus's load
        return section, None
    return replace(section, rows=units), Section(section.grid, DEMAND, False, demand)


def bare_units(grid: Grid) -> Section | None:
    """A unit table with unknown headers or none, whose columns the user names by position."""
    first = next((i for i, row in enumerate(grid.rows) if any(map(is_number, row.filled))), None)
    if first is None:
        return None
    above = grid.rows[:first]
    has_header = above and len(above[-1].filled) > 1
    header = above.pop() if has_header else Row(0, [""] * len(grid.rows[first].cells))
    return Section(grid, UNITS, False, [header, *grid.rows[first:]], above)


def bare_demand(grid: Grid, headers: Headers) -> Section | None:
    """A demand table with unknown headers or none, in a grid that is known to be meant as one."""
    first = next((i for i, row in enumerate(grid.rows) if _is_data(row)), None)
    if first is None:
        return None
    above, rows = grid.rows[:first], grid.rows[first:]
    if len(rows) > 1 and headers.key(rows[0].label, DEMAND) in CALENDAR_KEYS:  # Hour, 1, 2, 3
        by_zone = letters(cell_text(rows[0].label)).startswith("bus") or not _is_time(rows[1].label)
        return Section(grid, DEMAND, by_zone or len(rows) == 2, rows, above)
    width = len(rows[0].filled)
    counted = above and all(cell_text(cell)[-1].isdigit() for cell in above[-1].filled)
    if counted and len(rows) == 1 and 2 < width == len(above[-1].filled):  # H1, H2, H3 over one row
        rows.insert(0, above.pop())
    elif above and len(above[-1].filled) in (width, max(width - 1, 2)):
        return Section(grid, DEMAND, False, [above[-1], *rows], above[:-1])
    if len(rows) == 1 or (len(rows) == 2 and width > 2):
        if is_number(rows[-1].label):
            rows = [Row(row.number, ["", *row.cells]) for row in rows]
        return Section(grid, DEMAND, True, rows, above)
    return Section(grid, DEMAND, False, [Row(0, [""] * rows[0].width), *rows], above)


def _is_time(cell: Cell) -> bool:
    return is_number(cell) or is_stamp(cell)


def _is_data(row: Row) -> bool:
    cells = row.filled
    if len(cells) == 1:  # a spoilt first value must not pass for a header
        text = cell_text(cells[0])
        return is_number(text) or is_missing(text) or (" " not in text and text[0] in "#=0123456789")
    timed = is_stamp(cells[0]) or (cell_text(cells[0])[-1].isdigit() and is_number(cells[-1]))
    return timed or is_number(cells[0]) or sum(map(is_number, cells)) * 2 > len(cells)


def header_kind(row: Row, headers: Headers) -> str | None:
    cells = row.filled[:_WIDEST_SCAN]
    numbers = sum(
        not isinstance(cell, str) or (cell[0].isdigit() and not cell[-4:].isalpha()) for cell in cells
    )
    if numbers * 2 >= len(cells) or numbers > 3:
        return None
    of_units, of_demand = (
        {headers.key(cell, kind) for cell in cells} - {None, *SIDE_KEYS} for kind in (UNITS, DEMAND)
    )
    is_demand = bool({"demand", "buses.demand"} & of_demand) and len(of_demand) > numbers
    # A demand table may carry a "min" and a "max" of its own.
    if len(of_units) > max(numbers, 2 if is_demand else 1) and not of_units <= WEAK_KEYS:
        return UNITS
    return DEMAND if is_demand else None


def _label_kind(row: Row, kinds: list[str], headers: Headers) -> str | None:
    for kind in kinds:
        key = headers.key(row.label, kind)
        telling = key == "demand" if kind == DEMAND else key and key not in WEAK_KEYS and key not in SIDE_KEYS
        if telling and any(map(is_number, row.cells)):
            return kind
    return None


def _start_across(before: list[Row], row: Row, kind: str, headers: Headers, guess: bool) -> int:
    """Where in `before` the table that holds `row` begins."""
    start = len(before)
    while start:
        other = before[start - 1]
        labelled = headers.key(other.label, kind) and len(other.filled) > 1
        if not labelled and not (guess and other.width == row.width):
            break
        start -= 1
    return start
