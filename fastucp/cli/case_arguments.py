"""The arguments that name a case, shared by every command that reads one."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fastucp.errors import InputError
from fastucp.formats.answers import is_answer_file, read_answers
from fastucp.formats.cases import load
from fastucp.formats.files import require_writable
from fastucp.formats.sources import source_file
from fastucp.model.case import Case


def add_case_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "case",
        metavar="CASE",
        help="a JSON case (fastucp, pglib-uc, UnitCommitment.jl), a table (CSV, text, .xlsx), "
        "a PyPSA network (.nc or CSV folder), a MATPOWER file (.m), a folder of RTS-GMLC's tables, "
        "or a bundled name (see 'fastucp cases')",
    )
    add_reading_arguments(parser)


def add_reading_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading the case")
    group.add_argument("--demand", metavar="FILE", help="a table of demand; replaces the case's own")
    group.add_argument(
        "--reserve", metavar="RULE", help="150 (MW), 10%% (of demand), 10%%peak or largest-unit"
    )
    group.add_argument("--cap-reserve", action="store_true", help="lower reserve to what the fleet can hold")
    group.add_argument(
        "--columns",
        action="append",
        metavar="THEIRS=OURS,...",
        help="say what a table's headers mean; or name a file of such lines",
    )
    group.add_argument("--save-columns", metavar="FILE", help="keep --columns and --encoding for next time")
    group.add_argument(
        "--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1251 or gbk"
    )
    group.add_argument(
        "--scenarios",
        action="append",
        metavar="[SERIES=]FILE",
        help="a table with a column for each scenario, of demand or of a renewable or another series",
    )
    group.add_argument("--single-bus", action="store_true", help="leave out the network, and so congestion")
    group.add_argument(
        "--start", metavar="DATE", help="of RTS-GMLC's tables: the first day, such as 2020-07-05"
    )
    group.add_argument("--end", metavar="DATE", help="of RTS-GMLC's tables: the day after the last")
    group.add_argument(
        "--series", choices=("day_ahead", "real_time"), help="of RTS-GMLC's tables; default: day_ahead"
    )


def load_case(arguments: Namespace, source: str | None = None) -> Case:
    name = arguments.case if source is None else source
    case = load(
        name,
        demand=arguments.demand,
        reserve=arguments.reserve,
        cap_reserve=arguments.cap_reserve,
        columns=arguments.columns,
        start=arguments.start,
        end=arguments.end,
        series=arguments.series,
        encoding=arguments.encoding,
    )
    answers = read_answers(arguments.columns, arguments.encoding)
    if tables := _scenario_tables(arguments):
        case = case.with_scenarios(tables, encoding=answers.encoding)
    if arguments.save_columns is not None:
        require_writable(arguments.save_columns, _files_of(name, arguments.demand, *tables.values()))
        answers.save(arguments.save_columns)
    return case.single_bus() if arguments.single_bus else case


def input_files(arguments: Namespace) -> list[Path]:
    """The files that no output may overwrite."""
    answers = [*filter(is_answer_file, arguments.columns or ()), *filter(None, [arguments.save_columns])]
    return [
        *_files_of(arguments.case, arguments.demand, *_scenario_tables(arguments).values()),
        *map(Path, answers),
    ]


def _scenario_tables(arguments: Namespace) -> dict[str, str]:
    tables = {}
    for argument in arguments.scenarios or ():
        is_bare = "=" not in argument or os.path.isfile(argument)  # noqa: PTH113
        series, file = ("demand", argument) if is_bare else argument.split("=", 1)
        if series in tables:
            raise InputError(f"scenarios: {series} is given twice; name each series, as in wind={file}")
        tables[series] = file
    return tables


def _files_of(*sources: str | None) -> list[Path]:
    return [file for source in sources if source is not None for file in source_file(source)]
