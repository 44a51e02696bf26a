import math

import numpy as np
import pytest
from scipy.optimize import linprog

import fastucp

TWO_BUSES = """function mpc = two % it's small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0;
    2 1 140 0 10;  % the shunt's MW are demand
    3 4 999 0 0
];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 100 20; 2 0 0 0 0 1 100 0 500 0; 3 0 0 0 0 1 100 1 9 0];
mpc.gencost = [2 0 0 2 10 0; 2 300 0 2 30 5; 2 0 0 2 1 0; 2 0 0 2 1 0];
mpc.branch = [1, 2, 0, 1/10, 0, 300/3, 0, 0, 0, 0, 1; 1 2 0 .1 0 Inf 0 0 0 0 0; ...
    2 3 0 .1 0 0 0 0 0 0 1];
mpc.genfuel = {'coal'; 'gas % }'; 'oil'; 'oil'};
"""


@pytest.fixture
def load(tmp_path):
    def read(text, **keywords):
        (tmp_path / "two.m").write_text(text, encoding="utf-8")
        return fastucp.load(tmp_path / "two.m", **keywords)

    return read


def test_one_period_has_every_unit_on_and_leaves_out_what_is_out_of_service(load):
    case = load(TWO_BUSES)
    assert [(unit.name, unit.fuel, unit.status) for unit in case.units] == [
        ("G1", "coal", 1),
        ("G2", "gas % }", 1),
    ]
    assert (case.bus_names, len(case.lines), case.demand.tolist()) == (["1", "2"], 1, [150])
    assert fastucp.solve(case).total_cost == pytest.approx(100 * 10 + 50 * 30 + 5)


def test_with_demand_units_are_free_to_stop_and_pay_to_start(load):
    result = fastucp.solve(load(TWO_BUSES, demand=[50, 50, 150]))
    assert result.commitment.tolist() == [[1, 1, 1], [0, 0, 1]]
    assert result.total_cost == pytest.approx(500 + 500 + 2505 + 300)


def test_version_1_and_block_comments(load):
    old = TWO_BUSES.replace("function mpc", "function [baseMVA, bus, gen]").replace("mpc.", "")
    assert load(old + "%{\nbus(:, 3) = 0;\n%}\nreturn;\nbus = 2 * bus;") == load(TWO_BUSES)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;",
        "mpc = toggle_dcline(mpc, 'on');",
        "mpc.gen = mpc.gen * 2;",
        "mpc.bus = [1 3 0 0 0] / 1e3;",
        "mpc.bus = [1 3 0 0 0]';",
        "if fixed\n mpc.baseMVA = 10;\nend",
        "x = 1; mpc.baseMVA = x;",
        "function y = other\nmpc.baseMVA = 10;",
    ],
)
def test_code_is_refused_with_its_line(load, code):
    with pytest.raises(fastucp.InputError, match=r"two\.m: line 14: .* is code"):
        load(TWO_BUSES + code)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1/10", "0", "branch, row 1: x is 0"),
        ("1/10", "open(x)", r"branch, row 1, column 4: 'open\(x\)' is not a number"),
        ("mpc.gencost", "mpc.other", "no gencost"),
        ("mpc.branch", "mpc.other", "assigns no branch"),
        ("2 300 0 2 30 5", "2 300 0 3 30 5", "gen, row 2: its gencost has n = 3"),
        ("2 1 140 0 10", "2 3 140 0 10", "two buses of type 3"),
        ("2 1 140 0 10", "2 1 140 0", "bus, row 2: has 4 values"),
        ("[1 0 0 0 0 1", "[7 0 0 0 0 1", "gen, row 1: the case has no bus 7"),
        ("mpc.version = '2'", "mpc.A = [1 0]", "user's own constraints"),
    ],
)
def test_what_cannot_be_held_is_refused_by_name(load, old, new, message):
    with pytest.raises(fastucp.InputError, match=message):
        load(TWO_BUSES.replace(old, new))


