"""`agents.train`: prepare the folders, train each seed, then score."""

import copy
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, Unpack

from rich.console import Console

from agents.evaluation.api import MAX_EPISODES, check_whole
from agents.imports import imported
from agents.parts import PartArguments, Parts, description, sort_parts
from agents.runs.seeds import VALIDATION
from agents.training.chosen_world import chosen_world
from agents.training.final_scoring import Training, score_runs
from agents.training.preparation import TrainingRequest, prepare
from agents.training.progress import ProgressBars
from agents.workers import check_workers, run_tasks
from uav_gym import Config, InputError
from uav_gym.config import ConfigLike

MAX_RUNS = 1000


def train(
    algo: str | None = None,
    *,
    env: str | None = None,
    scenario: str | Sequence[str] | None = None,
    config: ConfigLike | Callable[[str], Config] = None,
    policy: str | type | None = None,
    steps: int | None = None,
    seed: int | None = None,
    seeds: Sequence[int] | None = None,
    hyper: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    eval_episodes: int = 30,
    eval_seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    command: str | None = None,
    start_from: str | os.PathLike[str] | None = None,
    callback: Any = None,
    device: str = "cpu",
    **parts: Unpack[PartArguments],
) -> Training:
    """Train an agent, save its run folder, and score it beside the baselines.

    Args:
        algo: `ppo` (the default), `sac`, `td3`, `a2c` or `dqn`.
        env: The id of an environment. `UAVmmWave-v0` by default. A task's id brings its scenario.
        scenario: `paper` by default. One agent trains on all of a list, or of "a,b,c". A task
            alone has its own default steps and hyperparameters.
        config: Laid over each scenario. Or a function from a scenario's name to its `Config`.
        policy: `shared`, or SB3's `mlp` or `cnn`. By default the one that suits the observation.
            Or an SB3 policy class of your own, also as `module:name`.
        steps: Of all worlds together, rounded up to whole rollouts.
        seed: 0 by default. The same seed gives the same agent.
        seeds: In place of `seed`: one run for each, in `out/seed-N`.
        hyper: Hyperparameters to change from their defaults.
        out: A new or empty folder. By default a fresh one under `runs/`.
        resume: Go on with the run in `out`, under the settings that it began with.
        eval_episodes, eval_seed: Episode i of the scoring has seed `eval_seed` + i. 0 skips it.
        workers: The cores to use, all by default. They do not change the agent.
        scheduler: A dask.distributed scheduler whose workers can write to `out`.
        progress: Show progress on stderr.
        command: What to record as the run's origin. By default this call.
        start_from: A shipped agent's name or a run folder, whose best weights are fine-tuned.
        callback: What Stable-Baselines3's `learn` takes, a function that makes it from the run
            folder, or `module:name`. Each of several seeds gets a copy.
        device: Torch's name of where the network learns. The agent then acts on the CPU.
        **parts: `reward`, `mobility`, `association`, `observation`, `path_loss`, `power`, `city`
            and `action`, as for `gym.make` or as `module:name`. Resuming needs your own again.
    """
    asked = {"algo": algo, "env": env, "scenario": scenario, "config": config, "policy": policy}
    asked |= {"steps": steps, "seed": seed, "seeds": seeds, "hyper": hyper}  # type: ignore[dict-item]
    check_workers(workers, scheduler)
    check_whole("eval_episodes", eval_episodes, 0, MAX_EPISODES)
    check_whole("eval_seed", eval_seed, 0, VALIDATION - MAX_EPISODES)
    if not isinstance(hyper, Mapping | None):
        raise InputError(f"hyper is {hyper!r:.80}: it should be a dict, as {{'gamma': 0.9}}.")
    if seed is not None and seeds is not None:
        raise InputError("Give seed or seeds, not both.")
    chosen, callbacks = sort_parts(parts), _callbacks(callback)
    if not isinstance(policy, str | None) or ":" in (policy or ""):
        policy, chosen = "mlp", _with_policy(chosen, policy)
    asked |= {"start_from": start_from, **parts, **chosen.names}  # type: ignore[dict-item]
    if isinstance(scenario, str):
        scenario = [name.strip() for name in scenario.split(",")]
    env, scenarios = chosen_world(env, _distinct("scenario", scenario))
    request = TrainingRequest(
        env=env,
        scenarios=scenarios,
        config=config,
        algo=algo,
        policy=policy,
        steps=_plain(steps),
        seeds=_distinct("seeds", seeds if seed is None else [seed]),
        hyper=hyper or {},
        command=_relative(command or _call(asked)),
        local=scheduler is None,
        parts=chosen,
        start_from=start_from,
        device=device,
    )
    folder, runs = prepare(request, None if out is None else Path(out), resume)
    console = Console(stderr=True, quiet=not progress, markup=False, highlight=False)
    console.print(f"Training in {folder}", soft_wrap=True)
    try:
        train_one = partial(
            _train, parts=chosen, callbacks=callbacks, alone=len(runs) == 1, device=device
        )
        _train_all(runs, train_one, workers, scheduler, console)
        return score_runs(
            folder, runs, eval_episodes, eval_seed, workers, scheduler, progress, chosen
        )
    except KeyboardInterrupt:
        again = f"uav-gym train --resume {shlex.quote(str(folder))}"
        if own := [*chosen.names, *["callback"] * bool(callbacks)]:
            again += f", with your {' and '.join(own)} again"
        console.print(f"Stopped. To go on: {again}", soft_wrap=True)
        raise


