"""fastucp bench"""

import json
import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fastucp.cli.console import say
from fastucp.cli.solver_arguments import add_solver_arguments, method_called, solver_keywords
from fastucp.errors import InputError
from fastucp.formats.bundled import bundled_cases
from fastucp.formats.cases import load
from fastucp.formats.files import require_writable
from fastucp.formats.sources import source_file
from fastucp.model.case import Case
from fastucp.model.fields import argument, positive, whole_number
from fastucp.report.measurements import format_measurements
from fastucp.solvers.settings import GENERAL_KEYWORDS, METHODS, Method, method_options, require_solve_keywords
from fastucp.studies.benchmark.comparison import Plan, compare
from fastucp.studies.benchmark.log import Log, measurements_bytes
from fastucp.studies.benchmark.measure import LP, LP_FIX, PEER, PEERS, Measurement
from fastucp.studies.benchmark.suite import folder_files, suite_files
from fastucp.studies.synthetic import generate

_DEFAULT_CASES = ("simon10", "kazarlis10")
_MOST_UNITS_FOR_DEFAULT_DP = 16

Reader = Callable[[], Case | Measurement]  # the case, or the row that says why it can't be read


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "cases",
        nargs="*",
        metavar="CASE",
        help=f"a case, or a folder of them; default: {' '.join(_DEFAULT_CASES)}",
    )
    parser.add_argument(
        "--units", type=_numbers, default=[], metavar="N,...", help="generated fleets of these sizes"
    )
    parser.add_argument(
        "--periods", type=_numbers, default=[24], metavar="T,...", help="of those fleets; default: 24"
    )
    parser.add_argument(
        "--suite",
        action="append",
        default=[],
        metavar="NAME",
        help="pglib, ca, ferc, rts_gmlc, or one case as ca/NAME",
    )
    parser.add_argument(
        "--methods",
        type=_methods,
        metavar="M,...",
        help=f"of {', '.join((*METHODS, *PEERS))}, or your own as MODULE:FUNCTION; default: auto, "
        f"and up to {_MOST_UNITS_FOR_DEFAULT_DP} units acs and dp",
    )
    parser.add_argument("--seeds", type=int, default=3, metavar="K", help="run seeds 0 to K-1; default: 3")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save to .json or .csv as it goes, and resume from it"
    )
    peer = parser.add_argument_group(
        "the peers, which race the first method",
        f"{PEER} is the MILP on HiGHS, {LP} its relaxation alone, and {LP_FIX} the MILP with the "
        "relaxation's whole states fixed",
    )
    peer.add_argument("--peer-limit", type=float, default=60.0, metavar="S", help="default: 60 seconds")
    peer.add_argument("--peer-ratio", type=float, metavar="R", help="also stop each at R times our time")
    peer.add_argument(
        "--peer-option", type=_option, action="append", default=[], metavar="NAME=VALUE", help="for HiGHS"
    )
    add_solver_arguments(parser, one_solve=False)


def _numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"expected whole numbers such as 10,100, not {text!r}") from None


def _methods(text: str) -> list[Method]:
    names = dict.fromkeys(word.strip() for word in text.split(","))
    methods = [method_called(name, (*METHODS, *PEERS)) for name in names]
    return ["auto", *methods] if set(names) <= set(PEERS) else methods


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def run(arguments: Namespace) -> int:
    files, readers = _cases(arguments)
    keywords = solver_keywords(arguments)
    require_solve_keywords({key: value for key, value in keywords.items() if key in GENERAL_KEYWORDS})
    known = {
        *GENERAL_KEYWORDS,
        *(name for m in arguments.methods or METHODS if m not in PEERS for name in method_options(m)),
    }
    for name in keywords.keys() - known:
        raise InputError(f"--{name.replace('_', '-')}: none of these methods has that option")
    seeds = range(argument("--seeds", arguments.seeds, whole_number, 1))
    limit = argument("--peer-limit", arguments.peer_limit, positive)
    ratio = None if arguments.peer_ratio is None else argument("--peer-ratio", arguments.peer_ratio, positive)
    if arguments.output is not None:
        require_writable(arguments.output, files)
    log = Log(arguments.output)
    measurements: list[Measurement] = []
    try:
        for read in readers:
            if isinstance(case := read(), Measurement):
                measurements.append(case)
                continue
            usual = ["auto", "acs", "dp"] if len(case.units) <= _MOST_UNITS_FOR_DEFAULT_DP else ["auto"]
            plan = Plan(
                arguments.methods or usual, seeds, keywords, limit, ratio, dict(arguments.peer_option)
            )
            measurements += compare(case, plan, log, say)
    finally:
        if measurements and arguments.format == "table":
            print(format_measurements(measurements))
        elif measurements:
            sys.stdout.write(measurements_bytes(measurements, arguments.format).decode("utf-8-sig"))
    return 0


def _cases(arguments: Namespace) -> tuple[list[Path], list[Reader]]:
    """The input files, and a reader for each case: only one is in memory at a time."""
    files: list[Path] = []
    readers: list[Reader] = []

    def add_all(named: dict[str, Path]) -> None:
        files.extend(named.values())
        readers.extend(partial(_load_as, name, file) for name, file in named.items())

    for name in arguments.cases or (() if arguments.units or arguments.suite else _DEFAULT_CASES):
        if _is_folder_of_cases(name):
            add_all(_folder_cases(Path(name), arguments.output))
        else:
            files += source_file(name)
            readers.append(partial(load, name))
    readers += [
        partial(generate, units, periods) for units in arguments.units for periods in arguments.periods
    ]
    add_all({name: file for suite in arguments.suite for name, file in suite_files(suite).items()})
    return files, readers


def _is_folder_of_cases(name: str) -> bool:
    """A PyPSA network is a folder too, but one case."""
    return os.path.isdir(name) and name not in bundled_cases() and not Path(name, "buses.csv").exists()  # noqa: PTH112


def _folder_cases(folder: Path, output: str | None) -> dict[str, Path]:
    """The log of an earlier run may lie among them."""
    log = Path(output).resolve() if output else None
    return {name: file for name, file in folder_files(folder).items() if file.resolve() != log}


def _load_as(name: str, file: Path) -> Case | Measurement:
    """One file that is refused doesn't end the run over the others."""
    try:
        return load(file).replace(name=name)
    except InputError as error:
        return Measurement(case=name, units=0, periods=0, method="load", seeds=0, error=error.problems[0])
