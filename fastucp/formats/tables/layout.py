"""A section as a table: one column an attribute, with titles, notes and totals set aside."""

import re
from itertools import pairwise, zip_longest

from fastucp.formats.tables.grid import Row, cell_text, require_grid_size
from fastucp.formats.tables.headers import IGNORE, Headers
from fastucp.formats.tables.meanings import DATE_PARTS, DEMAND, FUEL_KEYS, TIME_KEYS
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.names import SUMMARY_LABEL
from fastucp.formats.tables.numbers import is_missing, is_number, read_number
from fastucp.formats.tables.sections import Section
from fastucp.formats.tables.stamps import count_in, is_stamp
from fastucp.formats.tables.table import Column, Table
from fastucp.model.fields import shown
from fastucp.model.wording import name_some

_NOTE = re.compile(r"[*†]|\$\$|(notes?|sources?|table)\b", re.IGNORECASE)
_END_MARKS = ("end", "eof", "end of data")
_MOST_ROWS_NAMED = 10
# Where several columns have one of these keys, the first is read.
_LABEL_KEYS = ("name", "id", "fuel", "bus", "efficiency", "quick_start", *DATE_PARTS)


def build_table(section: Section, headers: Headers, problems: list[str]) -> Table:
    grid = section.grid
    table = Table(grid.label, section.kind, grid.separator, problems, section.across)
    rows, skipped = _without_notes(section.rows)
    rows = of_even_width(rows, table)
    require_grid_size(len(rows), len(rows) * max(row.width for row in rows))
    if section.across:
        turned = enumerate(zip_longest(*(row.cells for row in rows), fillvalue=""), 1)
        rows = [Row(number, list(cells)) for number, cells in turned if any(cell != "" for cell in cells)]
        if rows[0].number > 1 and is_number(rows[0].filled[-1]):
            rows.insert(0, Row(0, [""] * len(rows[0].cells)))
    header, *records = rows
    titles = [cell_text(cell) for cell in header.cells]
    if records and _holds_measures(records[0], headers.key(titles[0], section.kind)):
        measures = [cell_text(cell).strip("()[]") for cell in records.pop(0).cells]
        titles = [f"{a} ({b})" if b.strip("-") else a for a, b in zip_longest(titles, measures, fillvalue="")]
    above = section.above
    if above and not section.across and not header.after_gap and len(above[-1].filled) > 1:
        titles = _with_groups(titles, above[-1], section.kind, headers)

    _note_skipped(table, "row", sorted([*above, *skipped], key=lambda row: row.number))
    table.titles = [" ".join(map(cell_text, row.filled)) for row in above]
    records = without_totals(records, table)
    table.fill(titles, records)
    meanings = headers.read_row({column.position: column.header for column in table.columns}, section.kind)
    for column, (heading, renamed) in zip(table.columns, meanings, strict=True):
        column.renamed = renamed
        if heading:
            column.key, column.measure, column.member = heading
    _unwrap(table)
    _refuse_repeats(table)
    for (key, measure, _), text in headers.values(section.kind):
        value, beside = read_number(text, ".")
        for column in table.all(key) if section.kind == DEMAND else ():
            column.key = IGNORE
        if not (given := table.get(key)):
            table.columns.append(Column(key, [value] * len(table), 0, key, beside or measure, renamed=True))
        else:
            cell = f"{value!r} {beside}" if beside else value
            given.cells = [cell if is_missing(each) else each for each in given.cells]
    if not records:
        table.fault("there are headers but no values")
    if section.kind == DEMAND and records and not any(map(table.get, TIME_KEYS)):
        _report_gaps(table, records[0])
    return table


def _report_gaps(table: Table, first: Row) -> None:
    """With nothing to count the periods by, a blank may be a value left out."""
    gaps = [index for index, (before, after) in enumerate(pairwise(table.lines), 1) if after > before + 1]
    # A cleared cell leaves no trace in a sheet. In text it leaves separators or quotes.
    if gaps and not table.separator:
        table.fault("follows a blank, which may be a missing period; fill it or remove it", None, gaps[0])
    elif gaps or first.after_gap:
        place = table.place(None, gaps[0] if gaps else 0)
        table.note(f"blanks, such as the one before {place}, are skipped and not counted as periods")


