"""fastucp compare"""

import re
from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from fastucp.api import solve
from fastucp.cli.case_arguments import add_reading_arguments, load_case
from fastucp.cli.console import BROKEN_RULE, ProgressPrinter, heartbeat, say
from fastucp.cli.solver_arguments import add_solver_arguments, solver_keywords
from fastucp.errors import InputError
from fastucp.formats.files import content_stem, content_suffix, read_bytes, require_writable, write_bytes
from fastucp.formats.solution_json import load_result
from fastucp.formats.sources import source_file
from fastucp.formats.tables.output import delimited_bytes
from fastucp.model.checker import broken_rules
from fastucp.model.comparison import Comparison
from fastucp.model.result import SOLUTION_FORMAT, Result
from fastucp.report.comparison_page import comparison_page, format_comparison
from fastucp.report.document import require_plotly
from fastucp.studies.simulation.folder import is_simulation

_SOLUTION_MARK = re.compile(rb'"format"\s*:\s*"%s"' % SOLUTION_FORMAT.encode())


@dataclass
class _Run:
    source: str
    solution: str | None = None


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "cases",
        nargs="+",
        metavar="RUN",
        help="a simulation's folder, a case followed by its JSON solution, or a case to solve now",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write a page (.html) or the figures (.csv)")
    add_reading_arguments(parser)
    add_solver_arguments(parser)


def run(arguments: Namespace) -> int:
    runs = _runs(arguments.cases)
    if arguments.output is not None:
        _require_output(arguments)
    progress = ProgressPrinter()
    status = 0
    with heartbeat(lambda: progress.latest):
        results = {}
        for name, each in zip(_names(runs), runs, strict=True):
            progress.latest = f"reading {name}"
            result = results[name] = _result(each, arguments, progress)
            if each.solution and (broken := broken_rules(result.case, result)):
                say(f"error: {each.solution}: is no schedule for {each.source}: {broken[0]}")
                status = BROKEN_RULE
        if status:
            return status
        comparison = Comparison(results)
        print(format_comparison(comparison), flush=True)
        if arguments.output is not None:
            is_page = content_suffix(arguments.output) == ".html"
            write_bytes(arguments.output, comparison_page(comparison) if is_page else _csv(comparison))
            say(f"wrote {arguments.output}")
    return 0


def _runs(words: list[str]) -> list[_Run]:
    runs: list[_Run] = []
    for word in words:
        if not (content_suffix(word) == ".json" and _SOLUTION_MARK.search(read_bytes(word))):
            runs.append(_Run(word))
        elif not runs or is_simulation(runs[-1].source):
            raise InputError(f"{word}: is a solution, so name its case before it")
        elif runs[-1].solution:
            runs.append(_Run(runs[-1].source, word))
        else:
            runs[-1].solution = word
    if len(runs) < 2:
        raise InputError("name two or more runs to compare")
    return runs


def _require_output(arguments: Namespace) -> None:
    if (suffix := content_suffix(arguments.output)) not in (".html", ".csv"):
        raise InputError(f"{arguments.output}: name an .html or a .csv file")
    if suffix == ".html":
        require_plotly()
    sources = [*arguments.cases, *filter(None, [arguments.demand])]
    require_writable(arguments.output, [file for source in sources for file in source_file(source)])


def _names(runs: list[_Run]) -> list[str]:
    """The shortest kind of name that tells the runs apart."""
    for names in (
        [content_stem(Path(each.source).resolve()) for each in runs],
        [content_stem(each.solution or each.source) for each in runs],
        [each.solution or each.source for each in runs],
    ):
        if all(names) and max(Counter(names).values()) == 1:
            return names
    return [f"{name} ({number})" for number, name in enumerate(names, 1)]


def _result(each: _Run, arguments: Namespace, progress: ProgressPrinter) -> Result:
    if is_simulation(each.source):
        from fastucp.studies.simulation.run import finished_simulation

        return finished_simulation(each.source)
    case = load_case(arguments, each.source)
    if each.solution:
        return load_result(case, each.solution)
    return solve(case, progress=progress, **solver_keywords(arguments))


def _csv(comparison: Comparison) -> bytes:
    figures = comparison.figures().items()
    rows = [[key, *("" if value != value else value for value in values)] for key, values in figures]
    return delimited_bytes([[["figure", *comparison.names], *rows]], "csv")
