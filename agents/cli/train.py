"""`uav-gym train`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from agents.cli.options import (
    ENV_HELP,
    OWN,
    SCENARIO_HELP,
    SHIPPED_HELP,
    ConfigOptions,
    WorkOptions,
    key_values,
    with_option_groups,
)
from uav_gym import InputError
from uav_gym.env_ids import DEFAULT_ENV

# These say where and how fast a run goes, and leave its agent as it is.
UNRECORDED = {
    "folder",
    "out",
    "resume",
    "workers",
    "device",
    "scheduler",
    "quiet",
    "eval_episodes",
    "eval_seed",
}


@with_option_groups
def train(
    context: typer.Context,
    folder: Annotated[Path | None, typer.Argument(help="The same as --out.")] = None,
    algo: Annotated[str | None, Option(help="ppo (the default), sac, td3, a2c or dqn.")] = None,
    policy: Annotated[
        str | None,
        Option(
            help=f"shared, SB3's mlp or cnn, or a class as {OWN}. By default by the observation."
        ),
    ] = None,
    steps: Annotated[
        int | None, Option(help="The default depends on the algorithm and the task.")
    ] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    seeds: Annotated[str | None, Option(help="One run for each, as 0,1,2.")] = None,
    hyper: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="One hyperparameter. Repeats.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder. By default one under runs/.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the folder's run.")] = False,
    env: Annotated[str | None, Option(help=ENV_HELP, show_default=DEFAULT_ENV)] = None,
    scenario: Annotated[
        str | None, Option(help=f"{SCENARIO_HELP} Or a mix, as paper,dense.")
    ] = None,
    start_from: Annotated[
        str | None,
        Option(
            "--from", metavar="AGENT", help=f"Fine-tune an agent or a run folder. {SHIPPED_HELP}"
        ),
    ] = None,
    callback: Annotated[
        list[str] | None, Option(metavar=OWN, help="A Stable-Baselines3 callback. Repeats.")
    ] = None,
    device: Annotated[str, Option(help="Where the network learns, as torch names it.")] = "cpu",
    *,
    changes: ConfigOptions,
    eval_episodes: Annotated[int, Option(help="Of the final scoring. 0 skips it.")] = 30,
    eval_seed: Annotated[int, Option(help="The first seed of the final scoring.")] = 0,
    work: WorkOptions,
) -> None:
    """Train an agent, and score it beside the baselines."""
    from agents.training import api

    if folder and out:
        raise InputError(f"Two folders are given, {folder} and {out}: give one.")
    training = api.train(
        algo,
        env=env,
        scenario=scenario,
        config=changes.over if changes.changes_config() else None,
        policy=policy,
        steps=steps,
        seed=seed,
        seeds=None if seeds is None else _seeds(seeds),
        hyper=key_values("--hyper", hyper, "KEY=VALUE, as gamma=0.9"),
        out=folder or out,
        resume=resume,
        eval_episodes=eval_episodes,
        eval_seed=eval_seed,
        **work.arguments(),
        command=_command(context),
        start_from=start_from,
        callback=callback or None,
        device=device,
        **changes.parts(),
    )
    print(training)


def _seeds(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--seeds is {text!r}: it should be whole numbers, as 0,1,2.") from None


def _command(context: typer.Context) -> str:
    """The command that trains this agent anew."""
    words = ["uav-gym", "train"]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name not in UNRECORDED and value is not None:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(one)]
    return shlex.join(words)
