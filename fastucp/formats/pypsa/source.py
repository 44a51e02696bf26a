"""Telling a PyPSA network, in memory or on disk, from other sources, and having PyPSA open it."""

import logging
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from traceback import walk_tb
from typing import Any

from fastucp.errors import InputError, import_extra

_SUFFIXES = (".nc", ".h5")
_FOLDER_MARKS = ("network.csv", "generators.csv")
_TABLES = re.compile(
    "network|snapshots|buses|carriers|generators|loads|lines|links|transformers|stor.*|global.*"
)
_SHEET_MARKS = {b"network", b"snapshots", b"buses"}


def is_network(source: object) -> bool:
    # Whoever holds a network has imported PyPSA, and nobody else should wait for it.
    return isinstance(source, getattr(sys.modules.get("pypsa"), "Network", ()))


def is_network_path(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = os.fsdecode(source)
    # Unlike pathlib's, these tests never raise, whatever text they are given.
    if os.path.isdir(path):  # noqa: PTH112
        return any(os.path.isfile(Path(path, mark)) for mark in _FOLDER_MARKS)  # noqa: PTH113
    is_named = path.lower().endswith(_SUFFIXES)
    return os.path.isfile(path) and (is_named or _is_exported_workbook(path))  # noqa: PTH113


def _is_exported_workbook(path: str) -> bool:
    if not path.lower().endswith(".xlsx"):
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as part:
            return set(re.findall(rb'sheet name="(\w+)"', part.read(2**20))) >= _SHEET_MARKS
    except Exception:  # the reader of tables says what is wrong with it
        return False


def open_network(path: Path, encoding: str | None = None) -> Any:
    pypsa = import_extra("pypsa", "pypsa")
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".h5" and not find_spec("tables"):
        raise InputError("PyPSA needs one more package for .h5 files: pip install 'pypsa[hdf5]'")
    if suffix == ".xlsx":
        import_extra("openpyxl", "xlsx")
    if path.is_dir():
        _require_plain_csv(path)
    # Reading a file would otherwise ask the internet for PyPSA's latest version.
    with _only_warnings(), pypsa.option_context("general.allow_network_requests", False):
        try:
            network = pypsa.Network(path if suffix in _SUFFIXES else "")
            if suffix == ".xlsx":
                network.import_from_excel(path, engine="openpyxl")
            elif not suffix:
                network.import_from_csv_folder(path, encoding=encoding)
        except Exception as error:  # PyPSA passes on whatever pandas, xarray or netCDF raise
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(
                f"{_file_in_hand(error, path)}PyPSA can't read this as a network: {cause}"
            ) from error
    return network


def _require_plain_csv(folder: Path) -> None:
    """With another separator PyPSA sees one column, and may go on with defaults for the rest."""
    for file in sorted(folder.glob("*.csv")):
        with suppress(OSError), file.open(encoding="latin-1") as text:
            header = text.readline(2**16)
            if (
                _TABLES.fullmatch(file.stem.partition("-")[0])
                and "," not in header
                and re.search("[;\t]", header)
            ):
                raise InputError(f"{file.name}: is not separated by commas, as PyPSA needs; save it again")


def _file_in_hand(error: Exception, folder: Path) -> str:
    """PyPSA doesn't say which file it failed on, but the calls that led to the error still hold its name."""
    name = ""
    for frame, _ in walk_tb(error.__traceback__):
        held = frame.f_locals
        table = "-".join(str(held[key]) for key in ("list_name", "attr") if key in held)
        names = [Path(value).name for value in held.values() if isinstance(value, Path)]
        for each in (f"{held.get('list_name')}.csv", f"{table}.csv", *names):
            name = f"{each}: " if each.endswith(".csv") and (folder / each).is_file() else name
    return name


@contextmanager
def _only_warnings() -> Iterator[None]:
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
