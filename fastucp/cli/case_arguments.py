"""The arguments that name a case, shared by every command that reads one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fastucp.formats.cases import load, locate
from fastucp.model.case import Case


def add_case_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a file, or a bundled name (see 'fastucp cases')")


def load_case(arguments: Namespace) -> Case:
    return load(arguments.case)


def input_files(arguments: Namespace) -> list[Path]:
    """The files that no output may overwrite."""
    return [locate(arguments.case)]
