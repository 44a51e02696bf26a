"""fastucp cases"""

from argparse import ArgumentParser, Namespace

from fastucp.formats.bundled import bundled_cases
from fastucp.formats.cases import load
from fastucp.report.text import format_table

_SOURCES = {
    "simon": "Simon, Padhy and Anand",
    "kazarlis": "Kazarlis, Bakirtzis and Petridis (1996)",
    "triangle": "our own: three buses, wind and a battery",
}


def add_arguments(parser: ArgumentParser) -> None:
    """The command takes none."""


def run(arguments: Namespace) -> int:
    rows = []
    for name, path in bundled_cases().items():
        case = load(path)
        source = _SOURCES.get(name.rstrip("0123456789"), "")
        rows.append([name, str(len(case.units)), str(case.periods), f"{case.demand.max():,.0f}", source])
    print(format_table(["Name", "Units", "Periods", "Peak MW", "Source"], rows, left=(0, 4)))
    return 0
