"""From what was asked for to run folders that are ready to train."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from agents.evaluation.env_setup import dotted
from agents.networks.spaces import shape_of
from agents.parts import NO_PARTS, Parts
from agents.runs.env_profiles import (
    PROFILES,
    refuse_forecasts_with_stations,
    run_defaults,
    sole_task,
)
from agents.runs.folder import START, fresh_folder, holding, require_empty, runs_in
from agents.runs.hyperparameters import CANNOT_VARY, check_sizes, checked_hyper
from agents.runs.input_digests import check_inputs, note_inputs
from agents.runs.networks import NETWORKS
from agents.runs.record import (
    RECORD,
    RunRecord,
    check_names,
    check_parts,
    checked_record,
    read_record,
    write_record,
)
from agents.runs.seeds import VALIDATION
from agents.training import limits
from agents.training.source_agent import SourceAgent, source_agent
from agents.training.trace_ranges import PHASES, has_ranges, phase_config, warn_of_shared_paths
from agents.versions import installed_versions
from uav_gym import Config, InputError, make_config
from uav_gym.config import ConfigLike
from uav_gym.config.tasks import SUITES
from uav_gym.env_ids import DEFAULT_ENV
from uav_gym.envs.base import SimulatorEnv

POLICY_FOR = {
    "entities": "mlp",
    "features": "shared",
    "flights": "shared",
    "local": "shared",
    "maps": "cnn",
    "users": "mlp",
}
CITIES_TRIED = 100
LEAST_IMAGE = 36  # pixels on a side, that SB3's CNN needs


@dataclass(frozen=True)
class TrainingRequest:
    """None stands for the default, or in a resumed run for what it began with."""

    command: str
    env: str | None = None
    scenarios: Sequence[str] | None = None
    config: ConfigLike | Callable[[str], Config] = None
    algo: str | None = None
    policy: str | None = None
    steps: int | None = None
    seeds: Sequence[int] | None = None
    hyper: Mapping[str, Any] = field(default_factory=dict)
    local: bool = True  # Whether it trains on this machine.
    parts: Parts = NO_PARTS
    start_from: str | os.PathLike[str] | None = None
    device: str = "cpu"


def prepare(request: TrainingRequest, out: Path | None, resume: bool) -> tuple[Path, list[Path]]:
    """The folder and its runs. Nothing is written until all that was asked for is checked."""
    if resume and out is None:
        raise InputError("Say which run to resume, as in --resume runs/ppo-paper-1.")
    found = {run: read_record(run) for run in runs_in(out)} if resume and out else {}
    unset = TrainingRequest(request.command, local=request.local, device=request.device)
    if resume and not found and request == unset:
        raise InputError(f"{out} holds no run to resume.")
    for run, record in found.items():
        _check_whole(run, record)
        check_inputs(run, record)
        check_parts(run, record, request.parts.names)
    known = {record.seed: run for run, record in found.items()}
    seeds = request.seeds or list(known) or [0]
    base = next(iter(found.values()), None)
    if base is not None and out in found and list(seeds) != [base.seed]:
        raise InputError(f"{out} was begun with seed {base.seed}, which cannot change on resuming.")
    source = _source(request, found)
    records = [_record(request, seed, base, source) for seed in seeds]
    if not found:
        _try_worlds(records[0], request.parts)
    copy_start = _start_copier(source, records[0], request.parts, found)

    if out is None:
        out = fresh_folder("-".join([records[0].algo, *records[0].scenarios]))
    if not found:
        require_empty(out)
    alone = len(seeds) == 1 and (out in found or not found)
    runs = [out if alone else known.get(seed, out / f"seed-{seed}") for seed in seeds]
    for run, record in zip(runs, records, strict=True):
        if run in found:
            _check_same(run, found[run], record, request.steps)
    with holding(out):
        if not found:
            require_empty(out)  # Another process may have taken it since.
        for run, record in zip(runs, records, strict=True):
            if run not in found:
                require_empty(run)
                write_record(run, record)
                note_inputs(run, record)
            if record.start_from and not (run / START).exists():
                copy_start(run)
    for run in runs:
        if run in found and request.steps not in (None, found[run].steps):
            _move_end(run, request)
    warn_of_shared_paths(records[0].configs().values())
    return out, runs


def _source(request: TrainingRequest, found: dict[Path, RunRecord]) -> SourceAgent | None:
    """The agent to start from. Runs that hold a copy of it resume without it."""
    if request.start_from is None:
        return None
    name = os.fspath(request.start_from) if isinstance(request.start_from, os.PathLike) else None
    if found and all(
        one.start_from
        and one.start_from.name == (name or request.start_from)
        and (run / START).exists()
        for run, one in found.items()
    ):
        return None
    source = source_agent(request.start_from)
    for run, record in found.items():
        if not record.start_from or record.start_from.sha256 != source.sha256:
            raise InputError(
                f"{run} was not begun from the weights that {source.name} has now. Only the steps "
                "can change on resuming."
            )
    return source


def _start_copier(
    source: SourceAgent | None, record: RunRecord, parts: Parts, found: Iterable[Path]
) -> Callable[[Path], None]:
    """What writes a run's first weights: the source's, or those of the seeds beside it."""
    if record.start_from is None:
        return lambda run: None
    from agents.runs.weights import read_tensors, write_tensors
    from agents.training.start_weights import fitted_weights

    if source:
        tensors = fitted_weights(source.folder, record, parts)
    elif copies := [run / START for run in found if (run / START).exists()]:
        tensors, _ = read_tensors(copies[0])
    else:  # A run that has a checkpoint needs none.
        return lambda run: None
    return lambda run: write_tensors(run / START, tensors)


def _try_worlds(record: RunRecord, parts: Parts) -> None:
    """A reset and a step, which show a wrong place or part before a folder is written."""
    for config in record.configs().values():
        world = PROFILES[record.env].world(config=phase_config(config, "validation"), **parts.own)
        # A given place may be clear in one generated city, and built on in the next.
        placed = config.uavs.start_xyz is not None or config.users.xy is not None
        for episode in range(CITIES_TRIED if placed else 1):
            observation, _ = world.reset(seed=VALIDATION + episode)
        if "observation" in parts.own:
            space, shape = _shapes(world.observation_space), _shapes(observation)
            if shape != space:
                raise InputError(f"The observation has shape {shape}, and its space {space}.")
        world.step(np.zeros(world.action_space.shape or (), world.action_space.dtype))


def _shapes(value: Any) -> Any:
    """Of an observation, or of its space."""
    if isinstance(value, Mapping):
        return {key: _shapes(one) for key, one in value.items()}
    return np.shape(value)


def _record(
    request: TrainingRequest, seed: int, base: RunRecord | None, source: SourceAgent | None
) -> RunRecord:
    like, own = base or (source.record if source else None), request.parts.own
    env = request.env or (like.env if like else DEFAULT_ENV)
    algo = request.algo or (like.algo if like else "ppo")
    check_names(env, algo, request.policy)
    profile, configs = PROFILES[env], _configs(request, base, source)
    # In version 1 of the suite a move that is cut short is charged, and `cells` masks most.
    on_cells = algo in ("ppo", "a2c") and sole_task(env, configs) in SUITES["v1"]
    if profile.chooses and (algo == "dqn" or (on_cells and _suits_cells(configs, own))):
        configs = {name: _with_choices(config) for name, config in configs.items()}
    worlds = {name: profile.world(config=one, **own) for name, one in configs.items()}
    if "observation" not in own:
        for one in worlds.values():
            refuse_forecasts_with_stations(one.config)
    _check_mix(worlds)
    for config in filter(has_ranges, (one.config for one in worlds.values())):
        for phase in PHASES:  # Refuses a range in which nobody is on the map.
            profile.world(config=phase_config(config, phase), **own)
    world = next(iter(worlds.values()))
    policy = request.policy or (like.policy if like else _policy_for(world, request.parts))
    steps, hyper = run_defaults(env, configs, algo, policy, world)
    hyper = base.hyper if base and base.algo == algo else hyper
    steps = base.steps if base else steps
    steps = steps if request.steps is None else request.steps
    start: Any = base.start_from if base else None
    if source and not base:
        hyper, start = source.hyper(hyper), source.start_point(algo, policy, steps)
    record = checked_record(
        {
            "env": env,
            "algo": algo,
            "policy": policy,
            "seed": seed,
            "steps": steps,
            "hyper": checked_hyper(algo, {**hyper, **request.hyper}),
            "scenarios": {name: _stored(one.config, request.parts) for name, one in worlds.items()},
            "parts": request.parts.names,
            "start_from": start,
            "commands": [request.command],
            "versions": installed_versions(),
        }
    )
    if source:
        source.check_fit(record)
    _check_trainable(record, world, request.parts)
    if request.parts.policy is not None or request.device != "cpu":
        from agents.networks import sb3_models  # It loads torch.

        sb3_models.check_device(record, request.device, request.local)
        if request.parts.policy is not None:
            sb3_models.check_own_policy(record, world, request.parts.policy)
    if request.local:
        limits.check_memory(record, world)
    if base is None:
        limits.check_validation(record, worlds.values())
    return record


def _default_scenario(request: TrainingRequest, source: SourceAgent | None) -> str:
    """A task's agent goes on with its task, unless an environment is named."""
    if source is None or request.env:
        return "paper"
    return sole_task(source.record.env, source.record.scenarios) or "paper"


