"""A schedule summed into few enough rows to draw, for the plots and the page alike."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, cycle
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import series_table
from fastucp.model.result import Result
from fastucp.report.text import printable, shortened

BLUE = "#2b6cb0"
GREEN = "#7fbf7b"
GREY = "#555555"
RED = "#d7191c"
# Dark and light in turn, so that neighbours differ. Green is kept for renewables, and bright red for trouble.
BAND_COLOURS = (
    *("#27496d", "#8fb8de", "#6a4c93", "#c5b0d5", "#a63446"),
    *("#f4a6a0", "#d9730d", "#ffd08a", "#7f5539", "#c7c7c7"),
)
LINE_COLOURS = ("#2b6cb0", "#d9730d", "#2f855a", "#a63446", "#6a4c93", "#17a2b8", "#7f5539", "#d670ad")
_FUEL_COLOURS = {
    "nuclear": "#8e6bb8",
    "lignite": "#7f5539",
    "coal": "#4a4a4a",
    "bio": "#5b8c3e",
    "gas": "#e8923c",
    "oil": "#8c3b3b",
    "hydro": "#2f6fb3",
    "wind": "#8ecae6",
    "solar": "#f7d154",
}
_STORAGE_COLOUR = "#2a9d8f"
_MOST_FUELS = 14
_LONGEST_LABEL = 24


class Layer(NamedTuple):
    name: str
    values: Floats
    colour: str
    hatched: bool = False


def label_text(*names: str) -> str:
    """The names share a label's width."""
    return ", ".join(shortened(printable(name), _LONGEST_LABEL // len(names), "…") for name in names)


def layers_above(result: Result) -> list[Layer]:
    """What meets demand, from the bottom up, and then what was curtailed."""
    if any(unit.fuel for unit in result.case.units):
        layers = _by_fuel(result, with_units=True)
    else:
        layers = _by_load_factor(result) + _by_fuel(result, with_units=False)
    shed = Layer("Shed load", result.shed.sum(axis=0), RED)
    curtailed = Layer("Curtailed", result.curtailment.sum(axis=0), GREEN, hatched=True)
    return layers + _present(shed, curtailed)


def layers_below(result: Result) -> list[Layer]:
    """Where power goes besides demand, as negative MW."""
    lost = 1 - series_table(result.case.links, "efficiency", result.case.periods)
    return _present(
        Layer("Charging", -result.charge.sum(axis=0), "#94d2c9"),
        Layer("Flexible load", -result.flexible_load.sum(axis=0), "#d670ad"),
        Layer("Link losses", -(lost * result.link_flow).sum(axis=0), "#999999"),
        Layer("Dumped", -result.surplus.sum(axis=0), RED, hatched=True),
    )


def _present(*layers: Layer) -> list[Layer]:
    return [layer for layer in layers if np.abs(layer.values).max() > MW_TOLERANCE]


def _by_load_factor(result: Result) -> list[Layer]:
    """The hardest-worked units first, in bands if there are many."""
    case = result.case
    energy = result.output.sum(axis=1)
    load_factor = energy / np.maximum(series_table(case.units, "p_max", case.periods).sum(axis=1), 1e-9)
    order = [i for i in np.argsort(-load_factor, kind="stable").tolist() if energy[i] > 0]
    bands = np.array_split(order, min(len(order), len(BAND_COLOURS))) if order else []
    return [
        Layer(_band_name(result, band, load_factor), result.output[band].sum(axis=0), colour)
        for band, colour in zip(bands, BAND_COLOURS, strict=False)
    ]


def _band_name(result: Result, band: Any, load_factor: Any) -> str:
    if len(band) <= 2:
        return label_text(*(result.case.units[i].name for i in band))
    low, high = (f"{load_factor[i]:.0%}" for i in (band[-1], band[0]))
    return f"{len(band):,} units, {low if low == high else f'{low} to {high}'} used"


def _by_fuel(result: Result, with_units: bool) -> list[Layer]:
    """Units first, the steadiest lowest; then renewables; then stores."""
    case = result.case
    kinds: list[Any] = [(case.units, result.output, "Other units")] if with_units else []
    kinds += [
        (case.renewables, result.renewable_output, "Renewables"),
        (case.storage, result.discharge, "Storage"),
    ]
    totals: dict[str, Any] = defaultdict(float)
    for members, power, unlabelled in kinds:
        rows = defaultdict(list)
        for row, member in enumerate(members):
            rows[member.fuel or unlabelled].append(row)
        sums = {fuel: power[each].sum(axis=0) for fuel, each in rows.items()}
        for fuel in sorted(sums, key=lambda fuel: -_steadiness(sums[fuel])):
            if sums[fuel].max() > MW_TOLERANCE:
                totals[fuel] += sums[fuel]
    if len(totals) > _MOST_FUELS:
        small = sorted(totals, key=lambda fuel: -totals[fuel].sum())[_MOST_FUELS - 1 :]
        totals[f"{len(small):,} other fuels"] += sum(totals.pop(fuel) for fuel in small)
    stored = {store.fuel for store in case.storage}
    spare = cycle([*LINE_COLOURS[::-1], *BAND_COLOURS[::-1], "#b5a642", "#6b7a8f"])
    layers: list[Layer] = []
    for fuel, power in totals.items():
        taken = {layer.colour for layer in layers}
        colour = next(
            each for each in chain(_usual_colours(fuel, fuel in stored), spare) if each not in taken
        )
        layers.append(Layer(label_text(fuel), power, colour))
    return layers


def _steadiness(power: Floats) -> float:
    return float(power.mean() / max(power.max(), MW_TOLERANCE))


def _usual_colours(fuel: str, is_stored: bool) -> Iterator[str]:
    name = "gas" if fuel == "NG" else fuel.lower()
    yield from (colour for word, colour in _FUEL_COLOURS.items() if word in name)
    if is_stored or fuel == "Storage":
        yield _STORAGE_COLOUR
    if fuel == "Renewables":
        yield GREEN


def units_by_time_on(result: Result) -> Any:
    on = result.commitment
    return np.lexsort((on.argmax(axis=1), -on.sum(axis=1)))


def share_on(commitment: Any, most_rows: int) -> tuple[Any, Floats]:
    """The edges of up to `most_rows` groups of neighbouring units, and the share of each group that is on.

    More rows than pixels would drop some units from the picture.
    """
    count = len(commitment)
    edges = np.linspace(0, count, min(count, most_rows) + 1).round().astype(int)
    return edges, np.add.reduceat(commitment, edges[:-1], dtype=np.float64) / np.diff(edges)[:, None]


def largest_levels(result: Result) -> list[Layer]:
    """Each store's level in MWh, or the largest ones' and the rest together."""
    order = np.argsort(-result.level.max(axis=1), kind="stable")
    named = len(order) if len(order) <= len(LINE_COLOURS) else len(LINE_COLOURS) - 1
    layers = [
        Layer(label_text(result.case.storage[row].name), result.level[row], colour)
        for row, colour in zip(order[:named], LINE_COLOURS, strict=False)
    ]
    if len(rest := order[named:]):
        layers.append(Layer(f"{len(rest):,} other stores", result.level[rest].sum(axis=0), GREY))
    return layers
