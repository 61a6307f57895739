import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reference import algorithms
from tests.worlds import started
from uav_gym import InputError, associate
from uav_gym.algorithms.greedy import rank_offered

RULES = ["paper", "priority", "sacrifice", "strongest", "max-throughput", "optimal"]
GREEDY = {"priority": algorithms.priority_pass, "sacrifice": algorithms.sacrifice}


@st.composite
def slots(draw, tied_data=False):
    """Data with blocked links, priorities with ties, and capacities down to 0."""
    users, uavs = draw(st.integers(1, 70)), draw(st.integers(1, 20))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    data = rng.uniform(1e6, 1e8, (users, uavs)) * rng.uniform(0.3, 1, uavs)
    if tied_data:
        data = np.ceil(data / 3e7) * 3e7
    data *= rng.random(data.shape) < draw(st.sampled_from([0.2, 0.6, 1.0]))
    priority = rng.integers(0, 3, users) / rng.choice([2, 3, 7.5], users)
    return data, priority, rng.integers(0, 2 * users // uavs + 2, uavs)


def real_slot(scenario):
    simulator = started(scenario=scenario)
    simulator.relocate(simulator.state.uav_xyz.copy())
    simulator.play("paper", 5)
    return simulator.expected_data(), simulator.state.priority, simulator.state.capacity


@pytest.mark.parametrize("rule", GREEDY)
@settings(max_examples=150)
@given(slots())
def test_greedy_rules_are_the_pseudo_code(rule, slot):
    data, priority, capacity = slot
    expected = GREEDY[rule](data, algorithms.ranking(priority), capacity)
    np.testing.assert_array_equal(associate(rule, *slot), expected)


@given(slots())
def test_the_users_who_are_offered_data_keep_their_ranks(slot):
    data, priority, capacity = slot
    order, offered = np.empty(len(data), np.int64), (data * capacity).any(axis=1)
    rank_offered(data.T.copy(), capacity, priority, np.zeros_like(order), order)
    assert sorted(order) == list(range(len(data)))
    assert list(order[offered[order]]) == [k for k in algorithms.ranking(priority) if offered[k]]


@pytest.mark.parametrize("scenario", ["paper", "dense", "hotspots"])
def test_rules_at_full_size(scenario):
    data, priority, capacity = slot = real_slot(scenario)
    for rule, reference in GREEDY.items():
        expected = reference(data, algorithms.ranking(priority), capacity)
        np.testing.assert_array_equal(associate(rule, *slot), expected)
    best = algorithms.total(data, algorithms.best_assignment(data, capacity))
    assert algorithms.total(data, associate("max-throughput", *slot)) == pytest.approx(best, 1e-9)


@settings(max_examples=200)
@given(slots() | slots(tied_data=True))
def test_max_throughput_equals_scipy(slot):
    data, _, capacity = slot
    best = algorithms.total(data, algorithms.best_assignment(data, capacity))
    assert algorithms.total(data, associate("max-throughput", *slot)) == pytest.approx(best, 1e-9)


@pytest.mark.parametrize("rule", RULES)
@given(slots() | slots(tied_data=True))
def test_assignments_are_feasible_and_inputs_untouched(rule, slot):
    data, _, capacity = copies = [array.copy() for array in slot]
    assigned = associate(rule, *slot)
    users = np.flatnonzero(assigned >= 0)
    assert assigned.shape == (len(data),)
    assert (np.bincount(assigned[users], minlength=len(capacity)) <= capacity).all()
    assert (data[users, assigned[users]] > 0).all()
    assert all(map(np.array_equal, slot, copies))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("priority", [-1, 1, 0]),  # 2 takes UAV 0, then 1 takes what is left
        ("sacrifice", [1, -1, 0]),  # 2 keeps UAV 0; 0 gives up 1 bit where 1 would give up 6
        ("strongest", [0, -1, -1]),
        ("max-throughput", [1, 0, -1]),  # 9 + 8
    ],
)
def test_a_slot_worked_on_paper(rule, expected):
    data = [[10, 9], [8, 2], [3, 1]]
    assert associate(rule, data, [0, 1, 2], [1, 1]).tolist() == expected


def test_algorithm_3_drops_a_user_whose_least_sacrifice_is_a_dead_link():
    """Line 18: user 1 is dropped, and leaves the channel of UAV 1 to user 2."""
    data = [[9, 0], [1, 0], [8, 2]]
    assert associate("sacrifice", data, [2, 1, 0], [1, 1]).tolist() == [0, -1, 1]


@pytest.mark.parametrize(
    ("rule", "data", "priority", "capacity", "message"),
    [
        ("sacrifise", [[1]], [0], [1], "Did you mean 'sacrifice'"),
        ("priority", [1, 2], [0, 0], [1], "data"),
        ("priority", [[np.nan]], [0], [1], "data"),
        ("priority", [[-1]], [0], [1], "data"),
        ("priority", [[1]], [0, 0], [1], "priority"),
        ("priority", [[1]], [np.nan], [1], "priority"),
        ("priority", [[1]], [0], [1, 1], "capacity"),
        ("priority", [[1]], [0], [-1], "capacity"),
        ("priority", [[1]], [0], [1.5], "capacity"),
    ],
)
def test_bad_arguments_are_refused(rule, data, priority, capacity, message):
    with pytest.raises(InputError, match=message):
        associate(rule, data, priority, capacity)
