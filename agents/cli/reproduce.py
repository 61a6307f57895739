"""`uav-gym reproduce`."""

from typing import Annotated

import typer

from agents.cli.options import with_option_groups
from agents.cli.scoring import ScoringOptions


@with_option_groups
def reproduce(
    policies: Annotated[
        str, typer.Option("--policies", help="As for compare.")
    ] = "paper,bt-kmeans,balanced-kmeans",
    *,
    scoring: ScoringOptions,
) -> None:
    """Draw the paper's Figure 2: unserved users, delay SD and energy efficiency by slot."""
    from agents.evaluation import api

    scoring.run(api.reproduce, "figure2.png", policies=policies)
