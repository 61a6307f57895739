"""What the README, docs and examples of each release offer is still there.

The tables here, which are those of 0.1.0, and each `interface.json` are frozen. Later releases may
add to the interface, but no entry may be changed or taken out.
"""

import importlib
import inspect
import json
import pkgutil
import tomllib
from operator import attrgetter
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer

import agents
import uav_gym
from tests.release.objects import objects, written_files
from tests.release.recordings import ASSOCIATION, CASES, CONTROL, EXAMPLES, HERE, PLACEMENT

ROOT = Path(__file__).parents[2]
TINY = {"users.count": 8, "episode_steps": 1, "slots_per_step": 2}
RULES = "paper priority sacrifice max-throughput optimal strongest balanced"
SCORING = (
    "env='UAVmmWave-v0', scenario='paper', config=None, episodes=30, seed=0, reference=None, "
    "out=None, workers=None, scheduler=None, progress=True"
)
SIGNATURES = {
    "uav_gym:associate": "rule, data, priority, capacity",
    "uav_gym:load_city": "path, **options",
    "uav_gym:load_trace": "path, **options",
    "uav_gym:make_config": "scenario='paper', *layers",
    "uav_gym:propulsion_power": "speed, rotor=None",
    "uav_gym:Paths": "xy, speed, present",
    "uav_gym:City": "heights, cell_m=1.0",
    "uav_gym:City.height_at": "self, xy",
    "uav_gym:City.line_of_sight": "self, a, b",
    "uav_gym.algorithms.clustering:cluster_users": "rates_at, user_xy, order, capacity, start",
    "uav_gym.algorithms.greedy:by_priority": "data, order, capacity, assigned",
    "uav_gym.algorithms.greedy:by_sacrifice": "data, order, capacity, assigned",
    "uav_gym.algorithms.matching:match_centroids": "uav_xyz, centroids, airframe",
    "uav_gym.algorithms.transport:by_value": "value, capacity, assigned",
    "uav_gym.envs.maps:Maps": "side=64",
    "uav_gym.models.channel:fading_means": "snr, rician_factor, outage_snr=0.0",
    "uav_gym.models.channel:mean_rate_bps": "distance_m, radio, los=True",
    "uav_gym.models.channel:path_loss_db": "distance_m, radio, los=True",
    "uav_gym.models.channel:snr_db": "distance_m, radio, los=True",
    "uav_gym.models.energy:paper_power": "speed, rotor",
    "uav_gym.models.links:make_link_model": "config",
    "uav_gym.models.waypoint:RandomWaypoint": "city, config, rng",
    "uav_gym.rendering.film:save": "path, frames, fps=4",
    "uav_gym.simulator:Simulator.expected_data": "self",
    "uav_gym.simulator:Simulator.expected_rates": "self, uav_xyz",
    "uav_gym.simulator:Simulator.play": "self, rule, count",
    "uav_gym.simulator:Simulator.relocate": "self, targets",
    "agents:make": "name, env, *, seed=0",
    "agents:make_vec_env": (
        "env_id='UAVmmWave-v0', n_envs=8, *, seed=None, threads=None, **env_kwargs"
    ),
    "agents:compare": f"policies=None, *, by_slot=False, {SCORING}",
    "agents:reproduce": f"policies=('paper', 'bt-kmeans', 'balanced-kmeans'), *, {SCORING}",
    "agents:sweep": (
        "key, values, policies=None, *, "
        f"metrics=('reward', 'unserved_fraction', 'delay_std_s', 'bits_per_joule'), {SCORING}"
    ),
    "agents:train": (
        "algo=None, *, env=None, scenario=None, config=None, policy=None, steps=None, seed=None, "
        "seeds=None, hyper=None, out=None, resume=False, eval_episodes=30, eval_seed=0, "
        "workers=None, scheduler=None, progress=True"
    ),
    "agents:Policy": "env, seed=0",
    "agents:Policy.act": "self, world",
    "agents:Policy.predict": (
        "self, observation, state=None, episode_start=None, deterministic=False"
    ),
    "agents:Comparison.mean": "self, policy, metric='reward'",
    "agents:Comparison.values": "self, policy, metric='reward'",
    "agents:Comparison.difference": "self, policy, other=None, metric='reward'",
    "agents:Comparison.ratio": "self, policy, other=None, metric='reward'",
    "agents:Comparison.slots": "self, policy, metric",
    "agents:Comparison.curve": "self, policy, metric",
    "agents:Comparison.rows": "self",
    "agents:Comparison.summary": "self",
    "agents.policies.planner:Planner": "env, seed=0, *, effort=1.0",
    "agents.training.agent:load_agent": "folder, env, *, seed=0, weights='best'",
}
SHARED_METHODS = {"expected_rates": "uav_xyz", "observe": "", "slot_metrics": "", "render": ""}
METHODS = {
    PLACEMENT: SHARED_METHODS | {"action_for": "xyz"},
    ASSOCIATION: SHARED_METHODS
    | {
        "action_for": "assignment",
        "assignment_of": "action",
        "ranked_uavs": "",
        "expected_data": "",
    },
}
INFO = (
    "bits energy_j hover_energy_j flight_energy_j bits_per_joule efficiency service "
    "unserved_fraction delay_std_s deadline_miss_fraction handovers distance_m"
)
METRICS = (
    f"{INFO} reward total_reward steps throughput_bps fairness decision_ms observation_ms "
    "control_ms"
)
STATE = {
    (): "step slot",
    (3,): "capacity charge",
    (3, 3): "uav_xyz",
    (8,): "user_speed present priority deadline_s wait_s delay_s delivered_bits serving",
    (8, 2): "user_xy user_velocity",
}
POLICIES = {
    PLACEMENT: (
        "ppo planner paper paper-tuned bt-kmeans balanced-kmeans bt-kmeans-warm "
        "balanced-kmeans-warm grid hover random bt-kmeans@optimal"
    ),
    ASSOCIATION: f"{RULES} random",
}
CHOICES = {
    "association": RULES,
    "observation": "features maps users",
    "city.preset": "open suburban urban dense high-rise",
    "city.window": "centre random",
    "radio.preset": "73ghz 28ghz",
    "rotor.cruise_formula": "full paper",
}
OWN_HYPER = "n_envs validate_every validation_episodes lr_decay log_std_init learning_rate gamma"
ON_POLICY = "n_steps gae_lambda normalize_advantage ent_coef vf_coef max_grad_norm"
OFF_POLICY = "buffer_size learning_starts batch_size tau train_freq gradient_steps"
HYPER = {
    "ppo": f"{ON_POLICY} batch_size n_epochs clip_range target_kl",
    "a2c": f"{ON_POLICY} use_rms_prop",
    "sac": f"{OFF_POLICY} ent_coef target_entropy",
    "td3": f"{OFF_POLICY} policy_delay target_policy_noise target_noise_clip",
}
RELEASED = {
    release: json.loads((HERE / release / "interface.json").read_text(encoding="utf-8"))
    for release in CASES
}
RELEASED["0.1.0"] |= {
    "signatures": SIGNATURES,
    "names": ["uav_gym.slots:play_slots"],
    "constants": {
        f"uav_gym.envs.probes:{name}": index for name, index in RELEASED["0.1.0"]["probes"].items()
    },
    "choices": {key: names.split() for key, names in CHOICES.items()},
    "policies": {env_id: names.split() for env_id, names in POLICIES.items()},
    "hyperparameters": {algo: f"{OWN_HYPER} {keys}".split() for algo, keys in HYPER.items()},
    "metrics": METRICS.split(),
}


