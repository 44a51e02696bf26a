"""fastucp report"""

from argparse import ArgumentParser, Namespace

from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.cli.console import BROKEN_RULE, say
from fastucp.formats.files import require_writable
from fastucp.formats.solution_json import load_result
from fastucp.report.document import require_plotly
from fastucp.report.page import save_page


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a JSON solution file")
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html")
    parser.add_argument("--scenario", metavar="NAME", help="show this scenario, and not the means over all")


def run(arguments: Namespace) -> int:
    require_plotly()
    case = load_case(arguments)
    require_writable(arguments.output, [*input_files(arguments), arguments.solution])
    result = load_result(case, arguments.solution)
    if arguments.scenario is not None:
        case.scenario(arguments.scenario)  # says what is wrong with the name
        result = result.scenarios[arguments.scenario]
    broken = save_page(result, arguments.output)
    say(f"wrote {arguments.output}" + (f"; the schedule breaks a rule: {broken[0]}" if broken else ""))
    return BROKEN_RULE if broken else 0
