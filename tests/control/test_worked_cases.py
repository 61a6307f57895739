"""Cases of timed flight, separation, the depot and traffic that can be worked on paper."""

import gymnasium as gym
import numpy as np
import pytest

import uav_gym
from tests.worlds import Straight, make_env, started
from uav_gym import City, InputError

HOVER_J = 1684.84
FIELD = {"city.preset": "open", "city.size_m": 400, "users.count": 1, "uavs.count": 1}
TIMED = {"uavs.timed_flight": True}
DEPOT = {"depot.xy": (200, 200), "uavs.battery_j": 2e4, "depot.charge_w": 100}


def placed(xyz, *layers, **parts):
    """An environment whose UAVs are at rest at these places."""
    config = uav_gym.make_config("small", FIELD, {"uavs.count": len(xyz)}, *layers)
    env = make_env(config, **parts)
    env.reset(seed=0)
    env.simulator.fleet.xyz[:] = xyz
    return env


def go(env, targets, land=False):
    _, reward, *_, info = env.step(env.action_for(targets, land))
    return info | {"reward": reward}


def test_the_energy_of_timed_flight():
    env = placed([(0, 200, 100)], TIMED)
    assert go(env, [(0, 200, 100)])["energy_j"] == pytest.approx(HOVER_J, abs=0.005)
    assert go(env, [(102.12, 200, 100)])["energy_j"] == pytest.approx(1260.03 + 106.30, abs=0.01)
    assert go(env, [(204.24, 200, 100)])["energy_j"] == pytest.approx(1260.03, abs=0.01)
    assert go(env, [(102.12, 200, 100)])["energy_j"] == pytest.approx(
        1260.03 + 4 * 106.30, abs=0.03
    )
    stop = go(env, env.state.uav_xyz)
    assert stop["hover_energy_j"] == pytest.approx(HOVER_J, abs=0.005)
    assert stop["flight_energy_j"] == pytest.approx(106.30, abs=0.01)


def test_the_level_and_the_vertical_part_are_cut_each_by_itself():
    simulator = placed([(0, 200, 100)], TIMED, {"uavs.relocation_s": 1}).simulator
    for target, end in [((0, 200, 22), (0, 200, 70)), ((400, 200, 150), (183, 200, 120))]:
        simulator.relocate(np.array([target], float))
        simulator.play("paper", 10)
        assert simulator.state.uav_xyz[0] == pytest.approx(end)
    assert simulator.state.uav_velocity[0] == pytest.approx((18.3, 0, 5))
    assert simulator.uav_path[:, 0, 0] == pytest.approx(18.3 * np.arange(11))


def test_a_uav_serves_while_a_gap_in_a_wall_passes():
    # From (100, 0), a gap from x = 90 to 110 at y = 50 shows x = 80 to 120 at y = 100.
    heights = np.zeros((120, 200))
    heights[50, :90] = heights[50, 110:] = 200
    env = placed(
        [(5, 100, 50)],
        TIMED,
        {"city.size_m": None},
        city=City(heights),
        mobility=Straight([(100, 0)]),
    )
    go(env, [(185, 100, 50)])
    # It is at x = 95 and 113 after 5 and 6 slots. Only the sixth starts and ends in sight.
    assert np.flatnonzero(env.slot_metrics()["bits"]).tolist() == [5]


@pytest.mark.parametrize("timed", [{}, TIMED], ids=["untimed", "timed"])
def test_separation(timed):
    apart = {"uavs.separation_m": 20}
    env = placed([(100, 200, 50), (200, 200, 50)], apart, timed)
    assert go(env, [(200, 200, 50), (100, 200, 50)])["cost"] == 2  # Head on, they meet half way.
    assert env.state.uav_xyz[:, 0] == pytest.approx([140, 160], abs=0.02)
    assert go(env, [(240, 200, 50), (210, 200, 50)])["cost"] == 1  # The one in front flies on.
    assert env.state.uav_xyz[1, 0] == pytest.approx(210, abs=0.02)
    assert go(env, np.add(env.state.uav_xyz, (0, 100, 0)))["cost"] == 0  # Side by side


def test_a_zone_stops_flights_at_any_altitude_and_no_link():
    zone = {"city.no_fly": [[150, 0, 160, 400]]}
    env = placed([(100, 200, 150)], zone, mobility=Straight([(200, 200)]))
    info = go(env, [(250, 200, 150)])
    assert env.state.uav_xyz[0] == pytest.approx((145, 200, 150), abs=0.02)
    assert (info["cost"], info["service"]) == (1, 1)


def test_landing_charging_and_taking_off():
    env = placed([(200, 200, 100)], DEPOT, TIMED, {"uavs.start_charge": 0.9})
    for _ in range(3):  # It sinks to 70, 40 and 22 m, and may land from 37 m.
        assert go(env, env.state.uav_xyz, land=True)["landed_uavs"] == 0
    before = env.state.charge[0]
    for action in ([0, 0, -1], [0, 0, 0]):
        info = env.step(np.array(action))[-1]
        assert (info["energy_j"], info["bits"], info["landed_uavs"]) == (0, 0, 1)
    assert env.state.charge[0] == pytest.approx(before + 2000 / 2e4)
    assert (env.state.free_pads, env.state.capacity[0]) == (0, 0)
    assert go(env, [(250, 200, 22)])["bits"] > 0
    assert env.state.free_pads == 1


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_the_emptier_uav_gets_the_last_pad(order):
    env = placed([(195, 200, 22), (205, 200, 22)], DEPOT)
    env.simulator.fleet.charge_j[order] = 5000, 6000
    go(env, env.state.uav_xyz, land=True)
    assert env.state.landed[order].tolist() == [True, False]


