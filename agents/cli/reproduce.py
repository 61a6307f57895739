"""`uav-gym reproduce`."""

from typing import Annotated

import typer

from agents.cli import options, scoring


def reproduce(
    policies: Annotated[
        str, typer.Option("--policies", help="As for compare.")
    ] = "paper,bt-kmeans,balanced-kmeans",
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
    """Draw the paper's Figure 2: unserved users, delay SD and energy efficiency by slot."""
    from agents.evaluation import api

    scoring.show(
        api.reproduce,
        "figure2.png",
        out,
        policies=policies,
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
