"""The README's picture of a schedule."""

import matplotlib.pyplot as plt

import fastucp
from bench.page import DOCS


def draw_picture() -> None:
    result = fastucp.solve(fastucp.load("kazarlis10"))
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), width_ratios=(3, 2), layout="constrained")
    fastucp.plot_dispatch(result, ax=left)
    fastucp.plot_commitment(result, ax=right)
    figure.savefig(DOCS / "img" / "schedule.png", dpi=90, metadata={"Software": None})
