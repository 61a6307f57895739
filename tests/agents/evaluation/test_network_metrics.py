"""The metrics of ground stations, the backhaul and classes of users."""

import copy
import csv
import html
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.evaluation.env_setup import env_setup
from agents.evaluation.world_checks import changed_config
from agents.parts import NO_PARTS
from agents.reports import csv_tables, figures
from uav_gym import InputError

NETWORK = {
    "users.count": 30,
    "uavs.count": 3,
    "uavs.capacity": 4,
    "episode_steps": 8,
    "slots_per_step": 1,  # So the state after each step tells of every slot.
    "stations.count": 1,
    "stations.capacity": 5,
    "backhaul.enabled": True,
    "observation": "local",
}
RESCUE = {"name": "rescue", "share": 0.3, "weight": 4, "deadline_s": [1, 2], "least_rate_bps": 1e6}
CLASSES = NETWORK | {
    "traffic": {"model": "files", "files_per_s": 0.7, "queue_files": 2},
    "users.classes": [RESCUE | {"traffic": {"file_bits": 3e8}}, {"name": "public", "share": 0.7}],
}
QUICK = {"episodes": 1, "workers": 1, "progress": False}


class Scatter:
    def __init__(self, env):
        self.rng, self.shape = np.random.default_rng(0), env.action_space.shape

    def predict(self, observation):
        return self.rng.uniform(-1, 1, self.shape), None


def stepped(config, seed=0):
    """The state at reset and after each step, and each step's info."""
    env = gym.make("UAVmmWave-v0", config=config).unwrapped
    env.reset(seed=seed)
    policy, states, infos = Scatter(env), [env.state], []
    for _ in range(env.config.episode_steps):  # The unwrapped environment steps on after its end.
        infos.append(env.step(policy.predict(None)[0])[4])
        states.append(env.state)
    return states, infos


def scored(config, **options):
    result = agents.compare({"it": Scatter}, config=config, by_slot=True, **QUICK | options)
    return result.records["it"][0]


def hops_of(parent, uav):
    return 0 if uav >= len(parent) else 1 + hops_of(parent, parent[uav])


def test_the_fleet_is_credited_with_its_own_bits_and_routes_are_counted_over_the_episode():
    (states, infos), found = stepped(NETWORK), scored(NETWORK)
    carried = [one.rate_bps[(one.serving >= 0) & (one.serving < 3)].sum() for one in states[1:]]
    bits, energy_j = states[-1].delivered_bits.sum(), np.array([i["energy_j"] for i in infos])
    assert 0 < sum(carried) < bits == pytest.approx(found["bits"])
    assert found["uav_bits"] == pytest.approx(sum(carried))
    assert found["uav_share"] == pytest.approx(sum(carried) / bits)
    assert found["bits_per_joule"] == pytest.approx(sum(carried) / energy_j.sum())
    so_far = np.cumsum(carried) / energy_j.cumsum()
    assert found["slots"]["bits_per_joule"] == pytest.approx(so_far)

    parents = [one.backhaul_parent for one in states[1:]]
    hops = [hops_of(parent, uav) for parent in parents for uav in np.flatnonzero(parent >= 0)]
    assert 0 < found["unrouted_fraction"] == pytest.approx(np.mean(np.less(parents, 0)))
    assert found["hops"] / (1 - found["unrouted_fraction"]) == pytest.approx(np.mean(hops))


def test_a_class_is_measured_over_its_members():
    (states, infos), found = stepped(CLASSES), scored(CLASSES)
    end = states[-1]

    def each(field, members):
        return np.array([getattr(one, field)[members] for one in states])

    groups = {"": end.present, "/rescue": end.user_class == 0, "/public": end.user_class == 1}
    for suffix, members in groups.items():
        active, bits = each("backlog_bits", members)[:-1] > 0, end.delivered_bits[members]
        rates = bits[active.any(axis=0)] / active.sum(axis=0)[active.any(axis=0)]
        works = (each("serving", members) >= 0) & (each("sinr_db", members) >= 0)
        counted = bits[(bits > 0) | (end.delay_s[members] > 0)]
        expected = {
            "bits": bits.sum(),
            "throughput_bps": bits.sum() / 8,
            "unserved_fraction": 1 - each("served", members)[1:].mean(),
            "deadline_miss_fraction": (each("wait_s", members) > end.deadline_s[members])[
                1:
            ].mean(),
            "delay_mean_s": end.delay_s[members].mean(),
            "delay_std_s": end.delay_s[members].std(),
            "delay_p95_s": np.quantile(end.delay_s[members], 0.95, method="inverted_cdf"),
            "outage_fraction": 1 - works[1:][active].mean(),
            "rate_p5_bps": np.quantile(rates, 0.05, method="inverted_cdf"),
            "fairness": counted.mean() ** 2 / (counted**2).mean(),
            "arrived_bits": end.arrived_bits[members].sum(),
            "dropped_bits": end.dropped_bits[members].sum(),
            "backlog_bits": end.backlog_bits[members].sum(),
            "aoi_s": each("aoi_s", members)[1:].mean(),
            "file_delay_s": infos[-1]["file_delay_s" + suffix],
            "service": np.mean([info["service" + suffix] for info in infos]),
            "handovers": sum(info["handovers" + suffix] for info in infos),
        }
        assert {name: found[name + suffix] for name in expected} == pytest.approx(expected)
        assert 0 < expected["outage_fraction"] < 1


