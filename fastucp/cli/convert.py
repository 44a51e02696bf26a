"""fastucp convert"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fastucp.cli.case_arguments import add_case_arguments, input_files, load_case
from fastucp.errors import InputError
from fastucp.formats.cases import CASE_FORMATS, case_format, save_case
from fastucp.formats.files import require_writable


def add_arguments(parser: ArgumentParser) -> None:
    add_case_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help=".json, .csv, .tsv, .md or .xlsx; .mps or .lp for the MILP",
    )
    parser.add_argument("--to", choices=CASE_FORMATS, help="default: by the extension of FILE")
    parser.add_argument("--demand-output", metavar="FILE", help="write the demand table to a file of its own")


def run(arguments: Namespace) -> int:
    outputs = [path for path in (arguments.output, arguments.demand_output) if path is not None]
    for path in outputs:
        require_writable(path, input_files(arguments))
        case_format(path, arguments.to)
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise InputError(
            f"{arguments.output}: can't hold both outputs; leave out --demand-output for one file"
        )
    save_case(load_case(arguments), arguments.output, arguments.to, arguments.demand_output)
    return 0
