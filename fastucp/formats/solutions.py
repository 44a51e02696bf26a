"""Choosing the writer for a solution."""

from collections.abc import Iterable

from fastucp.formats.files import PathArgument, format_of, require_writable, write_bytes
from fastucp.formats.json_text import json_bytes
from fastucp.model.result import Result

_FORMATS = {".json": "json", ".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx", ".html": "html"}


def require_solution_path(path: PathArgument, inputs: Iterable[PathArgument] = ()) -> None:
    """Fail now, before the solve, if a solution could not be saved to `path`."""
    require_writable(path, inputs)
    if format_of(path, _FORMATS) == "html":
        from fastucp.report.page import require_plotly

        require_plotly()


def save_solution(result: Result, path: PathArgument) -> None:
    format = format_of(path, _FORMATS)
    if format == "html":
        from fastucp.report.page import save_page

        save_page(result, path)
        return
    write_bytes(path, json_bytes(result.to_dict()) if format == "json" else _table_bytes(result, format))


def _table_bytes(result: Result, format: str) -> bytes:
    from fastucp.formats.solution_csv import schedule_bytes
    from fastucp.formats.solution_tables import solution_sheets
    from fastucp.formats.xlsx import workbook_bytes

    if format == "xlsx":
        return workbook_bytes(solution_sheets(result))
    return schedule_bytes(result, "," if format == "csv" else "\t")