def _configs(
    request: TrainingRequest, base: RunRecord | None, source: SourceAgent | None
) -> dict[str, Config]:
    names = request.scenarios or (
        list(base.scenarios) if base else [_default_scenario(request, source)]
    )
    if base and request.config is None and list(names) == list(base.scenarios):
        configs = base.configs()
    elif callable(request.config):
        configs = {name: request.config(name) for name in names}
    else:
        configs = {name: make_config(name, request.config) for name in names}
    begun = base.configs() if base else {}
    for name in configs.keys() & begun.keys():  # A run of format 1 on a map has `waypoint`.
        if configs[name].users.mobility is None:
            configs[name] = make_config(
                "paper", configs[name], {"users.mobility": begun[name].users.mobility}
            )
    if settings := request.parts.settings:
        return {name: make_config("paper", one, settings) for name, one in configs.items()}
    return configs


def _stored(config: Config, parts: Parts) -> dict[str, Any]:
    """A user's association rule is one of the record's `parts`, and no setting."""
    if "association" in parts.own:
        config = config.model_copy(update={"association": None})
    return config.to_dict()


def _suits_cells(configs: dict[str, Config], own: Mapping[str, Any]) -> bool:
    plain = all(
        one.observation == "local" and not one.uavs.power_action for one in configs.values()
    )
    return plain and "observation" not in own


