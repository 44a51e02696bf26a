"""fastucp generate"""

from argparse import ArgumentParser, Namespace

from fastucp.cli.console import say
from fastucp.formats.cases import case_format
from fastucp.formats.files import require_writable
from fastucp.studies.synthetic import generate

# Each is an argument of `generate`: its type, what stands for its value, and its help.
_OPTIONS = {
    "period_minutes": (float, "M", "default: 60"),
    "reserve_share": (float, "SHARE", "of demand; default: 0.1"),
    "reserve_rule": (str, "RULE", "capacity (default) or ramp_limited"),
    "min_output": (float, "SHARE", "make every p_min this share of p_max, such as 0.9"),
    "ramp_scale": (float, "FACTOR", "multiply the ramps; under 1 for slow units"),
    "min_time_scale": (float, "FACTOR", "multiply the minimum up and down times"),
    "wind": (float, "SHARE", "wind capacity as a share of peak demand, such as 0.3"),
    "solar": (float, "SHARE", "solar capacity as a share of peak demand"),
    "must_take": (float, "SHARE", "of wind and solar power that can't be curtailed; default: 0"),
    "stores": (int, "N", "batteries, with a tenth of peak demand between them"),
    "buses": (int, "N", "a meshed network, with some tight limits"),
    "co2_cap": (float, "SHARE", "cap CO2 at this share of what the merit order would emit, such as 0.85"),
    "scenarios": (int, "N", "draw errors of demand, wind and sun that persist from hour to hour"),
    "scenario_seed": (int, "N", "draw other scenarios for the same case; default: 0"),
}
_SWITCHES = {
    "identical": "make the units of each technology copies of one",
    "contingencies": "with --buses: the loss of each line that splits nothing",
    "emissions": "give each unit a rate of CO2",
    "products": "add regulation up and down, spinning and operating reserve",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--units", type=int, required=True, metavar="N")
    parser.add_argument("--periods", type=int, default=24, metavar="T", help="default: 24")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    for name, (kind, metavar, words) in _OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=words)
    for name, words in _SWITCHES.items():
        parser.add_argument(f"--{name}", action="store_true", help=words)
    parser.add_argument("-o", "--output", required=True, metavar="FILE")


def run(arguments: Namespace) -> int:
    require_writable(arguments.output)
    case_format(arguments.output)
    given = {
        name: value for name in (*_OPTIONS, *_SWITCHES) if (value := getattr(arguments, name)) is not None
    }
    case = generate(arguments.units, arguments.periods, arguments.seed, **given)
    case.save(arguments.output)
    say(f"wrote {len(case.units):,} units over {case.periods:,} periods to {arguments.output}")
    return 0
