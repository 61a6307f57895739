"""Make a task's anchors: play the baselines, and store their episodes with the best one's name.

A run that was stopped goes on from its journal. Baselines that the file already holds are kept,
once a replay of their first episode agrees with it.
"""

import argparse
import platform
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from agents.benchmarking.anchors import (
    OFFICIAL_SEEDS,
    Anchors,
    Baseline,
    path_of,
    read_anchors,
    replayed,
    write_anchors,
)
from agents.benchmarking.task_worlds import task_world
from agents.evaluation.env_setup import EnvSetup
from agents.evaluation.fingerprint import versions
from agents.evaluation.journal import Manifest, open_journal
from agents.evaluation.runner import play_missing, set_up
from agents.folder_lock import locked
from agents.policies.registry import BUILT_IN, shipped_agents, source_of
from agents.scores import bootstrap
from agents.scores.suites import suite_of
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.errors import InputError

COMMAND = "python -m benchmarks.anchors"


def make_anchors(options: argparse.Namespace) -> Anchors:
    task, world = options.task, task_world(options.task)
    if options.seed < 0 or options.episodes < 1:
        raise InputError("--seed should be at least 0, and --episodes at least 1.")
    seeds = range(options.seed, options.seed + options.episodes)
    wanted = list(dict.fromkeys([*replayed(task), *options.policies, *options.anew]))
    _require_baselines(wanted, world)
    baselines = _kept(options, seeds, world)
    if missing := [name for name in wanted if name not in baselines]:
        baselines |= _played(missing, options, seeds, world)
    best = max(baselines, key=lambda name: baselines[name].mean_reward)
    floor = suite_of(task).floor
    if baselines[best].mean_reward <= baselines[floor].mean_reward:
        raise InputError(f"No baseline beats {floor} on {task}, so a score would have no scale.")
    anchors = Anchors(
        task=task,
        first_seed=seeds.start,
        episodes=len(seeds),
        best=best,
        config=world.setting["config"],
        baselines=baselines,
    )
    write_anchors(anchors, options.out)
    return anchors


def _require_baselines(names: list[str], world: EnvSetup) -> None:
    env = world.make_env()
    for name in names:
        source = source_of(BUILT_IN + name, env)
        if source.kind != "built-in" or source.name in shipped_agents():
            raise InputError(f"{name!r} should be a built-in policy that has not been trained.")


def _kept(options: argparse.Namespace, seeds: range, world: EnvSetup) -> dict[str, Baseline]:
    path = path_of(options.task, options.out)
    if not path.exists():
        return {}
    earlier = read_anchors(options.task, options.out)
    if earlier.seeds != seeds:
        raise InputError(
            f"{path} holds the seeds {earlier.seeds[0]} to {earlier.seeds[-1]}. Use another folder."
        )
    earlier.check_dynamics(world)
    kept = {name: one for name, one in earlier.baselines.items() if name not in options.anew}
    for name in kept:
        if name not in replayed(options.task) and (fault := earlier.replay_fault(name, world)):
            raise InputError(f"A stored baseline has changed: {fault}. Add --anew {name}.")
    return kept


def _played(
    names: list[str], options: argparse.Namespace, seeds: range, world: EnvSetup
) -> dict[str, Baseline]:
    lineup, progress = {name: BUILT_IN + name for name in names}, not options.quiet
    entries = set_up(lineup, {"": world}, progress)
    keys = {name: entry.key for (name, _), entry in entries.items()}
    manifest = Manifest(keys, seeds.start, len(seeds), files=[])
    with open_journal(options.journals / options.task, manifest) as journal:
        play_missing(
            entries.values(),
            seeds,
            by_slot=False,
            journal=journal,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=progress,
            resume=False,
            paths=False,
        )
    words = [options.task, "--policies", ",".join(names)]
    if seeds != OFFICIAL_SEEDS:
        words += ["--seed", str(seeds.start), "--episodes", str(len(seeds))]
    if options.workers:
        words += ["--workers", str(options.workers)]
    return {
        name: Baseline.from_records(
            [journal.get(key, seed, by_slot=False) for seed in seeds],
            command=f"{COMMAND} {shlex.join(words)}",
            versions=dict(versions()),
            processor="a cluster" if options.scheduler else _processor(),
        )
        for name, key in keys.items()
    }


def _processor() -> str:
    table = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", table.read_text()) if table.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(COMMAND, description=__doc__)
    add = parser.add_argument
    add("task", choices=ALL_TASK_IDS)
    add("--policies", type=_names, default=[], help="Baselines beside the zero and random.")
    add("--out", type=Path, required=True, help="The folder of TASK.json.")
    add("--anew", type=_names, default=[], help="Stored baselines to play again.")
    add("--seed", type=int, default=OFFICIAL_SEEDS.start, help="Episode i uses this seed + i.")
    add("--episodes", type=int, default=len(OFFICIAL_SEEDS))
    add("--journals", type=Path, default=Path("results/anchors"), help="Where episodes are noted.")
    add("--workers", type=int, help="The cores to use. By default all.")
    add("--scheduler", metavar="ADDRESS", help="Work on a dask.distributed cluster.")
    add("--quiet", action="store_true", help="Show no progress bar.")
    options = parser.parse_args(arguments)
    lock, busy = options.journals / f".{options.task}.lock", "Another run is making these anchors."
    try:
        with locked(lock, busy):
            anchors = make_anchors(options)
    except (InputError, OSError) as error:
        parser.exit(2, f"Error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. The same command goes on from here.\n")
    for name, baseline in anchors.baselines.items():
        ((mean, low, high),) = bootstrap.means([[x] for x in baseline.metrics["reward"]])
        print(f"{name:<24}{mean:z.4f} [{low:z.4f}, {high:z.4f}]{'  best' * (name == anchors.best)}")
    print(f"Saved {path_of(options.task, options.out)}.", file=sys.stderr)


if __name__ == "__main__":
    main()
