"""The tuning of the one-bus search. docs/search.md says which cases it saw.

Every value is a count, or is relative to the case's own scales: its *typical price* is the mean size of
the multipliers of demand, its *typical unit* has the median capacity, and a *unit-period* is what that
unit's capacity costs at that price for one period.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class BeamParams:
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
class AnnealingParams:
    """One round of annealing: its neighbourhoods, temperatures, penalties and trust region."""

    neighbourhoods: int = 8  # for each 48 periods, and for fewer
    narrowest: int = 5  # periods of a neighbourhood
    # Fewer unit-periods than this are covered sooner: they get down to half the neighbourhoods and restarts.
    small_case: int = 2400
    # For a neighbourhood of 20 periods; both grow with its width.
    moves: int = 100
    steps_a_move: float = 16.0
    # Whether moves may adopt schedules from the bundle and from earlier restarts.
    column_pool: bool = True
    # The first temperature, over the proven gap; the gap that stands in during a repair, and the
    # highest last temperature, both in unit-periods.
    temperature_over_gap: float = 0.08
    gap_in_repair: float = 1.5
    coldest: float = 0.02
    # What it costs on the way to fall short by a typical unit, over the first temperature.
    shortage_over_temperature: float = 15.0
    # The least that a MW short costs at the end, in typical prices, and the same in a repair.
    penalty: float = 12.0
    repair_penalty: float = 30.0
    # Each round of repair that leaves a period short multiplies its penalty by this.
    weight_growth: float = 2.0
    # The trust region, in ramps. At a half, whatever the model allows keeps the ramps.
    widest_stretch: float = 4.0
    narrowest_stretch: float = 1.0
    repair_stretch: float = 0.5
    # About a rounding's outputs, drawn by lot. The wide one can move whole ramps, but often needs a repair.
    plan_stretches: tuple[float, ...] = (0.5, 2.0)
    # Whether the model prices the ramps that hold the present outputs.
    ramp_prices: bool = True
    # A round is idle if it gains less than this share of the cost, or of its distance from the best.
    least_gain: float = 2e-5
    least_pace: float = 0.15


@dataclass(frozen=True)
class WalkParams:
    """The random walk that repairs a commitment. A *small unit* is larger than a tenth of the units."""

    # It follows one round of repair by annealing, whose schedule is the cheaper if it succeeds. In a fleet
    # this large the difference is too slight to wait for.
    fewest_units_to_lead: int = 2000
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


@dataclass(frozen=True)
class RestartParams:
    """How many times the annealing starts again, and from where."""

    # Fixed, so that the schedule doesn't depend on the threads. With a time limit it may, and all are used.
    annealers: int = 2
    # Idle rounds that end a restart, and the same while no schedule is known.
    patience: int = 2
    repair_patience: int = 6
    # With no schedule after so many, a long walk takes over, and then HiGHS.
    most_failures: int = 2
    # Costs within this share agree, and a smaller gain is no progress.
    agreement: float = 5e-5
    # The search ends after so many rounds without progress: `stall_rounds` for each 0.01% of proven
    # gap over `narrow_gap`, up to `longest_stall`. Past 48 periods a round is dearer, and they are fewer.
    narrow_gap: float = 2e-4
    stall_rounds: float = 15.0
    longest_stall: int = 120
    # The share of those while the first schedule is unbeaten. If it can be beaten, it mostly is at once.
    stall_if_unbeaten: float = 0.4
    # It also ends when restarts of the whole horizon agree on the best cost: two, and so many more for
    # each of those 0.01%, up to a limit.
    agreeing: float = 0.5
    most_agreeing: int = 10
    # Each restart anneals this much longer, wider and hotter, up to a limit.
    reheating: float = 0.3
    most_reheating: float = 2.5
    # The share of restarts that round the dual with cuts. It is nearer to whole, but its roundings vary less.
    tight_share: float = 0.5
    # The share that change only some periods of the best schedule, and the fewest of those.
    graft_share: float = 0.5
    narrowest_graft: float = 0.25  # of the horizon


@dataclass(frozen=True)
class WindowParams:
    """How a long horizon is taken in windows."""

    # What a window solves but doesn't keep, in hours: at least so many periods, and every minimum time.
    look_ahead: float = 24.0
    fewest_periods: int = 12
    # What it keeps, and the longest horizon that is solved whole, both in look-aheads.
    stride: float = 3.0
    longest_whole: float = 10.0
    # In place of the restarts' own. A window has no cuts, so its proven gap overstates what is at stake.
    longest_stall: int = 40


@dataclass(frozen=True)
class SearchParams:
    beam: BeamParams = field(default_factory=BeamParams)
    annealing: AnnealingParams = field(default_factory=AnnealingParams)
    walk: WalkParams = field(default_factory=WalkParams)
    restarts: RestartParams = field(default_factory=RestartParams)
    windows: WindowParams = field(default_factory=WindowParams)


DEFAULTS = SearchParams()
