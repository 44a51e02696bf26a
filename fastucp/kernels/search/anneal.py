"""Simulated annealing over a pool of moves, at most one a unit, priced by the blocks' cuts.

A step is a chain: a move is switched on or off, and while the total is too dear to accept, another is
drawn that makes up for it in the period that suffers most.

The periods of a neighbourhood lie in *tiles* of one vector each, so that one pass over the cuts prices a
move in all of a tile's periods. A shortfall may cost vastly more than any move. So the steep cuts are shrunk,
which lets the search pass through it; the best state is still judged at full price.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Ints, Record, Records, Singles
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.random import Stream, below, next_bits
from fastucp.kernels.search.counters import Counted, shift_counters
from fastucp.kernels.simd import WIDTH, first_negative, highest, lane_sum, larger, load, splat, store

LONGEST_CHAIN = 4
DRAWS = 1024  # in each table of random numbers
NOW, TRIAL, IN_FULL = range(3)
_TRIES_FOR_A_PARTNER = 6


class Frame(NamedTuple):
    """The blocks that a neighbourhood's moves may touch. Each scenario has `tiles` of them."""

    first: int
    end: int
    tiles: int
    first_scenario: int
    scenarios: int


class Places(NamedTuple):
    """A tile has this many places for cuts: the gentle ones, and then the steep."""

    gentle: int
    end: int


class PricedMoves(NamedTuple):
    """Move 0 changes nothing. Neither do the first rows, at which `row_of` points by default."""

    moves: Records  # MOVE
    row_of: NDArray[np.int32]  # (moves, tiles): the first of its rows for the tile
    switches: NDArray[np.int8]  # (moves, periods of the frame): 1 if it turns the unit on, -1 if off
    rows: Singles  # (rows, WIDTH): changes in each place's cut, less the change in cut 0
    counted: Counted


class Annealing(NamedTuple):
    value: Singles  # (NOW and TRIAL, tiles, places, WIDTH): each cut over cut 0, shrunk if it is steep
    unshrink: Singles  # (tiles, places, WIDTH)
    excess: Singles  # (NOW to IN_FULL, tiles, WIDTH): each period's cost over its cut 0
    cut_at: NDArray[np.int16]  # (tiles · WIDTH, places): the cut in each place, or 0
    stamps: Ints  # one a tile: the step that last tried it
    touched: Ints  # the tiles that the present chain has tried
    covering: NDArray[np.int16]  # (tiles · WIDTH, moves): how many moves switch a unit there, then which
    active: NDArray[np.int32]  # one a group: its move
    chosen: NDArray[np.int32]  # one a move: whether the best state has it
    chain: Ints  # (LONGEST_CHAIN, 2): move in, move out
    exponentials: Floats  # DRAWS of them
    jitter: Singles  # DRAWS + WIDTH numbers about 1


@inline
def _try_move(
    pool: PricedMoves, work: Annealing, places: Places, k: int, sign: float, stamp: int, touched: int
) -> tuple[float, int]:
    """Put a move, or its undoing, on trial. Returns the rise in excess, and the count of touched tiles."""
    move = pool.moves[np.uint64(k)]
    rise = splat(0.0)
    for tile in range(move.first_tile, move.end_tile):
        row = pool.row_of[np.uint64(k), np.uint64(tile)]
        if row == 0:
            continue
        source = TRIAL if work.stamps[np.uint64(tile)] == stamp else NOW
        work.stamps[np.uint64(tile)] = stamp
        work.touched[np.uint64(touched)] = tile
        touched += 1 - source
        gentle = steep = splat(0.0)
        for place in range(places.gentle):
            value = load(work.value, (source, tile, place, 0)) + load(pool.rows, (row + place, 0)) * sign
            store(work.value, (TRIAL, tile, place, 0), value)
            gentle = larger(value, gentle)
        for place in range(places.gentle, places.end):
            value = load(work.value, (source, tile, place, 0)) + load(pool.rows, (row + place, 0)) * sign
            store(work.value, (TRIAL, tile, place, 0), value)
            steep = larger(value, steep)
        rise = rise + ((gentle + steep) - load(work.excess, (source, tile, 0)))
        store(work.excess, (TRIAL, tile, 0), gentle + steep)
    return lane_sum(rise), touched


