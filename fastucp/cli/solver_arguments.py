"""The arguments that steer a solve, shared by every command that solves."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from fastucp.errors import notify
from fastucp.solvers.settings import GENERAL_KEYWORDS, METHODS, Method, method_options
from fastucp.solvers.states.acs_options import CHOICES

# From here up, a bare number is more likely a percentage without its sign.
_SUSPECT_FRACTION = 0.1


def fraction(text: str) -> float:
    text = text.strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        raise ArgumentTypeError(f"expected a fraction (0.001) or a percentage (0.1%), not {text!r}") from None
    if text.endswith("%"):
        return value / 100
    reading = f"{text} means {100 * value:g}%; for {value:g}% write {value:g}%"
    if 1 < value <= 100:
        raise ArgumentTypeError(reading)
    if _SUSPECT_FRACTION <= value <= 1:
        notify(f"a gap of {reading}")
    return value


def method_called(name: str, ours: Sequence[str] = METHODS) -> Method:
    """One of `ours`, or the user's MODULE:FUNCTION, which may lie in the current folder."""
    if name in ours:
        return name
    module, _, function = name.partition(":")
    module = module.removesuffix(".py")
    if not all(part.isidentifier() for part in (*module.split("."), function)):
        raise ArgumentTypeError(
            f"invalid choice: {name!r}; choose from {', '.join(ours)}, or give your own as MODULE:FUNCTION"
        )
    sys.path.append(str(Path.cwd()))  # last, so that no file there hides a library
    try:
        imported = import_module(module)
    except Exception as error:
        raise ArgumentTypeError(f"can't import {module}: {type(error).__name__}: {error}") from None
    if not callable(getattr(imported, function, None)):
        raise ArgumentTypeError(
            f"{getattr(imported, '__file__', None) or module} has no function {function!r}"
        )
    found: Method = getattr(imported, function)
    return found


def add_general_arguments(group: Any, one_solve: bool = True, default_threads: str = "all cores") -> None:
    if one_solve:
        group.add_argument(
            "--method",
            type=method_called,
            metavar="M",
            help=f"{', '.join(METHODS)}, or your own as MODULE:FUNCTION; default: auto",
        )
        group.add_argument("--seed", type=int, metavar="N", help="default: 0")
    group.add_argument("--time-limit", type=float, metavar="S", help="seconds, compiling aside")
    group.add_argument("--gap", type=fraction, metavar="G", help="stop at this proven gap; default: 0.01%%")
    group.add_argument("--threads", type=int, metavar="N", help=f"default: {default_threads}")


def add_solver_arguments(
    parser: ArgumentParser, one_solve: bool = True, default_threads: str = "all cores"
) -> None:
    group = parser.add_argument_group("solving")
    add_general_arguments(group, one_solve, default_threads)
    group.add_argument(
        "--window", type=float, metavar="HOURS", help="roll through the case in windows this long"
    )
    group.add_argument(
        "--overlap", type=float, metavar="HOURS", help="of each window with the next; default: half"
    )

    ants = parser.add_argument_group("method acs")
    ants.add_argument(
        "--preset", choices=CHOICES["preset"], help="paper: the published algorithm, and nothing more"
    )
    ants.add_argument("--rule", choices=CHOICES["rule"], help="Ant Colony System, or the older Ant System")
    ants.add_argument("--visibility", choices=CHOICES["visibility"], help="what an ant sees of a state")
    ants.add_argument(
        "--local-search", action=BooleanOptionalAction, help="improve the best tours at the end"
    )
    for name, kind, meaning in (
        ("ants", int, "tours an iteration"),
        ("iterations", int, "pheromone updates"),
        ("candidates", int, "the most states a period"),
        ("alpha", float, "weight of the pheromone"),
        ("beta", float, "weight of the visibility"),
        ("rho", float, "pheromone decay"),
        ("q0", float, "chance of the greedy choice"),
        ("tau0", float, "first pheromone level"),
    ):
        ants.add_argument(f"--{name}", type=kind, metavar="N" if kind is int else "X", help=meaning)
    parser.add_argument_group("method dp").add_argument(
        "--keep", type=int, metavar="K", help="keep only the K cheapest paths a period"
    )


def solver_keywords(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `fastucp.solve` that the user set."""
    names = (*GENERAL_KEYWORDS, *(name for method in METHODS for name in method_options(method)))
    keywords = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    if hasattr(arguments, "method") and "method" not in keywords:
        # `--preset paper` alone can only mean acs.
        for method in METHODS:
            if keywords.keys() & method_options(method):
                keywords["method"] = method
    return keywords
