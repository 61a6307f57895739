from itertools import permutations

import numpy as np

from agents.policies.search.stops import order_stops


def test_one_tour_is_near_the_best_of_all_orders():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(10):
        xy, worth = rng.random((7, 2)), rng.uniform(1, 3, 6)
        steps = np.linalg.norm(xy[:, None] - xy[1:], axis=-1)
        orders = np.array([*order_stops(steps, worth), *permutations(range(6))])
        rows = np.column_stack([np.zeros(len(orders), int), orders[:, :-1] + 1])
        costs = (steps[rows, orders].cumsum(axis=1) * worth[orders]).sum(axis=1)
        ratios.append(costs[0] / costs.min())
    assert np.mean(ratios) < 1.02


def test_each_uav_takes_its_own_side_and_a_stop_out_of_reach_is_left_out():
    x = np.array([0.0, 100, 2, 1, 98, 99, 50])  # Two UAVs, then five stops
    steps = np.abs(x[:, None] - x[2:])
    steps[:, 4] = np.inf
    assert order_stops(steps, np.ones(5)) == [[1, 0], [3, 2]]
