"""pandas DataFrames and Series as cells."""

import sys
from itertools import chain
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.tables.grid import Grid, make_rows, require_grid_size


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever holds a frame has imported it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def grid_from_frame(frame: Any, label: str) -> Grid:
    """Rows are numbered from 1, not counting the header."""
    pandas = sys.modules["pandas"]
    require_grid_size(len(frame), frame.size)
    if isinstance(frame, pandas.Series):
        frame = frame.to_frame("demand")
    if frame.index.name is not None or not pandas.api.types.is_integer_dtype(frame.index.dtype):
        timed = isinstance(frame.index, pandas.DatetimeIndex | pandas.TimedeltaIndex | pandas.PeriodIndex)
        names = "time" if timed else [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    # pandas numbers the columns of a frame that has no header.
    if all(name == "" or not isinstance(name, str) for name in header) and 0 in header[:2]:
        header = []
    # With one column, a missing value must not pass for a blank row.
    missing = "NaN" if frame.shape[1] == 1 else ""
    body = frame.astype(object).where(frame.notna(), missing).itertuples(index=False, name=None)
    try:
        return Grid(label, make_rows(enumerate(chain([header], body))))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"a cell holds neither text nor numbers: {error}") from None
