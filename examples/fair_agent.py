"""Train an agent as `ppo-fair` was trained: on a reward for even service, in many worlds.

python examples/fair_agent.py
"""

import argparse
import math
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import agents
from uav_gym import make_config
from uav_gym.envs.reward import weighted_reward

# Efficiency beyond this earns little. The policy `paper` has 0.8 to 0.9.
ENOUGH_EFFICIENCY = 0.95
# With more ground than this for each UAV, seeing everyone costs too much efficiency.
SPARSE_M2 = 25_000

IRREGULAR = {"city.preset": "irregular"}
CROWDS = {"users.crowd_share": 0.8}
# Settings over the scenario `paper`. The worlds of one run must have fleets of one size.
CITIES = {
    "paper": {},
    "hotspots": CROWDS,
    "dense": {"city.preset": "dense"},
    "irregular": IRREGULAR,
}
MORE_WORLDS = {
    "two-crowds": CROWDS | {"users.crowd_count": 2},
    "four-crowds": CROWDS | {"users.crowd_count": 4},
    "full-crowds": {"users.crowd_share": 0.9},
    "thin-crowds": {"users.crowd_share": 0.7},
    "irregular-crowds": IRREGULAR | CROWDS,
    "irregular-light": IRREGULAR | {"users.count": 260, "city.built_share": 0.3},
    "heavy": {"users.count": 560, "city.height_scale_m": 10},
    "wide": {"city.size_m": 420},
}
HYPER = {"n_steps": 20, "batch_size": 240, "n_epochs": 1, "gamma": 0.88, "ent_coef": 0.001}
HYPER |= {"vary_probes": True}


class Stage(NamedTuple):
    fleet: dict
    worlds: dict
    steps: int
    hyper: dict


STAGES = {
    "4-uavs": Stage(
        {"uavs.count": 4, "users.count": 260},
        CITIES,
        38_400,
        {"learning_rate": 0.005, "lr_decay": 0.3, "validation_episodes": 24},
    ),
    "9-uavs": Stage(
        {"uavs.count": 9, "users.count": 600, "city.size_m": 360},
        CITIES,
        19_200,
        {"learning_rate": 0.003, "lr_decay": 0.3, "validation_episodes": 24},
    ),
    "6-uavs": Stage(
        {},
        CITIES | MORE_WORLDS,
        806_400,
        {"learning_rate": 0.004, "validate_every": 115_200, "validation_episodes": 96}
        | {"n_steps": 40, "batch_size": 384},
    ),
}


def fair_reward(info, simulator):
    """Charges for channels left idle while users wait, and for waits that fall on a few."""
    config = simulator.config
    if math.prod(simulator.city.size_m) > SPARSE_M2 * config.uavs.count:
        return weighted_reward(info, simulator)
    beyond_capacity = max(0, 1 - simulator.fleet.capacity.sum() / config.users.count)
    needlessly_unserved = info["unserved_fraction"] - beyond_capacity
    waited = (simulator.user_slots(config.slots_per_step).serving < 0).mean(axis=0)
    service = 1 / (1 + 12 * needlessly_unserved + 2 * waited.var())
    efficiency = info["efficiency"]
    enough = min(efficiency, ENOUGH_EFFICIENCY)
    return 0.8 * service + 0.2 * enough + 0.06 * efficiency


def cut_short(stage):
    few = dict.fromkeys(["n_envs", "validation_episodes", "batch_size"], len(stage.worlds))
    fleet = stage.fleet | {"episode_steps": 2}
    return stage._replace(fleet=fleet, steps=1, hyper=few | {"n_steps": 2})


def train(stage, start_from, out, args):
    """The stage's run folder. A run that is there already is only resumed."""
    return agents.train(
        scenario=list(stage.worlds),
        config=lambda name: make_config("paper", stage.worlds[name] | stage.fleet),
        reward=fair_reward,
        start_from=start_from,
        steps=stage.steps,
        hyper=HYPER | stage.hyper,
        seed=args.seed,
        out=out,
        resume=True,
        eval_episodes=0,
        workers=args.workers,
        command=shlex.join(["python", "examples/fair_agent.py", *sys.argv[1:]]),
    ).folder


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trial", action="store_true", help="cut each stage to a few steps")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="cores to use, all by default")
    parser.add_argument("--out", type=Path, default=Path("runs/fair"))
    args = parser.parse_args()

    agent = None
    for name, stage in STAGES.items():
        agent = train(cut_short(stage) if args.trial else stage, agent, args.out / name, args)
    print(f"The agent is in {agent}.")


if __name__ == "__main__":
    main()