def _with_choices(config: Config) -> Config:
    """With a discrete action, unless an action was set."""
    if "action" in config.model_fields_set:
        return config
    return make_config(
        "paper", config, {"action": "cells" if config.observation == "local" else "probes"}
    )


def _policy_for(world: SimulatorEnv, parts: Parts) -> str:
    """The policy that suits the observation. `mlp` suits all."""
    if "observation" not in parts.own:
        policy = POLICY_FOR[world.config.observation]
        return "mlp" if policy == "shared" and world.config.uavs.power_action else policy
    space = world.observation_space
    shape = space.shape or ()
    # SB3 takes the channels last only in images of bytes.
    sides = sorted(shape)[1:] if space.dtype == np.uint8 else shape[1:]
    return "cnn" if len(shape) == 3 and min(sides) >= LEAST_IMAGE else "mlp"


def _check_mix(worlds: dict[str, SimulatorEnv]) -> None:
    (first, one), *others = worlds.items()
    spaces = one.observation_space, one.action_space
    for name, other in others:
        if (other.observation_space, other.action_space) != spaces:
            a, b = one.config, other.config
            raise InputError(
                f"The scenarios {first} ({a.uavs.count} UAVs, {a.users.count} users) and {name} "
                f"({b.uavs.count} UAVs, {b.users.count} users) cannot be mixed: their observations "
                "and actions should have the same sizes."
            )


