"""What to say of a source that holds no table of units."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from fastucp.errors import InputError, collecting_notices, notify
from fastucp.formats.remarks import name_list
from fastucp.formats.tables.grid import Grid, cell_text
from fastucp.formats.tables.numbers import is_number

_PROGRAM_SUFFIXES = (".mod", ".uc", ".m", ".gms", ".raw", ".jl", ".py")
_UNKNOWN_FORMAT = (
    "is in no format that fastucp reads: a table with a header row (CSV, TSV, text or .xlsx), "
    "JSON (fastucp, pglib-uc or UnitCommitment.jl), or a PyPSA network (.nc or a CSV folder)"
)


@contextmanager
def as_foreign_format(label: str) -> Iterator[None]:
    """The input of another program may hold what looks like a table. Its faults are of no use."""
    if not label.lower().endswith(_PROGRAM_SUFFIXES):
        yield
        return
    try:
        with collecting_notices() as notices:
            yield
    except InputError:
        raise InputError(f"{label}: {_UNKNOWN_FORMAT}") from None
    for notice in notices:
        notify(notice)


def no_unit_table(grids: list[Grid]) -> str:
    rows = [row for grid in grids for row in grid.rows[:20]]
    if not rows:
        return "is empty"
    widths = Counter(len(row.cells) for row in rows)
    is_ragged = len(widths) > 2 and max(widths.values()) * 3 < len(rows) * 2
    if grids[0].separator and (is_ragged or max(widths) == 1):
        return _UNKNOWN_FORMAT
    widest = max(rows, key=lambda row: len(row.filled))
    found = f"row {widest.number} has {name_list([cell_text(cell) for cell in widest.filled], 12)}"
    if widest is rows[0] and any(map(is_number, widest.filled)):
        return (
            f"has no header row ({found}); add one, such as name, p_min, p_max, cost_linear, or name the "
            "columns by position with --columns POSITION=OURS"
        )
    return (
        f"found no table of units; it needs headers such as name, p_min, p_max and cost_linear, but {found}; "
        "--columns THEIRS=OURS translates headers"
    )
