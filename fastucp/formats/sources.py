"""What a case or its demand is read from: a file, pasted text, a DataFrame or a list of numbers."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastucp.errors import InputError, labelled
from fastucp.formats.bundled import bundled_cases
from fastucp.formats.collector import collector_paused
from fastucp.formats.encoding import decode, unicode_encoding
from fastucp.formats.files import PathArgument, as_path, content_stem, content_suffix, read_bytes
from fastucp.formats.tables.frames import grid_from_frame, is_frame
from fastucp.formats.tables.grid import Grid, make_rows
from fastucp.formats.tables.workbook import grids_from_workbook, is_workbook
from fastucp.model.fields import is_list, shown, suggestion
from fastucp.model.limits import MAX_FILE_BYTES

if TYPE_CHECKING:
    from fastucp.formats.tables.headers import Headers

_ROW_OF_NUMBERS = re.compile(r"\s*\d[\d.]*[,;\s][\d.,;\s]+")


@dataclass
class Source:
    """`label` begins each message about it, and `name` is a case's default name."""

    label: str
    content: Any
    name: str = "case"
    suffix: str = ""
    encoding: str | None = None

    @property
    def is_json(self) -> bool:
        if not isinstance(self.content, str | bytes):
            return False
        start = self.content[:4096]
        if isinstance(start, bytes):
            if is_workbook(start):
                return False
            start = start.decode(unicode_encoding(start), "ignore")
        return self.suffix == ".json" or bool(re.match(r'[\s\ufeff]*(\{\s*["}]|\[\s*[\[{\d"])', start))

    def grids(self, headers: Headers) -> list[Grid]:
        from fastucp.formats.tables.text import grid_from_text

        content = self.content
        with labelled(self.label), collector_paused():
            if self.is_json:
                raise InputError("expected a table (CSV, TSV, text or .xlsx), not JSON")
            if isinstance(content, bytes):
                if is_workbook(content) or self.suffix == ".xlsx":
                    return grids_from_workbook(content, self.label)
                content = decode(content, self.label, self.encoding)
            if isinstance(content, str):
                return [grid_from_text(content, self.label, headers)]
            if is_frame(content):
                return [grid_from_frame(content, self.label)]
            cells = (["NaN" if value is None or is_list(value) else value] for value in content)
            return [Grid(self.label, make_rows([(0, ["demand"]), *enumerate(cells, 1)]))]


def open_source(source: Any, role: str, encoding: str | None = None) -> Source:
    """`role` is "case" or "demand". Only a case may be a bundled name, and only demand a list."""
    if is_frame(source) or (role == "demand" and is_list(source)):
        return Source(role, source)
    if isinstance(source, str) and _is_pasted(source):
        if len(source) > MAX_FILE_BYTES:
            raise InputError(f"{role}: the text is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
        return Source(f"{role} text", source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role}: expected a path, text or a DataFrame, not {shown(source)}")
    path = locate(source) if role == "case" else source
    name = content_stem(path).encode(errors="replace").decode().strip() or "case"
    return Source(str(source), read_bytes(path), name, content_suffix(path), encoding)


def scenario_files(source: Any) -> list[Any]:
    """The entries of a list of cases, or the JSON files of a folder."""
    if isinstance(source, list | tuple):
        return list(source) if all(isinstance(part, str | os.PathLike) for part in source) else []
    is_folder = isinstance(source, str | os.PathLike) and os.path.isdir(source)  # noqa: PTH112
    files = sorted(Path(source).glob("*.json*")) if is_folder and source not in bundled_cases() else []
    return [file for file in files if content_suffix(file) == ".json"]


def _is_pasted(text: str) -> bool:
    one_line = text.startswith("{") or _ROW_OF_NUMBERS.fullmatch(text)
    return bool("\n" in text or "\r" in text or one_line) and not os.path.exists(text)  # noqa: PTH110


def source_file(source: str) -> list[Path]:
    """The files behind a case or demand argument: none for pasted text, and those in a folder."""
    if os.path.isdir(source) and source not in bundled_cases():  # noqa: PTH112
        return [*sorted(Path(source).glob("*.csv")), *scenario_files(source)]
    return [] if _is_pasted(source) else [locate(source)]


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