def test_queues_are_retraced_within_a_step_with_each_class_own_files():
    config = CLASSES | {"slots_per_step": 6, "episode_steps": 2, "stations.capacity": 30}
    env = gym.make("UAVmmWave-v0", config=config).unwrapped
    env.reset(seed=0)
    policy, active = Scatter(env), []
    env.simulator.stages.append((0, lambda simulator: active.append(simulator.queues.files > 0)))
    for _ in range(2):
        env.step(policy.predict(None)[0])
    wrong = {"wrong": lambda episode: np.sum(episode.has_data != active)}
    found = scored(config, metrics=wrong)
    assert found["wrong"] == 0 < np.mean(active) < 1
    for c, name in enumerate(["rescue", "public"]):
        slots = np.sum(active, axis=0) * (env.state.user_class == c)
        rates = env.state.delivered_bits[slots > 0] / slots[slots > 0]
        expected = np.quantile(rates, 0.05, method="inverted_cdf")
        assert found[f"rate_p5_bps/{name}"] == pytest.approx(expected)


def test_ground_stations_serve_on_under_the_same_rule_after_the_last_battery():
    config = NETWORK | {
        "uavs.battery_j": 1000,
        "stations.capacity": 1,
        "association": "max-throughput",
    }
    (states, _), found = stepped(config), scored(config)
    assert found["steps"] < 4 and found["slots"]["bits"][-1] > 0
    assert found["bits"] == pytest.approx(states[-1].delivered_bits.sum())


def test_every_output_has_the_classes_and_a_second_run_reads_them_back(tmp_path):
    arguments = {"config": CLASSES, "by_slot": True, "out": tmp_path, **QUICK}
    result = agents.compare("hover", metrics="aoi_s/rescue", **arguments)
    unserved = result.values("hover", "unserved_fraction/rescue")[0]
    (row,) = (line for line in str(result).splitlines() if line.startswith("rescue"))
    assert float(row.split()[2]) == pytest.approx(100 * unserved, abs=0.5)
    assert max(map(len, str(result).splitlines())) <= 80
    assert "users.classes=[rescue, public]" in " ".join(str(result).split())

    def text(name):
        return (tmp_path / name).read_text("utf-8")

    def column(file, name):
        return [float(row[name]) for row in csv.DictReader(text(file).splitlines())]

    assert column("episodes.csv", "unserved_fraction/rescue") == [unserved]
    assert np.mean(column("slots.csv", "unserved_fraction/rescue")) == pytest.approx(unserved)
    assert column("metrics.csv", "aoi_s/rescue") == result.values("hover", "aoi_s/rescue").tolist()
    assert set(json.loads(text("summary.json"))["policies"]["hover"]["mean"]) == set(result.table)
    page = html.unescape(text("report.html"))
    assert all(one.heading in page for name, one in result.table.items() if "/" in name)
    assert "Class rescue" in text("table.tex") and "Unrouted" in text("table.tex")
    again = agents.compare("hover", metrics="aoi_s/rescue", **arguments)
    assert again.rows() == result.rows()  # The times too, so nothing was played again.


def test_a_sweep_plots_a_class_and_leaves_it_empty_where_there_is_none():
    values = [CLASSES["users.classes"], [{"name": "public", "share": 1}]]
    swept = agents.sweep(
        "users.classes", values, "hover", metrics="bits/rescue", config=CLASSES, **QUICK
    )
    rows = list(csv_tables.sweep_rows(swept))
    assert np.isnan([row["bits/rescue"] for row in rows]).tolist() == [False, True]
    assert rows[1]["bits/public"] == pytest.approx(rows[1]["bits"])
    assert figures.sweep_lines(swept).axes[0].get_ylabel() == "Data delivered, rescue (Gbit)"


def test_a_class_named_as_a_bound_of_another_is_refused_before_a_sweep():
    classes = [{"name": name, "share": 0.5} for name in ("video", "video_low")]
    with pytest.raises(InputError, match="/video_low' has the name of a CSV column"):
        agents.sweep("uavs.count", [1], "hover", config=CLASSES | {"users.classes": classes})


def halves(assigned, rate_bps, priority):
    return 0.5 / len(assigned), 0.5 / len(assigned)


def test_a_band_sharing_function_is_named_and_its_stored_episodes_are_not_trusted():
    own, equal = (
        env_setup("UAVmmWave-v0", "small", {"radio.band_sharing": one}, NO_PARTS)
        for one in (halves, "equal")
    )
    written = json.loads(json.dumps(own.setting))
    assert written["changes"] == {"radio.band_sharing": f"{__name__}:halves"}
    assert equal.setting["config"]["radio"]["band_sharing"] == "equal"
    assert equal.fingerprint.complete and not own.fingerprint.complete


class Halves:
    def __call__(self, *given):
        return halves(*given)


def test_another_band_sharing_is_a_changed_world_and_a_copy_is_not():
    world = gym.make("UAVmmWave-v0", config={"radio.band_sharing": Halves()}).unwrapped
    given, usual = world.config, gym.make("UAVmmWave-v0").unwrapped.config
    assert changed_config(copy.deepcopy(given), world) is None
    assert changed_config(usual, world) == "changed radio.band_sharing"
    world.config = {"radio.band_sharing": halves}
    assert changed_config(given, world) == "changed radio.band_sharing"


def test_training_refuses_a_band_sharing_function_before_it_writes(tmp_path):
    with pytest.raises(InputError, match=r"radio\.band_sharing is a function"):
        agents.train(config={"radio.band_sharing": halves}, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
