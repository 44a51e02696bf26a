"""Choosing the writer for a solution."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from fastucp.formats.files import PathArgument, content_suffix, format_of, require_writable, write_bytes
from fastucp.formats.json_text import json_bytes
from fastucp.model.result import Result

if TYPE_CHECKING:
    from fastucp.report.addenda import Addendum

_FORMATS = {".json": "json", ".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx", ".html": "html"}


def is_solution_path(path: PathArgument) -> bool:
    return content_suffix(path) in _FORMATS


def require_solution_path(path: PathArgument, inputs: Iterable[PathArgument] = ()) -> None:
    """Fail now, before the solve, if a solution could not be saved to `path`."""
    require_writable(path, inputs)
    if format_of(path, _FORMATS) == "html":
        from fastucp.report.document import require_plotly

        require_plotly()


def save_solution(result: Result, path: PathArgument, addenda: Sequence["Addendum"] = ()) -> None:
    format = format_of(path, _FORMATS)
    if format == "html":
        from fastucp.report.page import save_page

        save_page(result, path, addenda)
    elif format == "json":
        write_bytes(path, json_bytes(solution_content(result, addenda)))
    else:
        write_bytes(path, _table_bytes(result, format, addenda))


def solution_content(result: Result, addenda: Sequence["Addendum"]) -> dict[str, Any]:
    return result.to_dict() | {key: value for addendum in addenda for key, value in addendum.content.items()}


def _table_bytes(result: Result, format: str, addenda: Sequence["Addendum"]) -> bytes:
    from fastucp.formats.solution_csv import schedule_bytes
    from fastucp.formats.solution_tables import solution_sheets
    from fastucp.formats.xlsx import workbook_bytes

    if format == "xlsx":
        further = {title: rows for addendum in addenda for title, rows in addendum.sheets.items()}
        return workbook_bytes(solution_sheets(result) | further)
    return schedule_bytes(result, "," if format == "csv" else "\t")
