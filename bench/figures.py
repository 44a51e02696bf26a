"""Measure again, and rewrite the figures in the docs: python -m bench.figures [SECTION...]"""

import argparse
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt

import fastucp
from bench import ablation, paper, races, scaling, studies
from bench.page import DOCS, rewrite_block


def draw_picture() -> None:
    result = fastucp.solve(fastucp.load("kazarlis10"))
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), width_ratios=(3, 2), layout="constrained")
    fastucp.plot_dispatch(result, ax=left)
    fastucp.plot_commitment(result, ax=right)
    figure.savefig(DOCS / "img" / "schedule.png", dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--cases", nargs="+", type=Path, default=[], help="more files, for fleets and ants")
    arguments = parser.parse_args()
    sections = {
        "picture": draw_picture,
        "fleets": partial(races.fleets, arguments.cases),
        "scaling": scaling.scaling,
        "pglib": races.pglib,
        "pglib-races": races.pglib_races,
        "ants": partial(paper.ants, arguments.cases),
        "dp": paper.against_dp,
        "state-table": paper.state_table,
        "studies": studies.studies,
        "start-up": studies.start_up,
        "ablation": ablation.ablation,
    }
    if unknown := set(arguments.sections) - sections.keys():
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(sections)}")
    for name in arguments.sections or sections:
        if text := sections[name]():
            print(f"{name}\n\n{text}\n", flush=True)
            rewrite_block(name, text)


if __name__ == "__main__":
    main()
