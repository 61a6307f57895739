"""`uav-gym compare`."""

from typing import Annotated

import typer

from agents.cli import options, scoring


def compare(
    policies: scoring.Policies = None,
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
    by_slot: Annotated[bool, typer.Option("--by-slot", help="Also write slots.csv.")] = False,
    out: scoring.Out = None,
    resume: scoring.Resume = False,
    workers: scoring.Workers = None,
    scheduler: scoring.Scheduler = None,
    quiet: scoring.Quiet = False,
) -> None:
    """Score policies on the same episodes, and write tables and a report."""
    from agents.evaluation import api

    scoring.show(
        api.compare,
        "report.html",
        out,
        policies=policies,
        env=env,
        scenario=scenario,
        config=options.config_from(scenario, config, settings, city, cell_m, trace, association),
        episodes=episodes,
        seed=seed,
        reference=reference,
        by_slot=by_slot,
        resume=resume,
        workers=workers,
        scheduler=scheduler,
        progress=not quiet,
    )
