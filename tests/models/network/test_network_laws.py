"""The laws of masts and of the backhaul, against worked values, SciPy and a linear program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

from uav_gym.config import BackhaulConfig
from uav_gym.models.network.backhaul import find_routes, hop_capacity_bps, on_route, share_fairly
from uav_gym.models.network.mast_loss import mast_loss_db
from uav_gym.models.radio.presets import Link

QUICK = settings(max_examples=40, deadline=None, derandomize=True)


def link(ground_m, height_m, carrier_hz):
    return Link(np.hypot(ground_m, height_m - 1.5), height_m, 1.5, carrier_hz)


@pytest.mark.parametrize(
    ("preset", "where", "expected_db"),
    [("umi", (100, 10, 28e9), (103.38, 123.88)), ("uma", (500, 25, 2e9), (96.88, 125.06))],
)
def test_a_mast_has_the_loss_of_tr_38_901(preset, where, expected_db):
    found = [mast_loss_db(preset, link(*where), los) for los in (True, False)]
    assert found == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(("preset", "height_m"), [("umi", 10), ("uma", 25)])
def test_the_loss_has_no_jump_at_the_breakpoint(preset, height_m):
    loss_db = mast_loss_db(preset, link(np.arange(100.0, 500), height_m, 2e9), True)
    assert 0 < np.diff(loss_db).min() < np.diff(loss_db).max() < 0.2


def test_a_hop_has_the_capacity_of_its_link_budget():
    capacity_bps = hop_capacity_bps(np.array([300, 1000, 1]), BackhaulConfig())
    assert capacity_bps / 1e6 == pytest.approx([2220, 1392, 240 * np.log2(1001)], abs=0.6)


def shares(parent, hop_bps, wanted_bps, nodes):
    carried = np.empty(len(parent))
    share_fairly(
        np.array(parent), np.array(hop_bps, float), np.array(wanted_bps, float), nodes, carried
    )
    return carried


@pytest.mark.parametrize(
    ("parent", "hops", "wanted", "expected"),
    [
        ([2, 0], [1000, 600], [1e9, 1e9], [272.73, 272.73]),
        ([2, 0], [1000, 600], [0, 1e9], [0, 375]),
        ([2, 2], [1000, 500], [1e9, 1e9], [333.33, 333.33]),
        ([2, 2], [1000, 500], [100, 1e9], [100, 450]),
        ([2, -1], [1000, 0], [1e9, 1e9], [1000, 0]),
    ],
)
def test_shares_worked_on_paper(parent, hops, wanted, expected):
    assert shares(parent, hops, wanted, 3) == pytest.approx(expected, abs=0.005)


def random_network(seed):
    rng = np.random.default_rng(seed)
    uavs, nodes = (count := int(rng.integers(1, 8))), count + int(rng.integers(1, 4))
    upper = np.triu(rng.uniform(50, 2400, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.5), 1)
    capacity, usable = (upper + upper.T)[:uavs].copy(), rng.random(nodes) < 0.85
    parent, hop_bps = np.empty(uavs, np.int64), np.empty(uavs)
    find_routes(capacity, usable, parent, hop_bps)
    return capacity, usable, parent, hop_bps, rng


@QUICK
@given(st.integers(0, 2**32))
def test_routes_are_scipys_shortest_paths(seed):
    capacity, usable, parent, hop_bps, _ = random_network(seed)
    uavs, nodes = capacity.shape
    costs = np.zeros((nodes, nodes))
    np.divide(1, capacity, out=costs[:uavs], where=(capacity > 0) & usable & usable[:uavs, None])
    roots = np.arange(uavs, nodes)
    _, before, _ = dijkstra(costs.T, indices=roots, min_only=True, return_predecessors=True)
    assert parent.tolist() == np.maximum(before[:uavs], -1).tolist()
    assert hop_bps.tolist() == (capacity[np.arange(uavs), parent] * (parent >= 0)).tolist()


def max_min_by_linear_programs(time_per_bps, wanted):
    """Raise the least of the free rates, and fix those that can then rise no further."""
    count, floor = len(wanted), np.zeros(len(wanted))
    free, limits = np.ones(count, bool), np.pad(time_per_bps, ((0, 0), (0, 1)))
    while free.any():
        above_least = np.column_stack([-np.eye(count), np.ones(count)])[free]
        program = (
            np.vstack([limits, above_least]),
            np.r_[np.ones(len(limits)), np.zeros(free.sum())],
        )
        bounds = [*zip(floor, wanted, strict=True), (0, None)]
        floor[free] = max(-linprog(-np.eye(count + 1)[-1], *program, bounds=bounds).fun - 1e-7, 0)
        for m in np.flatnonzero(free):
            bounds = [*zip(floor, wanted, strict=True)]
            most = -linprog(
                -np.eye(count)[m], time_per_bps, np.ones(len(limits)), bounds=bounds
            ).fun
            free[m] = most > floor[m] + 1e-3
    return floor


@QUICK
@given(st.integers(0, 2**32))
def test_shares_are_a_linear_programs(seed):
    capacity, _, parent, hop_bps, rng = random_network(seed)
    uavs, nodes = capacity.shape
    wanted = rng.uniform(0, 600, uavs) * (rng.random(uavs) < 0.8)
    time_per_bps, passes = np.zeros((nodes, uavs)), np.zeros((uavs, uavs), bool)
    for m in np.flatnonzero(parent >= 0):
        node = m
        while node < uavs:
            time_per_bps[[node, parent[node]], m] += 1 / hop_bps[node]
            passes[m, node], node = True, parent[node]
    expected = max_min_by_linear_programs(time_per_bps, wanted * (parent >= 0))
    assert shares(parent, hop_bps, wanted, nodes) == pytest.approx(expected, abs=1e-3)
    assert (on_route(parent) == passes).all()
