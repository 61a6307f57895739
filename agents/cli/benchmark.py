"""`uav-gym benchmark`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from agents.cli.options import OWN, key_values, with_option_groups
from agents.cli.scoring import Metrics, ResultOptions
from uav_gym.config.tasks import ALL_TASK_IDS, SUITES
from uav_gym.errors import InputError, unknown
from uav_gym.observations.interface import OBSERVATIONS


@dataclass(frozen=True)
class TrackOptions:
    """What the user states of methods that have no run folder."""

    steps: Annotated[
        list[str] | None,
        Option(metavar="LABEL=N", help="A method's steps of training. Repeat it for another."),
    ] = None
    input: Annotated[
        list[str] | None,
        Option(metavar="LABEL=KIND", help="What a method acts on: raw, engineered or simulator."),
    ] = None
    imitation: Annotated[
        list[str] | None,
        Option(metavar="LABEL=true|false", help="Whether a method learned from another's choices."),
    ] = None

    def stated_of(self, policies: str | None) -> Any:
        from agents.benchmarking.methods import by_label
        from agents.evaluation.method import Method

        if not any(vars(self).values()):
            return policies
        if policies is None:
            raise InputError("--steps, --input and --imitation are for methods of --policies.")
        methods = by_label(policies)
        for key, texts in vars(self).items():
            for label, value in key_values(f"--{key}", texts, "LABEL=VALUE").items():
                if label not in methods:
                    raise unknown(f"label in --{key}", label, methods)
                methods[label] = Method(None, **{key: value}).around(methods[label])
        return methods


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
    transfer: Annotated[
        bool, Option("--transfer", help="Also score the methods with twice the UAVs.")
    ] = False,
    cities: Annotated[
        str | None,
        Option(metavar="FILE,FILE", help="Also score the methods on each of these real maps."),
    ] = None,
    anchors: Annotated[
        Path | None, Option(help="A folder of anchors in place of the official ones.")
    ] = None,
    *,
    tracks: TrackOptions,
    results: ResultOptions,
) -> None:
    """Score methods on the control tasks, against idling (0) and the best baseline (1)."""
    from agents.benchmarking import api

    results.run(
        api.benchmark,
        "report.html",
        policies=tracks.stated_of(policies),
        suite=suite,
        tasks=tasks,
        episodes=episodes,
        seed=seed,
        observation=observation,
        metrics=metrics,
        play_baselines=play_baselines,
        transfer=transfer,
        cities=cities,
        anchors=anchors,
    )