@inline
def _keep_trial(work: Annealing, places: Places, touched: int) -> float:
    """Returns the rise in excess, at full price."""
    rise = splat(0.0)
    for k in range(touched):
        tile = work.touched[k]
        in_full = splat(0.0)
        for place in range(places.end):
            value = load(work.value, (TRIAL, tile, place, 0))
            store(work.value, (NOW, tile, place, 0), value)
            in_full = larger(value * load(work.unshrink, (tile, place, 0)), in_full)
        rise = rise + (in_full - load(work.excess, (IN_FULL, tile, 0)))
        store(work.excess, (IN_FULL, tile, 0), in_full)
        store(work.excess, (NOW, tile, 0), load(work.excess, (TRIAL, tile, 0)))
    return float(lane_sum(rise))


@inline
def _suffering(work: Annealing, touched: int, bits: int) -> tuple[int, float]:
    """The place in the tiles of a period whose excess has risen most, give or take; and that rise."""
    found = -1
    worst = 0.0
    for k in range(touched):
        tile = work.touched[k]
        rise = load(work.excess, (TRIAL, tile, 0)) - load(work.excess, (NOW, tile, 0))
        rise = rise * load(work.jitter, ((bits + 37 * k) & (DRAWS - 1),))
        most = highest(rise)
        if most > worst:
            worst = most
            found = tile * WIDTH + min(first_negative(0.999 * most - rise), WIDTH - 1)
    return found, worst


@inline
def _blamed(work: Annealing, places: Places, tile: int, lane: int) -> int:
    """The place of the highest cut: of a steep one, if any counts."""
    values = work.value[TRIAL, tile]
    found = -1
    most = np.float32(0.0)
    for place in range(places.end - 1, -1, -1):
        if found >= 0 and place == places.gentle - 1:
            break
        value = values[np.uint64(place), np.uint64(lane)]
        found = place if value > most else found
        most = max(value, most)
    return max(found, 0)


