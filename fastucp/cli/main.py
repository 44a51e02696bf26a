"""Parsing the command line, and turning errors into exit statuses."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from fastucp import __version__
from fastucp.cli.console import INTERRUPTED, NOTHING_FOUND, exit_status, say
from fastucp.errors import Error, InfeasibleError, InputError, Notice

# Each is a module of this package with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "solve": "find a schedule for a case",
    "check": "check a solution against a case",
    "cases": "list the bundled cases",
    "generate": "write a synthetic case",
    "convert": "write a case in another format",
    "report": "write a solution as one HTML page",
    "batch": "solve many cases, on local cores or a Dask cluster",
    "bench": "set methods side by side",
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            arguments = _parser(words).parse_args(words)
            status: int = arguments.run(arguments)
            sys.stdout.flush()
            return status
    except Error as error:
        problems = error.problems if isinstance(error, InputError) else [str(error)]
        for problem in problems[:_MOST_PROBLEMS_SHOWN]:
            say(f"{'infeasible' if isinstance(error, InfeasibleError) else 'error'}: {problem}")
        if len(problems) > _MOST_PROBLEMS_SHOWN:
            say(f"error: and {len(problems) - _MOST_PROBLEMS_SHOWN:,} more")
        return exit_status(error)
    except MemoryError:
        say("error: out of memory; try a smaller case, or --window")
        return NOTHING_FOUND
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Keep Python's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
