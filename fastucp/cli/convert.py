"""fastucp convert"""

from argparse import ArgumentParser, Namespace

from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.formats.cases import CASE_FORMATS
from fastucp.formats.files import require_writable


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE")
    parser.add_argument("--to", choices=CASE_FORMATS, help="default: by the extension of FILE")


def run(arguments: Namespace) -> int:
    require_writable(arguments.output, input_files(arguments))
    load_case(arguments).save(arguments.output, format=arguments.to)
    return 0
