"""Each cut against a twin that tries every state of the units, and many outputs, in the cut's period."""

import itertools

import numpy as np
import pytest

from fastucp.kernels.rows import AWARD, CHARGE, LEVEL, ON, OUTPUT, RESERVE, SLACK, START, STOP
from fastucp.solvers.lagrangian import separation
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests.random_cases import random_network_case, random_one_bus_case
from tests.random_markets import random_market_case

TRIES = 400


def unit_points(data, i, t, random):
    """Things that the unit could do in the period, as (tries, quantities). Most are at some limit."""
    fleet, unit, awards = data.fleet, data.fleet.units[i], data.awards
    done = np.zeros((TRIES, AWARD + 8))
    on = (random.random(TRIES) < 0.6) & fleet.may_run[i, t]
    starts, stops = on & (random.random((2, TRIES)) < 0.3)
    stops &= ~starts | (unit["min_up"] == 1)
    low, high = fleet.p_min[i, t], np.full(TRIES, fleet.p_max[i, t])
    for applies, key in (starts, "startup_limit"), (stops, "shutdown_limit"):
        high[applies] = np.maximum(np.minimum(high[applies], unit[key]), low)
    output = (low + (high - low) * random.uniform(-1, 2, TRIES).clip(0, 1)) * on
    room = ((high if fleet.ramp_limited else fleet.p_max[i, t]) - output) * on
    if fleet.ramp_limited and t:
        room = np.where(starts, room, np.minimum(room, unit["ramp_up"] + unit["ramp_down"]))
    rooms, taken = {"up": room, "down": output - low * on}, {"up": 0.0, "down": 0.0, "off": 0.0}
    for j in range(awards.starts[i], awards.starts[i + 1]):
        provider = awards.providers[j]
        way = "off" if provider["offline"] else "up" if provider["up"] else "down"
        most = (
            awards.offline_room[i, t] * ~on if way == "off" else np.minimum(rooms[way], provider["ramp_cap"])
        )
        award = np.minimum(most - taken[way], awards.most[j, t]) * (random.random(TRIES) < 0.7)
        done[:, AWARD + provider["product"]] = award
        taken[way] += award
    done[:, RESERVE] = np.minimum(room - taken["up"], data.extras.reserve_max[i])
    done[:, [OUTPUT, ON, START, STOP]] = np.transpose([output, on, starts, stops])
    return done


def points(data, t, random):
    """(tries, resources, quantities)."""
    done = np.zeros((TRIES, data.resources, AWARD + 8))

    def between(low, high):
        return low + (high - low) * random.uniform(-1, 2, (TRIES, len(high))).clip(0, 1)

    for i in range(data.first_store):
        done[:, i] = unit_points(data, i, t, random)
    stores, limits = done[:, data.first_store : data.first_offer], data.stores.periods[:, t]
    stores[..., CHARGE] = between(0, limits["charge_max"])
    stores[..., OUTPUT] = between(0, limits["discharge_max"]) - stores[..., CHARGE]
    stores[..., LEVEL] = between(limits["level_min"], limits["level_max"])
    done[:, data.first_offer :, OUTPUT] = between(data.offers.low[:, t], data.offers.high[:, t])
    return done


def activity(terms, done):
    own = terms[terms["quantity"] != SLACK]
    return done[:, own["resource"], own["quantity"]] @ own["coefficient"]


@pytest.mark.parametrize("draw", [random_one_bus_case, random_network_case, random_market_case])
def test_a_cut_lacks_no_more_than_its_inequality_does_and_is_broken(draw, monkeypatch):
    calls, kernel = [], separation.find_cuts
    monkeypatch.setattr(separation, "find_cuts", lambda *given: calls.append(given) or kernel(*given))
    random, compared = np.random.default_rng(0), 0
    for seed in range(25):
        state = SolveState(draw(seed), Settings(threads=1))
        dual = LagrangianDual(state)
        raise_bound(state, dual)
        if not dual.converged:
            continue
        separation.Separator(state).cuts(dual.master)
        _, table, row_terms, parts, point, inequalities, _, terms = calls[-1]
        samples = [points(state.data, t, random) for t in range(state.data.periods)]
        for each in inequalities[inequalities["end_term"] > inequalities["first_term"]]:
            own = parts[each["first_part"] : each["end_part"]]
            t = table["period"][own["row"][0]]
            present = np.zeros((1, *samples[t].shape[1:]))
            present[0, : state.data.first_offer, : point.combination.shape[1]] = point.combination[:, :, t]
            present[0, state.data.first_offer :, OUTPUT] = point.offer_output[:, t]
            done = np.concatenate([present, samples[t]])
            lacking = [
                multiple * (row["need"] - activity(row_terms[row["first_term"] : row["end_term"]], done))
                for row, multiple in zip(table[own["row"]], own["multiple"], strict=True)
            ]
            cut = terms[each["first_term"] : each["end_term"]]
            missed = each["need"] - activity(cut, done)
            assert (missed <= np.maximum(sum(lacking), 0) + 1e-6)[1:].all(), seed
            is_soft = np.isfinite(table["penalty"][own["row"]])
            assert cut["coefficient"][cut["quantity"] == SLACK] == pytest.approx(own["multiple"][is_soft])
            assert missed[0] > sum(max(soft[0], 0) for soft in itertools.compress(lacking, is_soft)), seed
            compared += 1
    assert compared >= 20
