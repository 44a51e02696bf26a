"""The tuning of the Lagrangian dual. Sizes are relative to the case's own prices and units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BundleParameters:
    """The proximal bundle method."""

    columns: int = 12
    """Kept for each unit and store."""
    crowd: int = 10
    """With over so many units for each row, half as many columns give the master all the choice it needs."""
    most_rounds: int = 150
    tolerance: tuple[float, float] = (1e-5, 3e-5)
    """It stops when a step promises less than this share of the bound: on a large fleet, and on a small."""
    stall: tuple[int, float] = (10, 1.0)
    """It also stops when so many rounds together have gained less than so many times that."""
    most_missed: float = 1.0
    """Times the largest unit: how near the convex combination must be to the rows by then."""
    share_of_time: float = 0.5
    """It stops after this share of the time limit, if there is no schedule yet."""
    good_step: float = 0.4
    """The share of its promise that a step must keep for the next to be longer."""
    growth: float = 1.5
    shrinkage: float = 0.7
    """Of the step, after one that lowered the bound."""
    step_range: tuple[float, float] = (0.1, 1e6)
    """Times the first step. Only an infeasible case, whose multipliers have no limit, reaches the top."""
    row_growth: float = 1.5
    """Of one row's step, while its multiplier keeps moving one way."""
    most_boost: float = 1e4
    warm_step: float = 3.0
    """Times the first step, when the multipliers come from a sample of the fleet."""
    resumed_step: float = 0.0
    """Times the first step, at least, after the rows have changed."""
    added_step: float = 3.0
    """Times the first step, at least, for a row that joins. `row_growth` wears that off."""
    master_accuracy: float = 0.07
    """As a share of what the last step promised."""
    master_sweeps: int = 40
    master_entries: int = 20_000_000
    """Visits to resources × rows, in one master. It also keeps Ctrl-C from waiting."""
    fewest_cells_to_sample: int = 19_000
    fewest_units_to_sample: int = 200
    """A fleet this large starts from the multipliers of a sample of itself."""


@dataclass(frozen=True)
class CutParameters:
    """Rounds of cuts, each followed by a few steps of the bundle method."""

    most_cells: int = 20_000
    """Units × periods of a scenario. One unit of a larger fleet matters too little for rounding to pay."""
    most_cells_in_all: int = 200_000
    narrow_gap: float = 1e-3
    """Under this gap, cuts are worth their time only on half of `most_cells`."""
    most_rounds: int = 40
    steps_a_round: int = 4
    patience: int = 4
    least_gain: float = 0.08
    """It stops when `patience` rounds have closed less than this share of the gap that is left."""
    bundle: BundleParameters = BundleParameters(
        columns=24,
        tolerance=(2e-6, 2e-6),
        resumed_step=4.0,
        added_step=12.0,
        shrinkage=0.85,
        master_accuracy=0.2,
        master_sweeps=30,
    )
    """A cut is broken by a fraction of a unit, so its multiplier needs long steps to get anywhere."""


BUNDLE = BundleParameters()
# Where the first rounds don't settle it, some prices have far to go on small shortfalls. Those are lost in
# the noise of a rough master, and short steps would never get there.
ROUNDS_BEFORE_PATIENCE = 36
PATIENT = BundleParameters(
    columns=24, step_range=(1.0, 1e6), master_accuracy=0.02, master_sweeps=100, master_entries=6_000_000
)
SAMPLE = BundleParameters(tolerance=(1e-4, 1e-4))
CUTS = CutParameters()
HULL = BundleParameters(
    columns=32,
    tolerance=(2e-8, 2e-8),
    stall=(1, 0.0),
    most_missed=1e-4,
    share_of_time=1.0,
    step_range=(1.0, 1e3),
    master_accuracy=0.02,
    master_sweeps=500,
)
