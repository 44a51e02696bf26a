"""The tuning of the search under general coupling rows. docs/method.md says which cases it saw.

Money is in *unit costs*: what a typical unit's capacity earns in a period at the typical price.
"""

from dataclasses import dataclass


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
    penalty: float = 100.0
    """On a hard row, in typical prices. It grows for as long as a schedule is infeasible."""


@dataclass(frozen=True)
class AnnealingParameters:
    """One round: a few neighbourhoods are annealed, and then the schedule is dispatched exactly."""

    cuts: tuple[int, int] = (16, 48)
    """Kept for each period: with at most two rows a period, and with more. Multiples of 16."""
    cuts_a_sample: int = 4
    """One cut in so many is made before the first round, for a random unit more or less."""
    neighbourhoods: int = 16
    """For every 48 periods."""
    narrowest: int = 5
    """Periods in a neighbourhood."""
    moves: int = 100
    steps_a_move: float = 16.0
    """Both for a neighbourhood of 20 periods; they grow with its width."""
    tries: int = 3
    """Annealings of one neighbourhood, for as long as new cuts refute the best set of moves."""
    temperature: float = 0.16
    """Times the gap, which counts up to `widest_gap`."""
    widest_gap: float = 15.0
    coldest: float = 0.045
    ease: float = 1.0
    easing: float = 0.9
    """A period's cost may rise by `ease` temperatures. Of any more, the annealing overlooks this share."""
    focused_share: float = 0.5
    favour: float = 200.0
    """In this share of the neighbourhoods, moves are so much likelier where prices have strayed most."""
    trust: TrustParameters = TrustParameters()


@dataclass(frozen=True)
class RestartParameters:
    """How long each line of search goes on, and how many there are."""

    patience: int = 3
    """Rounds with no gain that end a line."""
    gain_that_counts: float = 0.02
    """As a share of the gap."""
    least_pace: float = 0.25
    """For a line that is behind, as a share of its distance from the best schedule."""
    far_behind: float = 0.1
    """As a share of the gap. Past half of `work`, such a line that stalls takes up the best schedule."""
    narrow_gap: float = 4e-4
    """Under this, the search stops at once."""
    cuts_that_guide: float = 0.1
    """If cuts close this share of the gap, the worse line starts again from them."""
    agreement: float = 2e-4
    """Lines that end within this share of the best cost agree. Once a few do, the search stops."""
    lines_a_percent: float = 16.0
    """Of gap: the wider it is, the more lines are tried, up to `most_lines`."""
    most_lines: int = 16
    work: float = 2e5
    """Past so many rounds × units × periods, the search stops once a few rounds have not gained."""
    gap_a_last_round: float = 8e-4
    most_last_rounds: int = 4
    """Those rounds are one for each so much of gap, and at least one."""


ANNEALING = AnnealingParameters()
RESTARTS = RestartParameters()
