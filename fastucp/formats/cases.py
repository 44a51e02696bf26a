"""Choosing the reader or writer for a case."""

import os
from pathlib import Path

from fastucp.errors import InputError
from fastucp.formats.bundled import bundled_cases
from fastucp.formats.case_json import case_from_dict
from fastucp.formats.files import PathArgument, as_path, content_stem, read_bytes, write_bytes
from fastucp.formats.json_text import json_bytes, parse_json
from fastucp.formats.pglib.reader import case_from_pglib, is_pglib
from fastucp.formats.pglib.writer import pglib_from_case
from fastucp.model.case import Case
from fastucp.model.fields import suggestion

CASE_FORMATS = ("json", "pglib")


def locate(source: PathArgument) -> Path:
    """The file that a path or a bundled name stands for. An existing file comes first."""
    path = as_path(source)
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112 - these never raise
        return path
    bundled = bundled_cases()
    if str(source) in bundled:
        return bundled[str(source)]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{source}: is a folder; name a case file")
    hint = "" if path.suffix or len(path.parts) > 1 else f" or bundled case{suggestion(source, bundled)}"
    raise InputError(f"{source}: no such file{hint}")


def load(source: PathArgument) -> Case:
    """Read a case from a path, or by a bundled name such as "simon10"."""
    path = locate(source)
    content = read_bytes(path)
    try:
        parsed = parse_json(content)
        return (case_from_pglib if is_pglib(parsed) else case_from_dict)(parsed, content_stem(path))
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None


def save_case(case: Case, path: PathArgument, format: str | None = None) -> None:
    if format not in (None, *CASE_FORMATS):
        raise InputError(f"format: unknown format {format!r}{suggestion(format, CASE_FORMATS)}")
    write_bytes(path, json_bytes(pglib_from_case(case) if format == "pglib" else case.to_dict()))
