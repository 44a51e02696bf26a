"""The tuning of the search. docs/method.md says which cases it saw.

Money is in *unit costs*: what a typical unit's capacity earns in a period at the typical price.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class BeamParameters:
    """When the beam search runs, how wide it is, and when its schedule ends the solve."""

    # Past these sizes its tables are dear, and rounding the multipliers is as good.
    most_units: int = 400
    most_unit_periods: int = 100_000
    most_ages: int = 100
    # The paths kept in each period are `width_times_units` over the number of units, within limits.
    width_times_units: int = 4000
    narrowest: int = 16
    widest: int = 80
    # How far its own cost may be from the dispatched one, as a share: a little over the lanes' error.
    cost_error: float = 3e-4
    # `Sweep.margin` that needs no annealing, at a proven gap of `wide_gap`; less will do in proportion.
    safe_margin: float = 0.25
    wide_gap: float = 1.5e-3
    # Under this proven gap any margin will do.
    slight_gap: float = 3e-4
    # With this margin, or under this proven gap, one annealing that finds nothing better confirms it,
    # unless cuts leave a gap over `wide_gap`.
    fair_margin: float = 0.05
    narrow_gap: float = 5e-4


@dataclass(frozen=True)
class TrustParameters:
    """How far a round may stray. It is the *first* from a rounding, a *careful* one that mends, or *bold*."""

    stretch: float = 3.0
    first_stretch: float = 2.0
    """The widest trust region, in ramps."""
    surprise: float = 3.0
    """In typical prices: a rise in a multiplier that puts the blame for a refuted round on its period."""
    daring: float = 0.3
    """The chance that a period with one surprise is still treated boldly."""
    store_share: tuple[float, float] = (0.01, 0.5)
    first_store_share: float = 0.15
    """Of its levels, that a store may draw on in a period: in a careful round, and at most."""
    bold_periods: int = 8
    """The fewest neighbouring periods in which a bold round gives stores more than the least share."""
    store_premium: tuple[float, float] = (0.02, 0.5)
    careful_premium: float = 0.3
    first_premium: float = 0.05
    """In typical prices, on stores that together shift as much as the largest unit gives."""
    store_share_of_gap: float = 0.3
    """The most that stores are taken to gain where prices have strayed from the dual's."""
    first_boldness: float = 0.7
    boldness_step: float = 0.25
    """Boldness places a round within the stores' ranges. It rises after a gain and falls after a loss."""
    swing: float = 0.4
    """As a share: how far a budget's price may move from the dual's towards the last dispatch's."""
    penalty: float = 100.0
    """On a hard row, in typical prices. It grows for as long as a schedule is infeasible."""


@dataclass(frozen=True)
class SurrogateParameters:
    """The model of each period's dispatch cost."""

    most_rows_unchecked: int = 2
    """With so few rows in a period, the walls and the samples are cuts enough, and no move needs a check."""
    samples: tuple[int, int] = (3, 1)
    """New cuts for each period in a round, for a unit more or less: without checks, and with them."""
    first_samples: int = 10
    least_cuts: int = 16
    """Kept for each period; a multiple of 16. A period with more rows keeps more."""
    ramp_prices: bool = True
    """Whether the model prices the ramps that hold the present outputs."""


