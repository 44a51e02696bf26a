"""A simulation's folder, which holds its two cases and each day that is done."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from fastucp.errors import InputError, notify
from fastucp.formats.files import PathArgument, as_path, read_bytes, require_writable, write_bytes
from fastucp.formats.json_text import json_bytes
from fastucp.model.case import Case
from fastucp.studies.simulation.records import Record

FORECAST = "forecast.json"
ACTUAL = "actual.json"
OPTIONS = "options.json"
DAYS = "days"


def is_simulation(path: PathArgument) -> bool:
    return os.path.isdir(as_path(path) / DAYS)  # noqa: PTH112 - never raises


class Folder:
    def __init__(self, path: PathArgument) -> None:
        self.path = as_path(path)

    def claim(self, case: Case, actual: Case, options: dict[str, Any]) -> None:
        """Make the folder, or make sure that its days are of this same simulation."""
        try:
            (self.path / DAYS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: can't make this folder: {error.strerror or error}") from None
        require_writable(self._file(0))
        for name, content in ((OPTIONS, options.copy), (FORECAST, case.to_dict), (ACTUAL, actual.to_dict)):
            file, text = self.path / name, json_bytes(content())
            if not file.exists():
                write_bytes(file, text)
            elif file.stat().st_size != len(text) or file.read_bytes() != text:
                raise InputError(
                    f"{self.path}: holds another simulation, as its {name} differs from this one's; "
                    "name another folder, or delete this one"
                )

    def _file(self, day: int) -> Path:
        return self.path / DAYS / f"{day + 1:04}.npz"

    def save(self, day: int, records: dict[str, Record]) -> None:
        arrays = {f"{name}.{key}": table for name, record in records.items() for key, table in record.items()}
        content = io.BytesIO()
        np.savez_compressed(content, **arrays)
        write_bytes(self._file(day), content.getvalue())

    def load(self, day: int) -> dict[str, Record] | None:
        if not (file := self._file(day)).exists():
            return None
        records: dict[str, Record] = {}
        try:
            with np.load(io.BytesIO(read_bytes(file))) as arrays:
                for label, table in arrays.items():
                    name, _, key = label.partition(".")
                    records.setdefault(name, {})[key] = table
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
            notify(f"{file}: is damaged, so the simulation goes on from the day before")
            return None
        return records
