"""`uav-gym compare`."""

from typing import Annotated

import typer

from agents.cli.options import with_option_groups
from agents.cli.scoring import Metrics, Policies, ScoringOptions


@with_option_groups
def compare(
    policies: Policies = None,
    metrics: Metrics = None,
    by_slot: Annotated[bool, typer.Option("--by-slot", help="Also write slots.csv.")] = False,
    *,
    scoring: ScoringOptions,
) -> None:
    """Score policies on the same episodes, and write tables and a report."""
    from agents.evaluation import api

    scoring.run(api.compare, "report.html", policies=policies, metrics=metrics, by_slot=by_slot)
