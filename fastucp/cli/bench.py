"""fastucp bench"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fastucp.cli.console import say
from fastucp.cli.solver_arguments import add_solver_arguments, solver_keywords
from fastucp.errors import InputError
from fastucp.formats.cases import load
from fastucp.formats.files import require_writable
from fastucp.formats.sources import locate
from fastucp.model.case import Case
from fastucp.model.fields import argument, positive, whole_number
from fastucp.report.measurements import format_measurements
from fastucp.solvers.settings import GENERAL_KEYWORDS, METHODS, method_options, require_solve_keywords
from fastucp.studies.benchmark.comparison import Plan, compare
from fastucp.studies.benchmark.log import Log, measurements_bytes
from fastucp.studies.benchmark.measure import PEER
from fastucp.studies.benchmark.suite import suite_files
from fastucp.studies.synthetic import generate

_DEFAULT_CASES = ("simon10", "kazarlis10")
_MOST_UNITS_FOR_DEFAULT_DP = 16


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: {' '.join(_DEFAULT_CASES)}")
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
        help=f"of {', '.join(METHODS)} and {PEER}; default: auto, "
        f"and up to {_MOST_UNITS_FOR_DEFAULT_DP} units acs and dp",
    )
    parser.add_argument("--seeds", type=int, default=3, metavar="K", help="run seeds 0 to K-1; default: 3")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save to .json or .csv as it goes, and resume from it"
    )
    peer = parser.add_argument_group(f"the {PEER} peer, which races the first method")
    peer.add_argument("--peer-limit", type=float, default=60.0, metavar="S", help="default: 60 seconds")
    peer.add_argument("--peer-ratio", type=float, metavar="R", help="also stop it at R times our time")
    peer.add_argument(
        "--peer-option", type=_option, action="append", default=[], metavar="NAME=VALUE", help="for HiGHS"
    )
    add_solver_arguments(parser, one_solve=False)


def _numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"expected whole numbers such as 10,100, not {text!r}") from None


def _methods(text: str) -> list[str]:
    methods = list(dict.fromkeys(word.strip() for word in text.split(",")))
    if not set(methods) <= {*METHODS, PEER}:
        raise ArgumentTypeError(f"choose from {', '.join(METHODS)} and {PEER}, not {text!r}")
    return ["auto", PEER] if methods == [PEER] else methods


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
        *(name for m in arguments.methods or METHODS if m != PEER for name in method_options(m)),
    }
    for name in keywords.keys() - known:
        raise InputError(f"--{name.replace('_', '-')}: none of these methods has that option")
    seeds = range(argument("--seeds", arguments.seeds, whole_number, 1))
    limit = argument("--peer-limit", arguments.peer_limit, positive)
    ratio = None if arguments.peer_ratio is None else argument("--peer-ratio", arguments.peer_ratio, positive)
    if arguments.output is not None:
        require_writable(arguments.output, files)
    log, measurements = Log(arguments.output), []
    try:
        for read in readers:
            case = read()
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


def _cases(arguments: Namespace) -> tuple[list[Path], list[Callable[[], Case]]]:
    """The input files, and a reader for each case: only one is in memory at a time."""
    names = arguments.cases or (() if arguments.units or arguments.suite else _DEFAULT_CASES)
    suites = {name: file for suite in arguments.suite for name, file in suite_files(suite).items()}
    readers: list[Callable[[], Case]] = [partial(load, name) for name in names]
    readers += [
        partial(generate, units, periods) for units in arguments.units for periods in arguments.periods
    ]
    readers += [partial(_load_as, name, file) for name, file in suites.items()]
    return [*map(locate, names), *suites.values()], readers


def _load_as(name: str, file: Path) -> Case:
    return load(file).replace(name=name)
