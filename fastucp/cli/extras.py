"""The flags of `fastucp solve` that work out more than the schedule."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import fastucp
from fastucp.cli.console import ProgressPrinter
from fastucp.errors import InputError, labelled, notify
from fastucp.formats.files import content_suffix, read_bytes
from fastucp.formats.json_text import parse_json
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.report.addenda import Addendum, hull_addendum, settlement_addendum, value_addendum


def add_extra_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("markets and scenarios")
    group.add_argument("--settlement", action="store_true", help="add who earns what at marginal prices")
    group.add_argument(
        "--hull-prices", action="store_true", help="add convex-hull prices, and the settlement at them"
    )
    group.add_argument("--scenario", metavar="NAME", help="solve only this scenario, as if it were certain")
    group.add_argument(
        "--evaluate",
        metavar="SOLUTION",
        help="keep the commitment of an earlier solution, and see what it costs in this case's scenarios",
    )
    group.add_argument(
        "--stochastic-value",
        action="store_true",
        help="add the value of the stochastic solution and of perfect information",
    )


def require_fitting(arguments: Namespace, case: Case) -> None:
    """Fail now, before the solve."""
    settles = [flag for flag in ("settlement", "hull_prices") if getattr(arguments, flag)]
    for flag in settles if case.scenarios else ():
        raise InputError(
            f"--{flag.replace('_', '-')}: needs one schedule, and the case has scenarios; "
            f"pick one with --scenario {case.scenarios[0].name}"
        )
    if arguments.stochastic_value and (not case.scenarios or arguments.evaluate):
        why = "can't be combined with --evaluate" if case.scenarios else "needs a case with scenarios"
        raise InputError(f"--stochastic-value: {why}")
    if arguments.evaluate and arguments.warm_start:
        raise InputError("--evaluate: can't be combined with --warm-start")
    is_flat = arguments.output and content_suffix(arguments.output) in (".csv", ".tsv")
    if is_flat and (settles or arguments.stochastic_value):
        notify(f"{Path(arguments.output).name} gets only the schedule; .json, .xlsx and .html hold the rest")


def commitment_in(path: str) -> Any:
    """Only the commitment is read, since the rest of the file is about other scenarios."""
    data = read_bytes(path)
    with labelled(path):
        content = parse_json(data)
        if not isinstance(content, Mapping) or not isinstance(content.get("commitment"), Mapping):
            raise InputError("holds no commitment; write a solution with -o FILE.json")
    return content["commitment"]


def addenda(
    result: Result, arguments: Namespace, keywords: dict[str, Any], progress: ProgressPrinter
) -> Iterator[Addendum]:
    if arguments.settlement:
        yield settlement_addendum(result)
    if arguments.hull_prices:
        progress.latest = "working out the convex-hull prices"
        limits = {key: keywords[key] for key in ("time_limit", "threads") if key in keywords}
        yield hull_addendum(result, fastucp.convex_hull_prices(result.case, **limits))
    if arguments.stochastic_value:
        progress.latest = "solving the mean forecast and each scenario alone"
        yield value_addendum(fastucp.stochastic_value(result, **keywords))