def _train_all(
    runs: list[Path],
    train_one: Callable[..., None],
    workers: int | None,
    scheduler: str | None,
    console: Console,
) -> None:
    here = scheduler is None and (len(runs) == 1 or workers == 1)
    with ProgressBars(runs, console, polling=not here) as bars:
        if here:
            for run in runs:
                train_one(run, workers, partial(bars.show, run))
            return
        with closing(
            run_tasks(train_one, [run.absolute() for run in runs], workers, scheduler)
        ) as each:
            list(each)


def _train(
    run: Path,
    threads: int | None = 1,
    watch: Any = None,
    *,
    parts: Parts,
    callbacks: list[Any],
    alone: bool,
    device: str,
) -> None:
    from agents.training.loop import train_folder  # Torch loads only once the input is checked.

    try:  # A callback keeps counts and bests, which must not pass from one run to the next.
        own = callbacks if alone else copy.deepcopy(callbacks)
    except TypeError as error:
        raise InputError(
            f"The callback cannot be copied for each seed ({error}). Give a function that takes "
            "the run folder and returns it."
        ) from None
    train_folder(run, threads, watch, parts, own, device)


def _with_policy(parts: Parts, policy: Any) -> Parts:
    """A run holds it as a stock policy, whose class is one of the user's parts."""
    name = policy if isinstance(policy, str) else description(policy)
    found = imported("policy", policy) if isinstance(policy, str) else policy
    return replace(parts, policy=found, names=parts.names | {"policy": name})


def _callbacks(callback: Any) -> list[Any]:
    if callback is None:
        return []
    from agents.training.callbacks import checked_callbacks

    return checked_callbacks(callback)


def _distinct(name: str, values: Any) -> list[Any] | None:
    if values is None:
        return None
    sized = hasattr(values, "__len__") and 0 < len(values) <= MAX_RUNS
    if not sized or len(set(map(str, values))) < len(values):
        raise InputError(
            f"{name} is {values!r:.80}: it should be a list of 1 to {MAX_RUNS:,}, with none twice."
        )
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    """NumPy's integers as Python's."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _call(arguments: Mapping[str, Any]) -> str:
    given = (f"{name}={value!r}" for name, value in arguments.items() if value is not None)
    return f"agents.train({', '.join(given)})"


def _relative(command: str) -> str:
    """Without the working folder in its paths, so that it also runs in another checkout."""
    here = Path.cwd()
    return command if here == here.parent else command.replace(f"{here}{os.sep}", "")