def _without_notes(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Split off comments, and the prose below the last row that holds a number."""
    end = len(rows)
    while end > 1 and not any(is_number(cell) or is_stamp(cell) for cell in rows[end - 1].filled):
        end -= 1
    for row in rows[end:]:
        text, lone = cell_text(row.label), len(row.filled) * 2 <= len(rows[0].filled)
        is_prose = len(row.filled) == 1 and (text.count(" ") > 1 or text.lower() in _END_MARKS)
        if _NOTE.match(text) or (lone and row.after_gap) or is_prose:
            break
        end += 1

    def is_comment(row: Row) -> bool:
        return row is not rows[0] and cell_text(row.label).startswith("# ") and not is_number(row.filled[-1])

    return [row for row in rows[:end] if not is_comment(row)], [*filter(is_comment, rows[:end]), *rows[end:]]


def of_even_width(rows: list[Row], table: Table) -> list[Row]:
    """Report and drop rows of text whose cells may have slipped sideways."""
    if not table.separator:
        return rows
    # Tables that lie across may wrap into a shorter second part.
    wrapped = table.across and len({row.label for row in rows}) < len(rows)
    first, kept = rows[0], rows[:1]
    for row in rows[1:]:
        if wrapped and row.label == first.label:
            first = row
        width = len(first.cells) if table.across else first.width
        long = row.width > width
        short = len(row.cells) < first.width and table.separator != "\t"
        if (long or short) and not _is_summary(row):
            cure = {
                ",": "quote any value that holds a comma, and keep the comma of an empty cell",
                " ": "write - in an empty cell, and put two spaces or a tab between cells",
            }.get(table.separator, "give every column a header, and every row a cell in it")
            count = row.width if long else len(row.cells)
            table.fault(f"row {row.number}: has {count} cells where {width} are expected; {cure}")
        else:
            kept.append(row)
    return kept


def _holds_measures(row: Row, first_key: str | None) -> bool:
    cells = [cell_text(cell) for cell in row.filled if not is_missing(cell)]
    if not cells:  # dashes, under a column of names or times that has none
        return row.cells[0] == "" and first_key in ("name", "id", *TIME_KEYS)
    if any(map(is_number, cells)) or any(map(is_stamp, cells)):
        return False
    measures = [parse_measure(cell[:100]) for cell in cells]
    return sum(measure.stated and not measure.unknown for measure in measures) * 2 >= len(cells)


def _with_groups(titles: list[str], groups: Row, kind: str, headers: Headers) -> list[str]:
    """Complete headers such as "Up" and "Down" from a row above that says "Ramp"."""
    completed, group = [], ""
    for title, cell in zip_longest(titles, groups.cells[: len(titles)], fillvalue=""):
        group = cell_text(cell) or group
        whole = f"{group} {title}".strip() if title or cell != "" else ""
        known = headers.key(whole, kind) not in (None, "renewable")
        completed.append(whole if known and not headers.read(title, kind) else str(title))
    return completed


def without_totals(records: list[Row], table: Table) -> list[Row]:
    totals = [record for record in records if _is_summary(record)]
    _note_skipped(table, "column" if table.across else "row", totals)
    return [record for record in records if not _is_summary(record)] if totals else records


def _is_summary(row: Row) -> bool:
    label = row.label
    if is_number(label):
        label = row.filled[:2][-1]
    return bool(SUMMARY_LABEL.fullmatch(str(label)))


def _note_skipped(table: Table, word: str, rows: list[Row]) -> None:
    if rows:
        named = [f"{word} {row.number} ({shown(cell_text(row.label))})" for row in rows]
        table.note(f"skipped as a title, note or total: {name_some(named, _MOST_ROWS_NAMED)}")


def _unwrap(table: Table) -> None:
    """Stack the parts of a table that a page has folded: Hour, Load, Hour, Load."""
    keys = [(column.key, column.member) for column in table.columns]
    if not keys or keys[0][0] not in (None, "name", "id", *TIME_KEYS) or keys[0] not in keys[2:]:
        return
    size = keys.index(keys[0], 2)
    if keys != keys[:size] * (len(keys) // size):
        return
    parts = [table.columns[start : start + size] for start in range(0, len(keys), size)]
    if any(a.measure != b.measure for part in parts for a, b in zip(part, parts[0], strict=True)):
        return
    records = [
        (line, cells)
        for part in parts
        for line, *cells in zip(table.lines, *(column.cells for column in part), strict=True)
        if any(cell != "" for cell in cells)
    ]
    # Columns that are merely unknown prove nothing: the headers must repeat, or the numbers go on.
    headers = [column.key or column.spelt or column.position for column in table.columns]
    counts = [count_in(cells[0]) for _, cells in records]
    goes_on = all(before is not None and now == before + 1 for before, now in pairwise(counts))
    is_new = headers[0] == headers[size] and len({cells[0] for _, cells in records}) == len(records)
    if not (headers == headers[:size] * len(parts) or goes_on or is_new):
        return
    table.columns, table.lines = parts[0], [line for line, _ in records]
    for position, column in enumerate(table.columns):
        column.cells = [cells[position] for _, cells in records]


def _precedence(column: Column) -> tuple[bool, ...]:
    """Of columns with one key, the user's comes first, then the plainest header, then MW before shares."""
    return not column.renamed, column.header != "name", bool(parse_measure(column.measure).share)


def _refuse_repeats(table: Table) -> None:
    seen: dict[tuple[str, str | None], Column] = {}
    for column in sorted(table.columns, key=_precedence):
        if column.key is None or column.key == IGNORE:
            continue
        first = seen.setdefault((column.key, column.member), column)
        # Zones and the parts of a cost are added up, and times are read together.
        is_part = column.key in ("demand", *TIME_KEYS) or (column.key == "vom" and column.renamed)
        if first is column or (is_part and column.renamed == first.renamed):
            continue
        is_spare = column.key in _LABEL_KEYS or (column.key in FUEL_KEYS and table.has("cost_linear"))
        is_restated = parse_measure(column.measure).share and not parse_measure(first.measure).share
        if not (is_spare or is_restated) and first.renamed == column.renamed:
            why = f"{first} and {column} both mean {column.key}"
            readings = [{first: column.key}, {column: column.key}]
            # A cost of fuel is never the whole of another cost per MWh, though it may be a part.
            fuel, other = sorted((first, column), key=lambda each: "fuel" not in each.spelt)
            if column.key == "cost_linear" and "fuel" in fuel.spelt:
                is_whole = table.largest(other) >= table.largest(fuel)
                readings = [{other: "cost_linear" if is_whole else "vom"}]
            table.ask(why, first, *readings * (not column.renamed), or_else="")
        column.key = None
