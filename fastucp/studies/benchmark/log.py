"""Measurements as CSV or JSON, in a file that grows as they come and lets a run resume."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.files import format_of, read_bytes, write_bytes
from fastucp.formats.json_text import json_bytes, parse_json
from fastucp.formats.tables.output import delimited_bytes
from fastucp.studies.benchmark.measure import Measurement

_FIELDS = {field.name: field.type for field in fields(Measurement)}
# Every log has these columns; those after them are optional.
_FIRST_FIELDS = list(_FIELDS)[: list(_FIELDS).index("fingerprint") + 1]


def measurements_bytes(measurements: Sequence[Measurement], format: str) -> bytes:
    rows = [asdict(measurement) for measurement in measurements]
    if format == "json":
        return json_bytes({"measurements": rows})
    cells = [["" if value is None else value for value in row.values()] for row in rows]
    return delimited_bytes([[list(_FIELDS), *cells]], "csv")


class Log:
    def __init__(self, path: str | None) -> None:
        self._path = path
        self._format = format_of(path, {".json": "json", ".csv": "csv"}) if path else "json"
        saved = self._read(path) if path and Path(path).is_file() and Path(path).stat().st_size else []
        self._measurements = {measurement.fingerprint: measurement for measurement in saved}

    def _read(self, path: str) -> list[Measurement]:
        content = read_bytes(path)
        try:
            if self._format == "json":
                rows = parse_json(content)["measurements"]
            else:
                reader = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
                rows = list(reader) if set(_FIRST_FIELDS) <= set(reader.fieldnames or ()) else None
            return [Measurement(**{key: _typed(key, value) for key, value in row.items()}) for row in rows]
        except (ValueError, KeyError, TypeError, AttributeError, csv.Error):
            raise InputError(f"{path}: holds something other than measurements; name another file") from None

    def find(self, fingerprint: str) -> Measurement | None:
        """An earlier success with this fingerprint."""
        found = self._measurements.get(fingerprint)
        return found if found and not found.error else None

    def save(self, *measurements: Measurement) -> None:
        self._measurements |= {measurement.fingerprint: measurement for measurement in measurements}
        if self._path:
            write_bytes(self._path, measurements_bytes(list(self._measurements.values()), self._format))


def _typed(key: str, value: Any) -> Any:
    if _FIELDS[key] is str:
        return str(value)
    if value in ("", None):
        return None
    return int(value) if _FIELDS[key] is int else float(value)
