"""A batch's output folder: one solution file a case, and the summary."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from fastucp.errors import InputError, notify
from fastucp.formats.files import PathArgument, as_path, read_bytes, require_writable, write_bytes
from fastucp.formats.json_text import json_bytes, parse_json
from fastucp.formats.solution_json import result_from_dict
from fastucp.formats.tables.output import delimited_bytes
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.result import Result

SUMMARY_FILE = "summary.csv"
_OUTDATED = ".outdated"
_LONGEST_STEM = 55  # at four bytes a character, the name still fits the usual 255


class SummaryRow(NamedTuple):
    case: str
    status: str
    total_cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    file: str | None = None
    error: str | None = None
    shed_mwh: float | None = None
    missing_reserve_mwh: float | None = None


def solution_bytes(result: Result, fingerprint: str) -> bytes:
    return json_bytes(result.to_dict() | {"fingerprint": fingerprint})


class BatchFolder:
    """Cases are known by their position in `names`."""

    def __init__(self, path: PathArgument, names: Sequence[str], inputs: Iterable[Path]) -> None:
        self._path = as_path(path)
        self.file_names = list(_file_names(names))
        try:
            self._path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: can't make this folder: {error.strerror}") from None
        require_writable(self._path / SUMMARY_FILE)
        protected = {source.resolve() for source in inputs}
        for name in (SUMMARY_FILE, *self.file_names, *(name + _OUTDATED for name in self.file_names)):
            if (self._path / name).resolve() in protected:
                raise InputError(f"{self._path / name}: is an input file, which is never overwritten")

    def earlier_result(self, position: int, case: Case, fingerprint: str) -> Result | None:
        """The solution that is there, if it was made for this fingerprint and is still sound."""
        current, outdated = self._files(position)
        if result := _sound_result(current, case, fingerprint):
            return result
        if result := _sound_result(outdated, case, fingerprint):
            with suppress(OSError):
                outdated.replace(current)
                return result
        return None

    def set_aside(self, position: int) -> None:
        """Rename a solution that isn't this case's, so that it is neither lost nor taken for the answer."""
        current, outdated = self._files(position)
        try:
            if current.is_file():
                current.replace(outdated)
        except OSError as error:
            notify(f"{current}: is out of date, and can't be renamed: {error.strerror}")

    def save(self, position: int, content: bytes) -> None:
        current, outdated = self._files(position)
        write_bytes(current, content)
        with suppress(OSError):
            outdated.unlink()

    def _files(self, position: int) -> tuple[Path, Path]:
        name = self.file_names[position]
        return self._path / name, self._path / (name + _OUTDATED)

    def save_summary(self, rows: Iterable[SummaryRow]) -> None:
        cells: list[Any] = [["" if cell is None else cell for cell in row] for row in rows]
        write_bytes(self._path / SUMMARY_FILE, delimited_bytes([[SummaryRow._fields, *cells]], "csv"))


def _sound_result(file: Path, case: Case, fingerprint: str) -> Result | None:
    try:
        content = parse_json(read_bytes(file))
        if not isinstance(content, dict) or content.get("fingerprint") != fingerprint:
            return None
        result = result_from_dict(case, content)
    except InputError:
        return None
    return None if broken_rules(case, result) else result


def _file_names(names: Iterable[str]) -> Iterator[str]:
    """Safe and distinct, even on a disk that ignores case."""
    taken: set[str] = set()
    copies: Counter[str] = Counter()
    for name in names:
        stem = unique = re.sub(r"[^\w.-]+", "_", name).strip(".-")[:_LONGEST_STEM] or "case"
        while unique.casefold() in taken:
            copies[stem.casefold()] += 1
            unique = f"{stem}-{copies[stem.casefold()] + 1}"
        taken.add(unique.casefold())
        yield f"{unique}.solution.json"
