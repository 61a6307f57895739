"""`uav-gym export`: a trained agent as an ONNX file."""

from pathlib import Path
from typing import Annotated

import typer

from agents.cli.options import SCENARIO_HELP, SHIPPED_HELP, ConfigOptions, with_option_groups


@with_option_groups
def export(
    agent: Annotated[str, typer.Argument(help=f"A run folder. {SHIPPED_HELP}")],
    out: Annotated[Path, typer.Option(help="An .onnx file.")] = Path("results/agent.onnx"),
    scenario: Annotated[
        str | None, typer.Option(help=SCENARIO_HELP, show_default="the world of its training")
    ] = None,
    *,
    changes: ConfigOptions,
) -> None:
    """Write an agent as ONNX, and check that the file acts as the agent does."""
    from agents.exporting import api

    done = api.export(agent, out, scenario=scenario, config=[*changes.layers()], **changes.parts())
    ties = f", but for ties in {done.ties}" if done.ties else ""
    typer.echo(f"Wrote {done.path}, which acts as {agent} on {done.checked} observations{ties}.")