@dataclass(frozen=True)
class AnnealingParameters:
    """One round: a few neighbourhoods are annealed, and then the schedule is dispatched exactly."""

    neighbourhoods: int = 8
    """For every 48 periods, and for fewer."""
    small_case: int = 2400
    """Fewer units × periods than this are covered sooner, and get down to half the neighbourhoods."""
    share_a_scenario: float = 0.4
    """Of that many, each scenario gets this share of its own, for the units that start quickly."""
    spread_in_repair: float = 0.05
    """Where there is a shortfall, how many go elsewhere for each that goes there."""
    narrowest: int = 5
    """Periods in a neighbourhood."""
    moves: int = 100
    steps_a_move: float = 16.0
    """Both for a neighbourhood of 20 periods; they grow with its width."""
    tries: int = 3
    """Annealings of one neighbourhood, for as long as new cuts refute the best set of moves."""
    temperature: float = 0.1
    """Times the gap, which counts up to `widest_gap`. While there is no schedule, it is `gap_in_repair`."""
    widest_gap: float = 15.0
    gap_in_repair: float = 2.0
    warmth: float = 1.7
    """The range of the logarithm of a neighbourhood's first temperature."""
    coldest: float = 0.025
    least_gain: float = 3e-5
    """The highest last temperature, and the least that a neighbourhood's moves must gain."""
    steep: float = 4.0
    """In typical prices: a cut that is further than this from the dual's prices stands for a shortfall."""
    shortage: float = 15.0
    """What it costs on the way to fall short by a typical unit, over the first temperature."""
    column_pool: bool = True
    """Whether moves may adopt schedules from the bundle and from earlier lines."""
    focused_share: float = 0.5
    favour: float = 200.0
    """In this share of the neighbourhoods, moves are so much likelier where prices have strayed most."""
    surrogate: SurrogateParameters = SurrogateParameters()
    trust: TrustParameters = TrustParameters()


@dataclass(frozen=True)
class RestartParameters:
    """How long each line of search goes on, and how many there are."""

    patience: tuple[int, int] = (2, 3)
    """Rounds with no gain that end a line: at a narrow gap, and at a wide one."""
    gain_that_counts: float = 0.02
    least_gain: float = 2e-5
    """A round gains if it takes off both these shares: of the gap, and of the cost."""
    least_pace: float = 0.25
    """For a line that is behind, as a share of its distance from the best schedule."""
    far_behind: float = 0.1
    """As a share of the gap. Past half of `work`, such a line that stalls takes up the best schedule."""
    narrow_gap: float = 2e-4
    narrow_gap_with_lines: float = 3.5e-4
    """Under this, the search stops at once. With lines, cuts and rounds cost more."""
    dives: float = 0.5
    """The share of later lines that start from a dive, and not from a plain rounding."""
    cuts_that_guide: float = 0.1
    """If cuts close this share of the gap, the worse line starts again from them."""
    agreement: float = 5e-5
    """Lines that end within this share of the best cost agree. Once a few do, the search stops."""
    lines_a_percent: float = 60.0
    """Of gap: the wider it is, the more lines are tried, up to `most_lines`."""
    share_agreeing: float = 0.2
    """Of those lines: the search also stops when so many, and two more, agree."""
    most_lines: int = 16
    work: float = 3.6e5
    """Past so many rounds × units × periods, the search stops once a few rounds have not gained."""
    dearer_round: float = 1.6
    """With lines or stores, a round counts so many times."""
    gap_a_last_round: float = 8e-4
    most_last_rounds: int = 4
    """Those rounds are one for each so much of gap, and at least one."""


@dataclass(frozen=True)
class WalkParameters:
    """The random walk that repairs a commitment. A *small unit* is larger than a tenth of the units."""

    steps_a_stint: int = 500
    # The stints of a repair within the annealing, and what a dispatch counts as.
    stints_a_repair: int = 40
    stints_a_dispatch: int = 8
    # The last try has a stint for each unit-period, since HiGHS settles a small case sooner. The limit
    # is for 24 periods; past that a stint is dearer, and they are fewer.
    most_stints: int = 3000
    # What a cost of one typical price counts as in MW short, at first. Each stint adds to its divisor.
    cost_weight: float = 10.0
    cost_fading: float = 3.0
    # In small units. Each stint draws its temperature from within this factor.
    temperature: float = 0.07
    temperature_spread: float = 7.0
    least_miss: float = 0.3
    # A swing's weight grows with each step that fails to mend it. Weights and margins decay by the stint.
    weight_step: float = 0.02
    weight_decay: float = 0.005
    margin_decay: float = 0.1


BEAM = BeamParameters()
WALK = WalkParameters()
ANNEALING = AnnealingParameters()
RESTARTS = RestartParameters()
