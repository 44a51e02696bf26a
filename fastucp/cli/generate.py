"""fastucp generate"""

from argparse import ArgumentParser, Namespace

from fastucp.cli.console import say
from fastucp.formats.cases import case_format
from fastucp.formats.files import require_writable
from fastucp.studies.synthetic import generate


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--units", type=int, required=True, metavar="N")
    parser.add_argument("--periods", type=int, default=24, metavar="T", help="hours; default: 24")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("-o", "--output", required=True, metavar="FILE")


def run(arguments: Namespace) -> int:
    require_writable(arguments.output)
    case_format(arguments.output)
    case = generate(arguments.units, arguments.periods, arguments.seed)
    case.save(arguments.output)
    say(f"wrote {len(case.units):,} units over {case.periods:,} periods to {arguments.output}")
    return 0
