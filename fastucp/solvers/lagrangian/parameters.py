"""The tuning of the Lagrangian dual. Sizes are relative to the case's own prices and units."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class BundleParameters:
    """The proximal bundle method."""

    columns: int = 8
    """Kept for each unit and store."""
    most_rounds: int = 150
    tolerance: tuple[float, float] = (1e-5, 1e-4)
    """It stops when a step promises less than this share of the bound: on a large fleet, and on a small."""
    good_step: float = 0.4
    """The share of its promise that a step must keep for the next to be longer."""
    growth: float = 1.5
    shrinkage: float = 0.7
    """Of the step, after one that lowered the bound."""
    step_range: tuple[float, float] = (0.1, 1e6)
    """Times the first step. Only an infeasible case, whose multipliers have no limit, reaches the top."""
    row_growth: float = 1.0
    """Of one row's step, while its multiplier keeps moving one way."""
    most_boost: float = 1e4
    warm_step: float = 3.0
    """Times the first step, when the multipliers are nearly right already."""
    added_step: float = 0.0
    """Times the first step, at least, for a row that joins. It needs `row_growth`, which wears that off."""
    master_accuracy: float = 0.2
    """As a share of what the last step promised."""
    master_sweeps: int = 30
    master_entries: int = 60_000_000
    """Visits to resources × rows, in one master. It also keeps Ctrl-C from waiting."""
    fewest_units_to_sample: int = 800
    """A fleet this large starts from the multipliers of a sample of itself."""


@dataclass(frozen=True)
class CutParameters:
    """Rounds of cuts, each followed by a few steps of the bundle method."""

    most_cells: int = 10_000
    """Units × periods. One unit of a larger fleet matters too little for rounding to pay."""
    most_rounds: int = 40
    steps_a_round: int = 4
    patience: int = 4
    least_gain: float = 0.08
    """It stops when `patience` rounds have closed less than this share of the gap that is left."""
    step_share: float = 0.5
    """Of a cut's multiplier, against the other rows'. Cuts of one period are much alike, so steps add up."""
    bundle: BundleParameters = BundleParameters(
        columns=24, tolerance=(2e-6, 2e-6), warm_step=12.0, shrinkage=0.85
    )
    """A cut is broken by a fraction of a unit, so its multiplier needs long steps to get anywhere."""


BUNDLE = BundleParameters()
# Rows of many kinds make the master harder, and their multipliers differ more in size.
GENERAL_BUNDLE = BundleParameters(
    columns=12,
    tolerance=(1e-5, 2e-5),
    row_growth=1.5,
    warm_step=0.0,  # a longer step would throw the many multipliers that have settled
    added_step=3.0,
    master_accuracy=0.05,
    master_sweeps=60,
    master_entries=12_000_000,
)
GENERAL_CUTS = CutParameters(
    most_cells=20_000,
    most_rounds=20,
    steps_a_round=6,
    patience=3,
    # The next cuts change the master anyway, so a rough answer to it will do.
    bundle=replace(
        GENERAL_BUNDLE,
        columns=24,
        tolerance=(2e-6, 2e-6),
        shrinkage=0.85,
        master_accuracy=0.2,
        master_sweeps=40,
    ),
)
CUTS = CutParameters()
# Each period's noise in demand needs a price of its own, so steps differ by row. The bound creeps up for
# a hundred rounds, long after the search has what it needs.
FINE_BUNDLE = replace(
    BUNDLE,
    row_growth=1.5,
    most_boost=30.0,  # any more, and even the shortest step overshoots
    columns=16,
    tolerance=(6e-5, 1e-4),
    fewest_units_to_sample=200,
)
