"""How `auto`'s time grows with the fleet and the horizon."""

import matplotlib.pyplot as plt
from matplotlib.ticker import LogLocator, NullFormatter

import fastucp
from bench.measuring import measured
from bench.page import DOCS, percent, ratio, seconds, table

_UNITS = (30, 100, 300, 1000, 3000, 10_000, 30_000)
_PERIODS = (24, 48, 168, 720)


def scaling() -> str:
    sizes = dict.fromkeys([*((units, 24) for units in _UNITS), *((100, periods) for periods in _PERIODS)])
    found = {size: measured(fastucp.generate(*size), "auto")[0] for size in sizes}
    figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
    for ax, label, counts, times in (
        (axes[0], "units, over 24 periods", _UNITS, [found[units, 24].seconds for units in _UNITS]),
        (axes[1], "periods, with 100 units", _PERIODS, [found[100, periods].seconds for periods in _PERIODS]),
    ):
        ax.loglog(counts, times, "o-")
        ax.set_xticks(counts, [f"{count // 1000}k" if count >= 1000 else str(count) for count in counts])
        ax.set_xticks([], minor=True)
        ax.set_xlabel(label)
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("seconds")
    axes[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes[0].yaxis.set_minor_formatter(NullFormatter())
    axes[0].yaxis.set_major_formatter("{x:g}")
    figure.savefig(DOCS / "img" / "scaling.png", dpi=110, metadata={"Software": None})
    rows = [
        [f"{units:,} × {periods}", seconds(each.seconds), percent(each.gap), f"{each.peak_mib or 0:,.0f}"]
        for (units, periods), each in found.items()
    ]
    wider = found[10_000, 24].seconds / found[1000, 24].seconds
    longer = found[100, 168].seconds / found[100, 24].seconds
    return (
        f"{table(['units × periods', 'seconds', 'proven gap', 'peak MiB'], rows)}\n\n"
        f"10,000 units take {ratio(wider)} the time of 1,000, and 168 periods {ratio(longer)} the time of 24."
    )
