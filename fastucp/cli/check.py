"""fastucp check"""

from argparse import ArgumentParser, Namespace

from fastucp.cli.case_arguments import add_case_arguments, load_case
from fastucp.cli.console import BROKEN_RULE
from fastucp.formats.solution_json import load_result
from fastucp.model.checker import broken_rules
from fastucp.report.text import printable


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a JSON solution file")


def run(arguments: Namespace) -> int:
    case = load_case(arguments)
    result = load_result(case, arguments.solution)
    broken = broken_rules(case, result)
    print("\n".join(map(printable, broken)) or f"feasible, cost {result.total_cost:,.2f}")
    return BROKEN_RULE if broken else 0
