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
from fastucp.cli.console import say
from fastucp.errors import Error, InfeasibleError, InputError, Notice

# Each is a module of this package with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "solve": "find a schedule for a case",
    "check": "check a solution against a case",
    "cases": "list the bundled cases",
    "generate": "write a synthetic case",
    "convert": "write a case in another format",
}
BAD_INPUT, INFEASIBLE, NOTHING_FOUND, INTERRUPTED = 2, 3, 4, 130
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
    except InputError as error:
        for problem in error.problems[:_MOST_PROBLEMS_SHOWN]:
            say(f"error: {problem}")
        if len(error.problems) > _MOST_PROBLEMS_SHOWN:
            say(f"error: and {len(error.problems) - _MOST_PROBLEMS_SHOWN:,} more")
        return BAD_INPUT
    except InfeasibleError as error:
        say(f"infeasible: {error}")
        return INFEASIBLE
    except Error as error:
        say(f"error: {error}")
        return NOTHING_FOUND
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
