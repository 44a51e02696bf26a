"""Choosing the writer for a solution."""

from fastucp.formats.files import PathArgument, write_bytes
from fastucp.formats.json_text import json_bytes
from fastucp.model.result import Result


def save_solution(result: Result, path: PathArgument) -> None:
    write_bytes(path, json_bytes(result.to_dict()))
