"""Telling a PyPSA network, in memory or on disk, from other sources, and having PyPSA open it."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fastucp.errors import InputError, import_extra

_SUFFIXES = (".nc", ".h5")
_FOLDER_MARKS = ("network.csv", "generators.csv")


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
    return path.lower().endswith(_SUFFIXES) and os.path.isfile(path)  # noqa: PTH113


def open_network(path: Path) -> Any:
    pypsa = import_extra("pypsa", "pypsa")
    # Reading a file would otherwise ask the internet for PyPSA's latest version.
    with _only_warnings(), pypsa.option_context("general.allow_network_requests", False):
        try:
            return pypsa.Network(path)
        except Exception as error:  # PyPSA passes on whatever pandas, xarray or netCDF raise
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(f"PyPSA can't read this as a network: {cause}") from error


@contextmanager
def _only_warnings() -> Iterator[None]:
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
