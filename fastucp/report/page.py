"""A result as one self-contained HTML page. It has no scripts, and every name is escaped."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import Any

from fastucp.errors import import_extra
from fastucp.model.result import Result
from fastucp.report import plots
from fastucp.report.axes import FIGURE_SIZE, Axes
from fastucp.report.schedule import period_columns, summary_figures
from fastucp.report.text import printable

_MOST_OUTPUT_CELLS = 60_000
_MOST_ROWS = 10_000
_MOST_BROKEN_RULES = 100
_NARROWEST_ALIGNED_PLOT = 0.45  # of the figure; long names can leave less
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 2rem auto;
       max-width: 62rem; padding: 0 1rem }
h1 { margin-bottom: 0; overflow-wrap: anywhere } h2 { margin-top: 2.2rem; border-bottom: 1px solid #d8dde4 }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(16rem, 1fr)); gap: .6rem }
dl div { background: #f2f5f9; border-radius: 6px; padding: .6rem .9rem }
dt { color: #566173; font-size: .85rem } dd { margin: 0; font-size: 1.25rem; font-weight: 600 }
img { width: 100%; height: auto } .scroll { overflow: auto; max-height: 44rem }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; min-width: 100% }
th, td { padding: .15rem .55rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e8ebf0 }
th { position: sticky; top: 0; z-index: 1; background: #f2f5f9 } tr > :first-child { text-align: left }
td:first-child { position: sticky; left: 0; background: #fff } td:empty { background: #f2f5f9 }
.broken { background: #fdecea; border-left: 4px solid #c0392b; padding: .1rem 1rem }
"""


def page_bytes(result: Result, broken_rules: Sequence[str]) -> bytes:
    case = result.case
    verdict = "It breaks the rules below." if broken_rules else "It keeps every rule of the case."
    about = (
        f"{len(case.units):,} units, {case.periods:,} periods of {case.period_hours:g} h. "
        f"Status {result.status}, by {result.method} in {result.seconds:.3g} s. {verdict}"
    )
    figures = "".join(
        f"<div><dt>{name}</dt><dd>{value}</dd></div>" for name, value in summary_figures(result).items()
    )
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(case.name)}: schedule</title><style>{_STYLE}</style></head><body>",
        f"<h1>{_text(case.name)}</h1><p>{_text(about)}</p>",
        *_broken(broken_rules),
        f"<h2>Summary</h2><dl>{figures}</dl><h2>Plots</h2>",
        *_pictures(result),
        *_tables(result),
        "</body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _text(value: str) -> str:
    return escape(printable(value))


def _broken(rules: Sequence[str]) -> Iterator[str]:
    if rules:
        items = "".join(f"<li>{_text(rule)}</li>" for rule in rules[:_MOST_BROKEN_RULES])
        heading = f"<p><strong>Broken rules: {len(rules):,}</strong></p>"
        yield f'<div class="broken">{heading}<ul>{items}</ul></div>'


def _pictures(result: Result) -> list[str]:
    chosen: list[tuple[Callable[..., Any], bool]] = [
        (plots.plot_dispatch, True),
        (plots.plot_commitment, True),
        (plots.plot_reserve, True),
        (plots.plot_prices, result.prices is not None),
        (plots.plot_hourly_costs, True),
        (plots.plot_convergence, len(result.history) > 1 or result.ant_costs is not None),
        (plots.plot_ant_costs, result.ant_costs is not None),
    ]
    new_figure = import_extra("matplotlib.figure", "plot").Figure
    axes = [plot(result, ax=new_figure(FIGURE_SIZE).subplots()) for plot, wanted in chosen if wanted]
    with warnings.catch_warnings():
        # The tables show such names whole.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        _align(axes)
        return [f'<img alt="{_text(ax.get_title())}" src="{_data_address(ax)}">' for ax in axes]


def _align(axes: Sequence[Axes]) -> None:
    """Give all the widest margins that any needs, so that an hour is at the same place in each."""
    for ax in axes:
        ax.figure.tight_layout()
    margins = [ax.figure.subplotpars for ax in axes]
    left, right = max(each.left for each in margins), min(each.right for each in margins)
    if right - left < _NARROWEST_ALIGNED_PLOT:
        return
    for ax in axes:
        ax.figure.subplots_adjust(left=left, right=right)


def _data_address(ax: Axes) -> str:
    picture = io.BytesIO()
    ax.figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _tables(result: Result) -> Iterator[str]:
    case, columns = result.case, period_columns(result, _MOST_ROWS)
    yield _table("Schedule", list(columns), zip(*columns.values(), strict=True), case.periods)

    names, hours = [unit.name for unit in case.units[:_MOST_ROWS]], case.period_hours
    totals = [result.commitment * hours, result.output * hours, *result.costs]
    sums = zip(names, *(table.sum(axis=1).tolist() for table in totals), strict=False)
    rows = ([name, f"{on:,g}", *(f"{value:z,.2f}" for value in values)] for name, on, *values in sums)
    yield _table(
        "Units", ["Unit", "Hours on", "MWh", "Running", "Start-up", "Shut-down"], rows, len(case.units)
    )

    if result.output.size + result.renewable_output.size > _MOST_OUTPUT_CELLS or len(case.units) > _MOST_ROWS:
        yield "<p>Each unit's output in each period is too much for a page; the solution file has it.</p>"
        return
    outputs = [
        [name, *(f"{mw:z,.1f}" if on else "" for on, mw in zip(states, output, strict=True))]
        for name, states, output in zip(
            names, result.commitment.tolist(), result.output.tolist(), strict=True
        )
    ]
    for source, output in zip(case.renewables, result.renewable_output.tolist(), strict=True):
        outputs.append([source.name, *(f"{mw:z,.1f}" for mw in output)])
    yield _table("Output in MW, blank when off", ["Unit", *map(str, range(1, case.periods + 1))], outputs, 0)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], total_rows: int) -> str:
    head = "".join(f"<th>{_text(cell)}</th>" for cell in header)
    body = "\n".join("<tr>" + "".join(f"<td>{_text(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    cut = f"<p>The first {_MOST_ROWS:,} of {total_rows:,} rows.</p>" if total_rows > _MOST_ROWS else ""
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<h2>{title}</h2>{cut}<div class="scroll" tabindex="0">{table}</div>'
