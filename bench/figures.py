"""Measure again, and rewrite the figures in the docs: python -m bench.figures [SECTION...]"""

import argparse
import sys
import traceback
from importlib import import_module
from pathlib import Path

from bench.measuring import OPTIONS, say, timed
from bench.page import rewrite_block
from fastucp.studies.benchmark.log import Log

# Each is a function of this package that returns the Markdown for the block of its name.
SECTIONS = {
    "picture": "picture.draw_picture",
    "proofs": "races.proofs",
    "large": "races.large",
    "exact": "races.exact",
    "more-time": "races.more_time",
    "scaling": "scaling.scaling",
    "pglib": "races.pglib",
    "sweep": "sweep.sweep",
    "one-bus": "systems.one_bus",
    "awkward": "systems.awkward",
    "storage": "systems.storage",
    "networks": "systems.networks",
    "markets": "systems.markets",
    "scenarios": "engine.scenarios",
    "unseen": "systems.unseen",
    "idle": "engine.idle",
    "first-schedule": "engine.first_schedule",
    "pypsa": "against_pypsa.against_pypsa",
    "ants": "paper.ants",
    "hard-ants": "paper.hard_ants",
    "trails": "paper.trails",
    "dp": "paper.against_dp",
    "state-table": "paper.state_table",
    "own-method": "own_method.race",
    "bound": "bound.bound",
    "dispatch": "dispatch.dispatch",
    "rolling": "rolling.rolling",
    "studies": "studies.studies",
    "rts-day-ahead": "rts_gmlc.day_ahead",
    "rts-fortnight": "rts_gmlc.fortnight",
    "rts-year": "rts_gmlc.year",
    "files": "files.files",
    "start-up": "start_up.start_up",
    "ablation": "ablation.ablation",
    "against": "against.against",
    "readme": "readme.copy_figures",
}
_NEEDED_FLAG = {
    **dict.fromkeys(
        ("one-bus", "awkward", "storage", "networks", "markets", "scenarios", "pypsa", "hard-ants"), "systems"
    ),
    **dict.fromkeys(("rts-day-ahead", "rts-fortnight", "rts-year"), "rts_gmlc"),
    "against": "against",
}


def read_flags() -> list[str]:
    """Fill in OPTIONS, and return the sections to measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all")
    add("--systems", type=Path, metavar="FOLDER", help="outside systems, with their best_known.json")
    add("--rts-gmlc", type=Path, metavar="FOLDER", help="RTS-GMLC's source tables")
    add("--egret", type=Path, metavar="PYTHON", help="an interpreter that has Egret; default: this one")
    add("--against", type=Path, metavar="FOLDER", help="another checkout, to measure beside this one")
    add("--seeds", type=int, metavar="K", help="default: %(default)s")
    add("--seconds-for-seeds", type=float, metavar="S", help="of one case; default: %(default)s")
    add("--peer-limit", type=float, metavar="S", help="for a run of HiGHS; default: %(default)s")
    add("--only", metavar="PATTERN", help="only cases whose names match; print, and rewrite nothing")
    add("--log", type=Log, metavar="FILE", help="save measurements as they come, and resume from them")
    parser.set_defaults(**vars(OPTIONS))
    flags = vars(parser.parse_args())
    chosen = flags.pop("sections")
    vars(OPTIONS).update(flags)
    lacking = {name: flag for name, flag in _NEEDED_FLAG.items() if flags[flag] is None}
    for name in chosen:
        if name not in SECTIONS:
            parser.error(f"no section {name!r}; choose from {', '.join(SECTIONS)}")
        if name in lacking:
            parser.error(f"section {name!r} needs --{lacking[name].replace('_', '-')}")
    return chosen or [name for name in SECTIONS if name not in lacking]


def measure_section(name: str) -> None:
    module, function = SECTIONS[name].split(".")
    took, text = timed(getattr(import_module(f"bench.{module}"), function))
    print(f"{name}, measured in {took:.0f} s\n\n{text or ''}\n", flush=True)
    if text and name != "against" and not OPTIONS.only:
        rewrite_block(name, text)


def main() -> None:
    """A section that fails doesn't cost the others their turn."""
    failed = []
    for name in read_flags():
        try:
            measure_section(name)
        except Exception:
            say(traceback.format_exc())
            failed.append(name)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
