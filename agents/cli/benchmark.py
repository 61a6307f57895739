"""`uav-gym benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from agents.cli.options import OWN, with_option_groups
from agents.cli.scoring import Metrics, ResultOptions
from uav_gym.config.tasks import ALL_TASK_IDS, SUITES
from uav_gym.observations.interface import OBSERVATIONS


@with_option_groups
def benchmark(
    policies: Annotated[
        str | None,
        Option(
            help="Names, run folders, folders of seed-N runs or module:callable, with commas "
            "between. {task} stands for the task's name, and LABEL= in front names the row.",
            show_default="ppo-{task}, and baselines",
        ),
    ] = None,
    suite: Annotated[
        str | None,
        Option(help=f"The tasks' version: {' or '.join(SUITES)}.", show_default="v0"),
    ] = None,
    tasks: Annotated[
        str | None,
        Option(
            help=f"Some of {', '.join(ALL_TASK_IDS)}, with commas between.",
            show_default="the suite's",
        ),
    ] = None,
    episodes: Annotated[int, Option(help="For each run. The official score takes 100.")] = 100,
    seed: Annotated[int, Option(help="Episode i uses this seed + i. Tune from 1000000.")] = 0,
    observation: Annotated[
        str | None,
        Option(help=f"For policies of your own: {', '.join(OBSERVATIONS)}, or {OWN}."),
    ] = None,
    metrics: Metrics = None,
    play_baselines: Annotated[
        bool, Option("--play-baselines", help="Play the named baselines, though they are stored.")
    ] = False,
    anchors: Annotated[
        Path | None, Option(help="A folder of anchors in place of the official ones.")
    ] = None,
    *,
    results: ResultOptions,
) -> None:
    """Score methods on the control tasks, against idling (0) and the best baseline (1)."""
    from agents.benchmarking import api

    results.run(
        api.benchmark,
        "report.html",
        policies=policies,
        suite=suite,
        tasks=tasks,
        episodes=episodes,
        seed=seed,
        observation=observation,
        metrics=metrics,
        play_baselines=play_baselines,
        anchors=anchors,
    )