@inline
def _making_up(
    pool: PricedMoves, work: Annealing, frame: Frame, places: Places, links: int, touched: int, stream: Stream
) -> int:
    """A move to switch next, which relieves a period or offsets the last link there; 0 if none is found."""
    moves = pool.moves
    added, removed = work.chain[links - 1, 0], work.chain[links - 1, 1]
    at, suffering = _suffering(work, touched, next_bits(stream))
    last = moves[np.uint64(max(added, removed))]
    place = 0
    if at < 0:
        t = last.first - frame.first + below(stream, last.end - last.first)
        at = last.first_tile // frame.tiles * frame.tiles * WIDTH + t
    else:
        t = at % (frame.tiles * WIDTH) if frame.scenarios > 1 else at
        place = _blamed(work, places, at // WIDTH, at % WIDTH)
    tile, lane = np.uint64(at // WIDTH), np.uint64(at % WIDTH)
    switched = pool.switches[added, t] - pool.switches[removed, t]
    covering = work.covering[at]
    found = suitable = 0
    best = np.inf
    for _ in range(_TRIES_FOR_A_PARTNER if covering[0] else 0):
        move = covering[np.uint64(1 + below(stream, covering[0]))]
        drawn = np.uint64(move)
        group = moves[drawn].group
        now = np.uint64(work.active[np.uint64(group)])
        then = np.uint64(0) if now == drawn else drawn
        relief = pool.rows[np.uint64(pool.row_of[now, tile] + place), lane]
        relief -= pool.rows[np.uint64(pool.row_of[then, tile] + place), lane]
        helps = relief > 0.0 if suffering else (pool.switches[then, t] - pool.switches[now, t]) * switched < 0
        if not helps:
            continue
        for link in range(links):
            helps &= moves[np.uint64(max(work.chain[link, 0], work.chain[link, 1]))].group != group
        if helps:
            score = moves[then].linear_cost - moves[now].linear_cost - min(relief, suffering)
            if score < best:
                best = score
                found = move
            suitable += 1
            if suitable == 2:
                break
    return found


@inline
def _begin(pool: PricedMoves, work: Annealing, frame: Frame, places: Places, count: int) -> None:
    tiles = frame.tiles * frame.scenarios
    for tile in range(tiles):
        work.stamps[tile] = 0
        work.touched[tile] = tile
        gentle = steep = splat(0.0)
        for place in range(places.end):
            value = load(work.value, (TRIAL, tile, place, 0))
            if place < places.gentle:
                gentle = larger(value, gentle)
            else:
                steep = larger(value, steep)
        store(work.excess, (TRIAL, tile, 0), gentle + steep)
    _keep_trial(work, places, tiles)
    for at in range(tiles * WIDTH):
        work.covering[at, 0] = 0
    for k in range(1, count):
        move = pool.moves[k]
        work.active[move.group] = work.chosen[k] = 0
        for first_tile in range(move.first_tile // frame.tiles * frame.tiles, move.end_tile, frame.tiles):
            for t in range(move.first - frame.first, move.end - frame.first):
                if pool.switches[k, t] != 0:
                    covering = work.covering[first_tile * WIDTH + t]
                    covering[0] += 1
                    covering[covering[0]] = k


@subroutine
def anneal(
    pool: PricedMoves,
    work: Annealing,
    frame: Frame,
    places: Places,
    count: int,
    around: Record,
    stream: Stream,
) -> float:
    """Mark in `work.chosen` the best set of moves met, other than none, and return its change in cost.

    `work.value[TRIAL]` has the cuts as things stand. `around` is a NEIGHBOURHOOD.
    """
    moves = pool.moves
    _begin(pool, work, frame, places, count)
    steps = int(around.steps_a_move * count) + 1
    temperature = around.hottest
    cooling = (around.coldest / around.hottest) ** (1.0 / steps)
    has_counters = len(pool.counted.room) > 0
    cost = 0.0
    best = np.inf
    made = 0
    for stamp in range(1, steps + 1):
        temperature *= cooling
        bits = next_bits(stream)
        allowed = temperature * work.exponentials[bits & (DRAWS - 1)]
        k = 1 + (((bits >> 21) * (count - 1)) >> 32)
        linear = overrun = eased = 0.0
        links = touched = 0
        while k > 0:
            removed = int(work.active[np.uint64(moves[np.uint64(k)].group)])
            added = 0 if removed == k else k
            work.chain[links, 0] = added
            work.chain[links, 1] = removed
            links += 1
            for side in range(0 if added else 1, 2 if removed else 1):
                each = removed if side else added
                sign = 1.0 - 2.0 * side
                rise, touched = _try_move(pool, work, places, each, sign, stamp, touched)
                linear += sign * moves[np.uint64(each)].linear_cost
                eased += rise
                if has_counters:
                    in_full, shrunk = shift_counters(pool.counted, each, sign, around.shortage_price)
                    overrun += in_full
                    eased += shrunk
            if linear + eased < allowed:
                cost += linear + overrun + _keep_trial(work, places, touched)
                for link in range(links):
                    added, removed = work.chain[link, 0], work.chain[link, 1]
                    work.active[moves[max(added, removed)].group] = added
                    made += (added > 0) - (removed > 0)
                if made > 0 and cost < best - 1e-3 * around.coldest:
                    best = cost
                    for each in range(1, count):
                        work.chosen[each] = work.active[moves[each].group] == each
                links = 0
                break
            k = _making_up(pool, work, frame, places, links, touched, stream) if links < LONGEST_CHAIN else 0
        for link in range(2 * links if has_counters else 0):
            shift_counters(pool.counted, work.chain[link // 2, link % 2], 2.0 * (link % 2) - 1.0, 0.0)
    for each in range(1, count if has_counters else 0):
        if work.active[moves[each].group] == each:
            shift_counters(pool.counted, each, -1.0, 0.0)
    return best
