"""Small seeded PyPSA networks with most of what the reader takes. Dear generators keep them feasible."""

import numpy as np
import pandas as pd
import pypsa

PERIODS = 6


def random_network(seed):
    random = np.random.default_rng(seed)
    network = pypsa.Network()
    hours = float(random.choice([1, 0.5, 2]))
    network.set_snapshots(pd.date_range("2030-01-31", periods=PERIODS, freq=pd.Timedelta(hours=hours)))
    for column in network.snapshot_weightings:
        network.snapshot_weightings[column] = hours
    buses = ["a", "b", "c", "d", "e"]
    network.add("Bus", buses, v_nom=[380, 380, 220, 220, 380], carrier="AC")
    _add_branches(network, random)
    network.add("Load", buses, bus=buses, p_set=_table(network, random, buses, 5, 70))
    network.add("Generator", buses, suffix=" shed", bus=buses, p_nom=1e6, sign=1e-3, marginal_cost=0.5)
    network.add("Generator", buses, suffix=" dump", bus=buses, p_nom=500, sign=-1, marginal_cost=90)
    _add_committable(network, random, buses)
    _add_others(network, random, buses)
    _add_storage(network, random, buses)
    return network


def _table(network, random, names, low, high):
    return pd.DataFrame(random.uniform(low, high, (PERIODS, len(names))), network.snapshots, names)


def _add_branches(network, random):
    network.add(
        "Line", ["1", "2"], bus0=["a", "c"], bus1=["b", "d"], x=random.uniform(5, 30, 2), s_nom=70, r=1
    )
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": 80, "num_parallel": 2}
    network.add(
        "Line", "typed", bus0="a", bus1="b", s_nom=60, s_max_pu=random.uniform(0.5, 1, PERIODS), **typed
    )
    ratios = random.uniform(0.9, 1.1, 2)
    network.add(
        "Transformer",
        ["1", "T"],
        bus0=["a", "b"],
        bus1=["c", "d"],
        x=0.1,
        r=0.01,
        s_nom=[50, 80],
        tap_ratio=ratios,
    )
    network.add(
        "Link", "lossy", bus0="a", bus1="e", p_nom=40, efficiency=0.9, marginal_cost=random.uniform(0, 3)
    )
    network.add("Link", "both", bus0="e", bus1="d", p_nom=25, p_min_pu=-1, marginal_cost=random.uniform(0, 1))


def _add_committable(network, random, buses):
    names = ["G0", "G1", "G2", "G3"]
    p_min = random.uniform(0.2, 0.5, 4)
    p_nom = random.uniform(50, 120, 4)
    ramp = np.where(random.random(4) < 0.7, random.uniform(0.25, 0.6, 4), np.nan)
    # Under p_min plus the ramp, so that PyPSA's ramp rows put no floor under output.
    switch = p_min + ramp * random.random(4)
    network.add(
        "Generator",
        names,
        bus=random.choice(buses, 4),
        carrier="gas",
        committable=True,
        p_nom=p_nom,
        p_min_pu=p_min,
        p_max_pu=_table(network, random, names, 0.3, 4).clip(upper=1),
        marginal_cost=_table(network, random, names, 15, 60),
        stand_by_cost=random.uniform(0, 200, 4),
        start_up_cost=random.uniform(0, 600, 4),
        shut_down_cost=random.uniform(0, 100, 4),
        min_up_time=random.integers(0, 4, 4),
        min_down_time=random.integers(0, 4, 4),
        up_time_before=random.integers(0, 3, 4),
        down_time_before=random.choice([0, 0, 1, 2], 4),
        p_init=np.where(random.random(4) < 0.5, p_min * p_nom * 1.1, np.nan),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        ramp_limit_start_up=switch,
        ramp_limit_shut_down=switch,
    )


def _add_others(network, random, buses):
    def add(name, **attributes):
        network.add("Generator", name, bus=random.choice(buses), **attributes)

    add(
        "wind", carrier="wind", p_nom=90, p_max_pu=random.random(PERIODS), marginal_cost=random.uniform(-5, 2)
    )
    add("coal", p_nom=60, p_min_pu=0.1, marginal_cost=25, ramp_limit_up=0.2, ramp_limit_down=0.15, p_init=20)
    add("trade", p_nom=20, p_min_pu=-1, marginal_cost=random.uniform(10, 70, PERIODS))
    add("fixed", p_nom=20, marginal_cost=40, p_set=np.where(random.random(PERIODS) < 0.4, 7.0, np.nan))
    add("retired", p_nom=500, active=False)


def _add_storage(network, random, buses):
    network.add(
        "StorageUnit",
        ["S", "dam"],
        bus=random.choice(buses, 2),
        p_nom=[25, 20],
        p_min_pu=[-1, 0],
        max_hours=[2, 4],
        efficiency_store=[0.9, 0],
        efficiency_dispatch=[0.92, 0.85],
        standing_loss=[0.02, 0],
        inflow=[0, 12],
        state_of_charge_initial=[50, 0],
        cyclic_state_of_charge=[False, True],
        marginal_cost=random.uniform(0, 4, 2),
    )
    level = [np.nan] * (PERIODS - 1) + [15.0]
    cyclic = bool(random.random() < 0.5)
    tank = {
        "e_nom": 40,
        "e_min_pu": 0.1,
        "e_initial": 0 if cyclic else 20,
        "e_cyclic": cyclic,
        "e_set": level,
    }
    network.add(
        "Store",
        "S",
        bus=random.choice(buses),
        standing_loss=0.01,
        marginal_cost=random.uniform(0, 3, PERIODS),
        **tank,
    )