def test_a_dive_over_the_depot_is_no_request_unless_asked():
    env = placed([(200, 200, 36)], DEPOT, {"uavs.relocation_s": 0.5})
    go(env, [(200, 200, 22)])
    assert not env.state.landed[0]


def test_a_uav_that_runs_dry_is_lost_once_at_the_penalty():
    config = (
        FIELD | DEPOT | {"uavs.count": 2, "uavs.battery_j": 5000, "uavs.start_charge": (0.5, 1)}
    )
    team = uav_gym.parallel_env("small", config, credit="share")
    team.reset(seed=0)
    first = f"uav_{team.world.state.charge.argmin()}"
    lost = []
    while team.agents:
        _, rewards, ended, _, infos = team.step({agent: np.zeros(3) for agent in team.agents})
        info = next(iter(infos.values()))
        assert sum(rewards.values()) == pytest.approx(info["team_reward"])
        gain = (info["efficiency"] + info["service"]) / 2
        assert info["team_reward"] == pytest.approx(gain - 10 * info["cost"])
        assert all((rewards[agent] < -5) == ended[agent] for agent in rewards)
        lost.append([agent for agent in ended if ended[agent]])
    assert lost[:2] == [[], [first]]
    assert len(lost) == 3


def test_start_charges_are_staggered_in_no_fixed_order():
    config = {"uavs.battery_j": 1e4, "uavs.start_charge": (0.4, 1)}
    charges = np.array([started(config, key=key).state.charge for key in range(12)])
    assert np.sort(charges) == pytest.approx(np.tile([0.4, 0.7, 1], (12, 1)))
    assert set(charges.argmax(axis=1)) == {0, 1, 2}


@pytest.mark.parametrize(("roof_m", "expected"), [(60, (50, 50, 66)), (200, (70, 50, 22))])
def test_the_depot_is_on_a_roof_or_beside_a_tower(roof_m, expected):
    heights = np.zeros((100, 100))
    heights[20:80, 40:60] = roof_m
    config = DEPOT | {"depot.xy": "centre", "city.size_m": None}
    assert started(config, city=City(heights)).state.depot_xyz == pytest.approx(expected)


def test_finite_data_is_collected_and_the_episode_goes_on():
    # Two users share one channel, which empties a queue in one slot.
    config = {"traffic": {"model": "finite", "volume_bits": 1e3}, "users.count": 2}
    env = placed([(200, 200, 50)], config, {"uavs.capacity": 1, "episode_steps": 4})
    first, second = go(env, env.state.uav_xyz), go(env, env.state.uav_xyz)
    assert (first["bits"], first["backlog_bits"], first["file_delay_s"]) == (2e3, 0, 1.5)
    assert first["efficiency"] == pytest.approx(4)  # An episode's data in one of its four steps
    assert first["service"] == pytest.approx(0.95)
    assert (second["bits"], second["service"], second["reward"]) == (0, 1, 0.5)
    assert (env.state.serving == -1).all()


def test_files_arrive_as_a_poisson_process_and_leave_a_slot_later():
    config = {"traffic": {"model": "files", "file_bits": 1, "files_per_s": 0.3}, "slot_s": 2}
    env = placed([(200, 200, 50)], config, {"users.count": 2000, "uavs.capacity": 2000})
    info = go(env, env.state.uav_xyz)
    files = env.state.arrived_bits
    assert (files.mean(), files.var()) == (pytest.approx(6, abs=0.2), pytest.approx(6, abs=0.7))
    assert (info["file_delay_s"], info["service"]) == pytest.approx((2, 1))
    assert info["efficiency"] == pytest.approx(0.9, abs=0.03)  # The last slot's files are queued.


@pytest.mark.parametrize("rule", uav_gym.RULES)
def test_under_every_rule_an_empty_queue_takes_no_channel_and_the_nearer_uav_serves(rule):
    config = {"traffic": {"model": "finite", "volume_bits": 1e3}, "users.count": 6}
    config |= {"uavs.capacity": 2, "slots_per_step": 1, "association": rule}
    for near in (0, 1):
        xyz = np.roll([(200, 200, 30), (50, 50, 100)], near, axis=0)
        env = placed(xyz, config, mobility=Straight(np.full((6, 2), 200)))
        env.simulator.queues.files[:5] = env.simulator.queues.backlog_bits[:5] = 0
        go(env, xyz)
        assert env.state.serving.tolist() == [-1] * 5 + [near]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"depot.xy": (10, 10)}, "battery_j should be too"),
        ({"uavs.start_charge": 0.5}, "battery_j should be too"),
        ({"depot.pads": 2}, "depot.xy should be set"),
        (DEPOT, "in the region of 150 x 150"),
        (DEPOT | {"depot.xy": (5, 5), "city.no_fly": [[0, 0, 9, 9]]}, "outside the no-fly zone"),
        ({"city.no_fly": [0, 0, 9, 9]}, "list of rectangles"),
        ({"city.no_fly": [[9, 0, 0, 9]]}, "west < east"),
        ({"city.no_fly": [[0, 0, 150, 150]]}, "no-fly zones"),
        ({"uavs.separation_m": 500}, "apart from the other UAVs"),
        (TIMED | {"rotor.cruise_formula": "paper"}, "diverges"),
        ({"traffic.model": "ftp"}, "traffic.model"),
    ],
)
def test_settings_that_cannot_work_are_refused(config, cause):
    with pytest.raises(InputError, match=cause):
        started(config)


def test_the_association_environment_refuses_a_depot():
    with pytest.raises(InputError, match="nothing would land"):
        gym.make("UAVmmWaveAssociation-v0", config=DEPOT)
