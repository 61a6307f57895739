"""`uav-gym train`."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import agents
from agents.cli import options
from uav_gym import SCENARIOS, InputError
from uav_gym.io.config_files import parse_value

# These say where and how fast a run goes, and leave its agent as it is.
UNRECORDED = {
    "folder",
    "out",
    "resume",
    "workers",
    "scheduler",
    "quiet",
    "eval_episodes",
    "eval_seed",
}


def train(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(help="The same as --out.")] = None,
    algo: Annotated[str | None, Option(help="ppo (the default), sac, td3 or a2c.")] = None,
    policy: Annotated[
        str | None, Option(help="shared, or SB3's mlp or cnn. The default suits the observation.")
    ] = None,
    steps: Annotated[int | None, Option(help="The default depends on the algorithm.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    seeds: Annotated[str | None, Option(help="One run for each, as 0,1,2.")] = None,
    hyper: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="One hyperparameter. Repeats.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder. By default one under runs/.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the folder's run.")] = False,
    env: Annotated[
        str | None, Option(help="UAVmmWave-v0 (the default) or UAVmmWaveAssociation-v0.")
    ] = None,
    scenario: Annotated[
        str | None, Option(help=f"One of {', '.join(SCENARIOS)}, or a mix, as paper,dense.")
    ] = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    city: options.CityFile = None,
    cell_m: options.CellSize = None,
    trace: options.TraceFile = None,
    association: options.Association = None,
    eval_episodes: Annotated[int, Option(help="Of the final scoring. 0 skips it.")] = 30,
    eval_seed: Annotated[int, Option(help="The first seed of the final scoring.")] = 0,
    workers: Annotated[int | None, Option(help="The cores to use. All by default.")] = None,
    scheduler: Annotated[str | None, Option(help="A dask.distributed address.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress bar.")] = False,
) -> None:
    """Train an agent, and score it beside the baselines."""
    if folder and out:
        raise InputError(f"Two folders are given, {folder} and {out}: give one.")
    world: dict[str, Any] = {"file": config, "settings": settings or None, "city": city}
    world |= {"cell_m": cell_m, "trace": trace, "association": association}
    changed = any(value is not None for value in world.values())
    training = agents.train(
        algo,
        env=env,
        scenario=scenario,
        config=partial(options.config_from, **world) if changed else None,
        policy=policy,
        steps=steps,
        seed=seed,
        seeds=None if seeds is None else _seeds(seeds),
        hyper=dict(map(_hyper, hyper or [])),
        out=folder or out,
        resume=resume,
        eval_episodes=eval_episodes,
        eval_seed=eval_seed,
        workers=workers,
        scheduler=scheduler,
        progress=not quiet,
        command=_command(context),
    )
    print(training)


def _seeds(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--seeds is {text!r}: it should be whole numbers, as 0,1,2.") from None


def _hyper(setting: str) -> tuple[str, Any]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--hyper is {setting!r}: it should be KEY=VALUE, as gamma=0.9.")
    return key.strip(), parse_value(value)


def _command(context: typer.Context) -> str:
    """The command that trains this agent anew."""
    words = ["uav-gym", "train"]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name not in UNRECORDED and value is not None:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(one)]
    return shlex.join(words)
