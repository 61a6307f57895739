"""`uav-gym trajectory`: the paths of one episode as a figure for print, and as tables."""

from pathlib import Path
from typing import Annotated

import typer

from agents.cli.options import WorldOptions, drawn_policies, with_option_groups


@with_option_groups
def trajectory(
    policies: Annotated[str | None, drawn_policies("As for compare.")] = "paper",
    out: Annotated[
        Path,
        typer.Option(
            help="A folder for the figure and the tables, or a .png, .pdf, .svg or .geojson."
        ),
    ] = Path("results/paths"),
    seed: Annotated[int, typer.Option(min=0, help="The world that every policy meets.")] = 0,
    *,
    where: WorldOptions,
) -> None:
    """Plot the UAVs' paths in one episode, and write every slot as CSV."""
    from agents.evaluation.policy_list import default_policy
    from agents.evaluation.trajectory import trajectories
    from uav_gym.trajectory import checked_target

    target, env = checked_target(out), where.make()
    recorded = trajectories(
        default_policy(env) if policies is None else policies, env=env, seed=seed
    )
    for file in recorded.save(target):
        typer.echo(f"Wrote {file}")
