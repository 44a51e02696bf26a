"""fastucp report"""

from argparse import ArgumentParser, Namespace

import numpy as np

from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.cli.console import BROKEN_RULE, say
from fastucp.errors import InputError
from fastucp.formats.files import require_writable, write_bytes
from fastucp.formats.solution_json import load_result
from fastucp.model.checker import broken_rules
from fastucp.report.page import page_bytes


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a JSON solution file")
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html")


def run(arguments: Namespace) -> int:
    case = load_case(arguments)
    require_writable(arguments.output, [*input_files(arguments), arguments.solution])
    result = load_result(case, arguments.solution)
    broken = broken_rules(case, result)
    tables = (result.commitment, result.output, result.renewable_output, result.prices)
    if not all((np.abs(table) < 1e15).all() for table in tables if table is not None):
        raise InputError(
            f"{arguments.solution}: holds numbers that can't be drawn; 'fastucp check' names them"
        )
    write_bytes(arguments.output, page_bytes(result, broken))
    say(f"wrote {arguments.output}" + (f"; the schedule breaks a rule: {broken[0]}" if broken else ""))
    return BROKEN_RULE if broken else 0
