"""Parsing the command line, and turning errors into exit statuses."""

import argparse
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from fastucp import __version__
from fastucp.cli.console import BAD_INPUT, NOTHING_FOUND, exit_status, say
from fastucp.cli.signals import stop_requests
from fastucp.cli.streams import guarded_streams
from fastucp.cli.wildcards import expand_wildcards
from fastucp.errors import Error, InfeasibleError, InputError, Notice

# Each is a module of this package with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "solve": "find a schedule for a case",
    "check": "check a solution against a case",
    "cases": "list the bundled cases",
    "generate": "write a synthetic case",
    "convert": "write a case in another format",
    "report": "write a solution as one HTML page",
    "simulate": "commit each day on a forecast, then dispatch against what happens",
    "compare": "set the results of several runs side by side",
    "batch": "solve many cases, on local cores or a Dask cluster",
    "bench": "set methods side by side",
    "compile": "build every kernel ahead of time, for images and clusters",
}
_MOST_PROBLEMS_SHOWN = 200


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    # No abbreviations: a later flag could make one ambiguous and break a script.
    parser = _Parser(
        prog="fastucp", description="Fast unit commitment with a proven gap.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fastucp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:
            module = import_module(f"fastucp.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    with guarded_streams() as output, stop_requests.heard(), warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = _show_warning
        try:
            status = _status_of(words)
        except SystemExit:  # after --help or --version
            output.flush()
            if output.failure is None:
                raise
            status = 0
        output.flush()
        # A broken pipe is a reader that has seen enough, as with `| head`.
        if output.failure is None or isinstance(output.failure, BrokenPipeError):
            return status
        say(f"error: standard output: can't write it: {output.failure.strerror or output.failure}")
        return status or BAD_INPUT


def _status_of(words: Sequence[str]) -> int:
    try:
        return _run(words)
    except KeyboardInterrupt:
        return _stopped()
    except Error as error:
        _show_error(error)
        return exit_status(error)
    except MemoryError:
        say("error: out of memory; try a smaller case, or --window")
        return NOTHING_FOUND
    except Exception:
        if stop_requests.first is None:
            raise
        return _stopped()  # a library that is being imported turns an interrupt into its own error


def _run(words: Sequence[str]) -> int:
    with stop_requests.held():
        arguments = _parser(words).parse_args(words)
    if hasattr(arguments, "cases"):
        arguments.cases = expand_wildcards(arguments.cases)
    status: int = arguments.run(arguments)
    return status


def _stopped() -> int:
    cause = stop_requests.first or signal.SIGINT
    say("interrupted" if cause == signal.SIGINT else f"interrupted by {cause.name}")
    return stop_requests.exit_status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"note: {getattr(message, 'with_flags', '') or message}")


def _show_error(error: Error) -> None:
    problems = error.problems if isinstance(error, InputError) else [str(error)]
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        say(f"{'infeasible' if isinstance(error, InfeasibleError) else 'error'}: {problem}")
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        say(f"error: and {len(problems) - _MOST_PROBLEMS_SHOWN:,} more")