def each(table):
    """Run a test on that table of every release which has it."""
    tables = {release: one[table] for release, one in RELEASED.items() if table in one}
    return pytest.mark.parametrize("released", tables.values(), ids=tables)


def each_entry(table):
    """Run a test on each entry of that table, in every release which has it."""
    entries = [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, one in RELEASED.items()
        for name, value in one.get(table, {}).items()
    ]
    return pytest.mark.parametrize(("name", "released"), entries)


def plain(value):
    return json.loads(json.dumps(value, default=str))


def breaks(function, released):
    """The parameters by which a call written for the released signature could go wrong.

    A default of `...` stands for an object, and is met by any default.
    """
    old = inspect.signature(eval(f"lambda {released}: None")).parameters
    new = inspect.signature(getattr(function, "py_func", function)).parameters
    found = [
        name
        for name, now in new.items()
        if name not in old
        and now.default is now.empty
        and now.kind not in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
    ]
    for position, (name, was) in enumerate(old.items()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            kept = any(now.kind == was.kind for now in new.values())
        elif kept := name in new and new[name].kind in (was.kind, was.POSITIONAL_OR_KEYWORD):
            in_place = was.kind == was.KEYWORD_ONLY or list(new).index(name) == position
            default = new[name].default
            same = default is not was.empty if was.default is ... else default == was.default
            kept = in_place and (was.default is was.empty or same)
        if not kept:
            found.append(name)
    return found


def make(env_id=PLACEMENT, **arguments):
    return gym.make(env_id, scenario="small", config=TINY, **arguments)


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        (lambda a, b=1, new=0, *, c=2: None, []),
        (lambda a, new=0, b=1, *, c=2: None, ["b"]),
        (lambda a, b=5, *, c=2: None, ["b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, new: None, ["new"]),
    ],
)
def test_the_check_of_signatures_allows_additions_only(today, broken):
    assert breaks(today, "a, b=1, *, c=2") == broken


@each_entry("signatures")
def test_signature(name, released):
    assert breaks(pkgutil.resolve_name(name), released) == []


@each("modules")
def test_every_module_path_imports(released):
    for name in released:
        if name == "agents.__main__":  # To import it may run the command.
            assert importlib.util.find_spec(name)
        else:
            importlib.import_module(name)


@each("names")
def test_names(released):
    assert issubclass(uav_gym.InputError, ValueError)
    assert isinstance(uav_gym.make_config(), uav_gym.Config)
    assert isinstance(uav_gym.__version__, str)
    assert set(RULES.split()) <= set(uav_gym.RULES)
    for name in released:
        assert pkgutil.resolve_name(name) is not None


@each("constants")
def test_constants(released):
    assert {name: pkgutil.resolve_name(name) for name in released} == released


@each_entry("members")
def test_members(name, released):
    """A method has its signature, an array its shape, and any other field `None`."""
    for member, was in released.items():
        now = getattr(objects()[name], member)
        if isinstance(was, str):
            assert breaks(now, was) == [], member
        elif was is not None:
            assert list(now.shape) == was, member


@each_entry("tasks")
def test_a_task_keeps_its_id(name, released):
    assert pkgutil.resolve_name("uav_gym.tasks:TASK_IDS")[name] == released
    assert gym.make(f"uav_gym:{released}").unwrapped.config == uav_gym.make_config(name)


@pytest.mark.parametrize(
    ("release", "scenario"),
    [(one, name) for one in RELEASED for name in RELEASED[one]["scenarios"]],
)
def test_settings_keep_their_keys_and_defaults(release, scenario):
    assert scenario in uav_gym.SCENARIOS
    released = RELEASED[release]["settings"] | RELEASED[release]["scenarios"][scenario]
    for config in (uav_gym.make_config(scenario), uav_gym.make_config("paper", released)):
        found = {key: plain(attrgetter(key)(config)) for key in released if key != "version"}
        assert found | {"version": 1} == released


@pytest.mark.filterwarnings("ignore:.*is meant for")
@each_entry("choices")
def test_named_settings(name, released):
    needs = {
        "observation": {"uavs.timed_flight": True},
        "depot.xy": {"uavs.battery_j": 1e4},
        "radio.los": {"radio.preset": "al-hourani-urban"},
    }.get(name, {})
    for choice in released:
        assert attrgetter(name)(uav_gym.make_config("paper", needs, {name: choice})) == choice


@pytest.mark.parametrize("env_id", METHODS)
def test_environment(env_id):
    parts = dict.fromkeys(["city", "association", "reward", "mobility", "observation"])
    env = make(f"uav_gym:{env_id}", render_mode="rgb_array", **parts)
    world = env.unwrapped
    assert {"rgb_array", "human"} <= set(world.metadata["render_modes"])
    assert world.metadata["render_fps"] > 0
    for name, released in METHODS[env_id].items():
        assert breaks(getattr(world, name), released) == [], name
    env.reset(seed=0)
    info = env.step(np.zeros(env.action_space.shape, np.float32))[-1]
    assert set(INFO.split()) <= set(info)
    assert set(INFO.split()) - {"distance_m"} <= set(world.slot_metrics())
    assert world.config.users.count == 8
    assert isinstance(world.state, pkgutil.resolve_name("uav_gym.state:State"))
    for shape, names in STATE.items():
        assert {np.shape(getattr(world.state, name)) for name in names.split()} == {shape}
    city = world.state.city
    assert (city.heights.shape, city.streets.shape) == ((150, 150), (150, 150))
    assert (city.cell_m, *city.size_m) == (1, 150, 150)


def test_parts_of_ones_own_are_called_as_documented():
    class Seated:
        def __init__(self, city, config, rng, /):
            self.xy = rng.uniform(0, city.size_m, (config.users.count, 2))

        def advance(self, slots, /):
            return uav_gym.Paths(self.xy, speed=0.0, present=True)

    class Altitudes:
        def space(self, config, /):
            return gym.spaces.Box(0, 200, (config.uavs.count,), np.float32)

        def __call__(self, simulator, /):
            return simulator.state.uav_xyz[:, 2].astype(np.float32)

    env = make(
        mobility=Seated,
        observation=Altitudes(),
        association=lambda data, priority, capacity, /: np.full(len(data), -1),
        reward=lambda info, simulator, /: info["unserved_fraction"] + simulator.config.uavs.count,
    )
    env.reset(seed=0)
    observation, reward, *_ = env.step(np.zeros(9, np.float32))
    assert (observation.tolist(), reward) == ([100] * 3, 4)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("env_id", METHODS)
def test_vector_environment(env_id, mode):
    envs = gym.make_vec(env_id, 2, scenario="small", config=TINY, threads=1, autoreset_mode=mode)
    envs.reset(seed=[3, 4])
    envs.reset(options={"reset_mask": np.array([True, False])})
    assert envs.step(np.zeros(envs.action_space.shape, np.float32))[1].shape == (2,)
    envs.close()


@pytest.mark.parametrize("credit", ["team", "share"])
def test_parallel_environment(credit):
    pytest.importorskip("pettingzoo")
    env = uav_gym.parallel_env("small", TINY, None, credit=credit, state="users")
    env.reset(seed=0)
    assert env.agents == env.possible_agents == ["uav_0", "uav_1", "uav_2"]
    infos = env.step({name: np.zeros(3) for name in env.agents})[-1]
    assert {*INFO.split(), "team_reward", "own_bits"} <= set(infos["uav_0"])
    assert env.state() in env.state_space
    assert env.world.action_for(env.world.state.uav_xyz).shape == (9,)


@each_entry("policies")
def test_policies(name, released):
    for policy in released:
        # A task's agent plays in its task, and `tour` needs finite data.
        task = "harvest" if policy == "tour" else policy.removeprefix("ppo-")
        scenario = task if task in RELEASED["0.2.0"]["tasks"] else "small"
        env = gym.make(name, scenario=scenario, config=TINY)
        action, _ = agents.make(policy, env, seed=1).predict(
            env.reset(seed=0)[0], deterministic=True
        )
        assert action in env.action_space, policy


@each("metrics")
def test_results_of_a_sweep(released):
    options = {"scenario": "small", "episodes": 2, "workers": 1, "progress": False}
    swept = agents.sweep("uavs.count", [2], [{"mine": "hover"}], config=CONTROL | TINY, **options)
    (result,) = swept.comparisons
    assert list(result.policies) == ["mine"]
    assert {*released, "policy", "seed", "association"} <= set(result.rows()[0])
    assert result.mean("mine")._fields == ("mean", "low", "high")


@each("files")
def test_written_files_keep_their_names_and_columns(released, tmp_path, no_figures):
    written = written_files(tmp_path)
    for name, columns in released.items():
        assert set(columns) <= set(written[name]), name


def unknown_keys(use, keys):
    """A value of the wrong type is refused in other words than an unknown key is."""

    def refusal(key):
        with pytest.raises(uav_gym.InputError) as caught:
            use({key: ["wrong"]})
        return str(caught.value)

    assert "wrong" not in refusal("no_such_key")
    return [key for key in keys if "wrong" not in refusal(key)]


@each_entry("hyperparameters")
def test_hyperparameters(name, released, tmp_path):
    def train(hyper):
        agents.train(name, scenario="small", hyper=hyper, out=tmp_path / "run")

    assert unknown_keys(train, released) == []


@each_entry("map_options")
def test_each_kind_of_map_keeps_its_options(name, released, tmp_path):
    path = tmp_path / name
    if path.suffix == ".npy":
        np.save(path, np.pad([[20.0]], 10))
    elif path.suffix == ".csv":
        path.write_text("xmin,ymin,xmax,ymax,height\n10,10,30,30,20\n")
    else:
        raw = pytest.importorskip("pyogrio.raw")
        about, _, outlines, _ = raw.read(EXAMPLES / "district.geojson")
        raw.write(path, outlines, [], [], crs=about["crs"], geometry_type="Unknown")
    check_options(lambda options: uav_gym.load_city(path, **options), released)


@each("trace_options")
def test_traces_keep_their_options(released):
    def play(options):
        config = {"users.trace": EXAMPLES / "walkers.csv", "users.trace_options": options}
        gym.make(PLACEMENT, scenario="small", config=config).reset(seed=0)

    check_options(play, released)


def check_options(use, released):
    """Each option is known, and the refusal of a wrong value offers all its named ones."""
    assert unknown_keys(use, released) == []
    for option, choices in released.items():
        for choice in choices:
            with pytest.raises(uav_gym.InputError, match=repr(choice)):
                use({option: ["wrong"]})


def test_options_of_maps(tmp_path):
    np.save(tmp_path / "grid.npy", np.pad([[20.0]], 10))
    common = {"cell_m": 2, "crs": "metres", "height_unit": "m"}
    city = uav_gym.load_city(
        tmp_path / "grid.npy", values="heights", nodata=-1, corner=None, **common
    )
    assert tuple(city.size_m) == (42, 42)

    pytest.importorskip("shapely")
    unset = dict.fromkeys(["crs", "height_property", "levels_property", "bounds"])
    options = common | unset | {"level_height_m": 3, "default_height_m": 15}
    source = uav_gym.load_city(ROOT / "examples/data/district.geojson", **options).source
    assert source.buildings > source.heights_assumed > 0


def test_options_of_traces(tmp_path):
    path = tmp_path / "walk.csv"
    path.write_text("a,b,c,d\n0,u,10,20\n1,u,70,20\n")
    options = {"time_column": "a", "id_column": "b", "x_column": "c", "y_column": "d"}
    options |= {"crs": "metres", "time_unit": "min", "time_format": None, "max_gap_s": 100}
    trace = uav_gym.load_trace(path, **options)
    xy, present = trace.at([30])
    assert (list(trace.ids), trace.duration_s) == (["u"], 60)
    assert (xy.tolist(), present.tolist()) == ([[[40, 20]]], [[True]])

    options |= {"offset_m": [1, 2], "start_s": 30, "after_end": "repeat", "indoors": "absent"}
    config = {"users.trace": path, "users.trace_options": options, "city.preset": "open"}
    env = gym.make(PLACEMENT, scenario="small", config=config)
    env.reset(seed=0)
    assert env.unwrapped.state.user_xy.tolist() == [[41, 22]]


@each_entry("commands")
def test_command(name, released):
    group = typer.main.get_command(pkgutil.resolve_name("agents.cli:app"))
    parameters = group.commands[name].params
    arguments = [one.name for one in parameters if one.param_type_name == "argument"]
    assert arguments[: len(released["arguments"])] == released["arguments"]
    assert all(one.name in released["arguments"] for one in parameters if one.required)
    flags = {
        flag: {
            "default": one.default.as_posix() if isinstance(one.default, Path) else one.default,
            "takes": "nothing" if one.is_flag else "many" if one.multiple else "one",
        }
        for one in parameters
        if one.param_type_name == "option"
        for flag in one.opts
    }
    assert {flag: flags.get(flag) for flag in released["flags"]} == released["flags"]


def test_installing_and_starting(capsys):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = {"geo", "multiagent", "cluster", "tensorboard", "window", "dev"}
    assert extras <= set(project["optional-dependencies"])
    with pytest.raises(SystemExit, match="0"):
        pkgutil.resolve_name(project["scripts"]["uav-gym"])(["--version"])
    assert uav_gym.__version__ in capsys.readouterr().out
    for name in ("train.py", "constraints.txt", *RELEASED["0.2.0"]["scripts"]):
        assert (ROOT / name).is_file(), name
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    assert all(f"\n{target}:" in makefile for target in ("run", "test", "bench"))