def _check_trainable(record: RunRecord, world: SimulatorEnv, parts: Parts) -> None:
    if record.shares and world.config.uavs.power_action:
        raise InputError(
            f"policy is {record.policy!r}, which cannot learn uavs.power_action. Use policy='mlp'."
        )
    observation = parts.names.get("observation", world.config.observation)
    suited, hyper = _policy_for(world, parts), record.hyper
    rows = shape_of(record, world).layout.observation if suited == "shared" else None
    able = dict.fromkeys([suited, *(name for name, reads in NETWORKS if reads == rows), "mlp"])
    if record.policy not in able:
        raise InputError(
            f"policy is {record.policy!r}: with observation={observation!r} it should be "
            f"{' or '.join(able)}."
        )
    for key in ("n_envs", "validation_episodes"):
        if hyper[key] < len(record.scenarios):
            raise InputError(
                f"{key} is {hyper[key]}: it should be at least {len(record.scenarios)}, the number "
                "of scenarios."
            )
    check_sizes(record.policy, hyper)
    picks_probes = record.shares and rows in ("features", "flights")
    if hyper.get("credit", "team") != "team" and not (record.shares and rows == "local"):
        raise InputError(
            f"credit is {hyper['credit']!r}: only the policy 'shared' on observation='local' "
            "learns from each UAV's own credit."
        )
    if hyper.get("credit") == "difference":
        world.config = {"reward.differences": True}  # It refuses any but the default reward.
    if hyper.get("imitation_steps") and not picks_probes:
        raise InputError(
            f"imitation_steps is {hyper['imitation_steps']:,}: only the policy 'shared' imitates, "
            "and only in flying the UAVs on the observation 'features' or 'flights'."
        )
    if hyper.get("vary_probes") and not (picks_probes and world.config.action == "continuous"):
        raise InputError(CANNOT_VARY)
    limits.check_buffer(record, world)
    if record.algo == "dqn" or world.config.action != "continuous":
        from agents.networks.actors import make_actor, make_network  # These load torch.
        from agents.networks.sb3_models import check_action

        check_action(record)
        if record.shares:  # It refuses an action that it cannot learn.
            make_actor(make_network(record.policy, shape_of(record, world)))


def _check_whole(run: Path, record: RunRecord) -> None:
    """Refuse a record in which a default would silently stand in for a setting of the run."""
    held = dotted(record.model_dump(include={"hyper", "scenarios"}))
    scenarios = {name: config.to_dict() for name, config in record.configs().items()}
    hyper = PROFILES[record.env].defaults.HYPER[record.algo]
    for key in ("parts", "start_from", *dotted({"hyper": hyper, "scenarios": scenarios})):
        if key not in held and key not in record.model_fields_set:
            raise InputError(f"{run / RECORD} is damaged: {key} is missing, so it cannot resume.")


def _check_same(run: Path, begun: RunRecord, asked: RunRecord, steps: int | None) -> None:
    fixed = {"env", "algo", "policy", "scenarios", "hyper"}
    if list(begun.scenarios) != list(asked.scenarios):
        before, now = ({"scenario": ",".join(one.scenarios)} for one in (begun, asked))
    else:
        before, now = (dotted(one.model_dump(include=fixed)) for one in (begun, asked))
    for key in before | now:
        if before.get(key) != now.get(key):
            raise InputError(
                f"{run} was begun with {key} = {before.get(key)!r}, not {now.get(key)!r}. Only "
                "the steps can change on resuming."
            )
    if steps not in (None, begun.steps) and asked.steps < begun.steps_done:
        raise InputError(f"steps is {steps:,}: {run / RECORD} has {begun.steps_done:,} done.")


def _move_end(run: Path, request: TrainingRequest) -> None:
    with holding(run):
        record = read_record(run)
        commands = [*record.commands, request.command]
        write_record(run, record.model_copy(update={"steps": request.steps, "commands": commands}))