def test_a_quadratic_unit_that_can_take_power_counts_its_output_from_pmin(load):
    text = TWO_BUSES.replace("1 100 20;", "1 100 -60;").replace("2 1 140", "2 1 40")
    costs = "mpc.gencost = [2 0 0 3 0 10 0; 2 0 0 3 0.5 30 5; 2 0 0 3 0 1 0; 2 0 0 3 0 1 0];"
    with pytest.warns(fastucp.Notice, match="Pmin is negative"):
        result = fastucp.solve(load(text + costs))
    assert result.total_cost == pytest.approx(70 * 10 + 0.5 * 20**2 - 30 * 20 + 5)


def _random_matrices(rng, shifts):
    buses = [[n, 3 if n == 1 else 1, rng.uniform(20, 60), 0, rng.uniform(0, 2)] for n in range(1, 6)]
    gens, costs = [], []
    for bus in (1, 2, 3, 4, 5, 5):
        gens.append([bus, 0, 0, 0, 0, 1, 100, 1, 130, rng.choice([-40, 0, 5])])
        slopes = np.sort(rng.uniform(5, 50, 2))
        costs.append([1, 0, 0, 3, -10, 7, 50, 7 + 60 * slopes[0], 90, 7 + 60 * slopes[0] + 40 * slopes[1]])
    branches = []
    for ends in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 3)]:
        rating, tap, angle = rng.choice([0, 45]), rng.choice([0, 1.1]), rng.uniform(2, 5)
        low, high = rng.choice([[0, 0], [-360, 360], [-angle, angle], [-angle, 360 if shifts else angle]])
        shift = rng.uniform(-1, 1) * shifts
        branches.append([*ends, 0, rng.uniform(0.1, 0.3), 0, rating, 0, 0, tap, shift, 1, low, high])
    return {"bus": buses, "gen": gens, "gencost": costs, "branch": branches}


def _dc_opf(bus, gen, gencost, branch):
    """In MATPOWER's own variables: angles, outputs and their costs."""
    angle, output, cost = np.split(np.eye(len(bus) + 2 * len(gen)), [len(bus), len(bus) + len(gen)])
    balance, demand = np.zeros((len(bus), len(angle[0]))), np.array([row[2] + row[4] for row in bus])
    under = []
    for index, (row, curve) in enumerate(zip(gen, gencost, strict=True)):
        balance[row[0] - 1] += output[index]
        under += [(output[index], row[8]), (-output[index], -row[9])]
        for x, y, next_x, next_y in (curve[4:8], curve[6:10]):
            slope = (next_y - y) / (next_x - x)
            under.append((slope * output[index] - cost[index], slope * x - y))
    for source, target, _, x, _, rating, _, _, tap, shift, _, low, high in branch:
        apart, per_radian = angle[source - 1] - angle[target - 1], 100 / (x * (tap or 1))
        fixed = -per_radian * math.radians(shift)
        for end, sign in ((source, 1), (target, -1)):
            balance[end - 1] -= sign * per_radian * apart
            demand[end - 1] += sign * fixed
            under += [(sign * per_radian * apart, rating - sign * fixed)] * bool(rating)
        under += [(apart, math.radians(high)), (-apart, -math.radians(low))] * bool(low or high)
    rows, limits = zip(*under, strict=True)
    return linprog(cost.sum(axis=0), rows, limits, balance, demand, bounds=(None, None)).fun


@pytest.mark.parametrize("shifts", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_random_cases_cost_what_their_dc_opf_does(load, seed, shifts):
    matrices = _random_matrices(np.random.default_rng(seed), shifts)
    text = "mpc.baseMVA = 100;\n" + "".join(
        f"mpc.{name} = [{';'.join(' '.join(map(str, row)) for row in rows)}];\n"
        for name, rows in matrices.items()
    )
    assert fastucp.solve(load(text)).total_cost == pytest.approx(_dc_opf(**matrices), rel=1e-6)
