"""`uav-gym trajectory`: the paths of one episode as a figure for print, and as tables."""

from pathlib import Path
from typing import Annotated

import typer

from agents.cli.options import WorldOptions, with_option_groups


@with_option_groups
def trajectory(
    policies: Annotated[
        str, typer.Option("--policies", "--policy", help="As for compare.")
    ] = "paper",
    out: Annotated[
        Path, typer.Option(help="A folder for the figure and the tables, or a .png, .pdf or .svg.")
    ] = Path("results/paths"),
    seed: Annotated[int, typer.Option(min=0, help="The world that every policy meets.")] = 0,
    *,
    where: WorldOptions,
) -> None:
    """Plot the UAVs' paths in one episode, and write every slot as CSV."""
    from agents.evaluation.trajectory import trajectories
    from uav_gym.trajectory import checked_target

    target = checked_target(out)
    recorded = trajectories(policies, env=where.make(), seed=seed)
    for file in recorded.save(target):
        typer.echo(f"Wrote {file}")
