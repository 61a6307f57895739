"""`uav-gym sweep`."""

import re
from typing import Annotated

import typer

from agents.cli import options, scoring
from uav_gym import InputError
from uav_gym.io.config_files import parse_value


def sweep(
    key: Annotated[str, typer.Argument(help="A config key, as users.count.")],
    values: Annotated[
        list[str], typer.Argument(help="Its values, with commas or spaces between: 100,200,400.")
    ],
    policies: scoring.Policies = None,
    metrics: Annotated[
        str, typer.Option("--metrics", help="Those to print and plot, with commas between.")
    ] = "reward,unserved_fraction,delay_std_s,bits_per_joule",
    env: options.Env = "UAVmmWave-v0",
    scenario: options.Scenario = "paper",
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    city: options.CityFile = None,
    cell_m: options.CellSize = None,
    trace: options.TraceFile = None,
    association: options.Association = None,
    episodes: scoring.Episodes = 30,
    seed: scoring.Seed = 0,
    reference: scoring.Reference = None,
    out: scoring.Out = None,
    resume: scoring.Resume = False,
    workers: scoring.Workers = None,
    scheduler: scoring.Scheduler = None,
    quiet: scoring.Quiet = False,
) -> None:
    """Compare policies at each value of one config key, and plot the result."""
    from agents.evaluation import api

    # A comma inside brackets belongs to its value, as in [0,1],[1,2].
    texts = [text for value in values for text in re.split(r",(?![^\[{]*[\]}])", value)]
    if strays := [text for text in texts if text.startswith("--")]:
        raise InputError(f"There is no option {strays[0]}. See uav-gym sweep --help.")
    scoring.show(
        api.sweep,
        "sweep.png",
        out,
        key=key,
        values=[parse_value(text) for text in texts if text.strip()],
        policies=policies,
        metrics=metrics,
        env=env,
        scenario=scenario,
        config=options.config_from(scenario, config, settings, city, cell_m, trace, association),
        episodes=episodes,
        seed=seed,
        reference=reference,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        progress=not quiet,
    )
