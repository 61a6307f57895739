"""`uav-gym sweep`."""

import re
from typing import Annotated

import typer

from agents.cli.options import with_option_groups
from agents.cli.scoring import Policies, ScoringOptions
from uav_gym import InputError
from uav_gym.io.config_files import parse_value


@with_option_groups
def sweep(
    key: Annotated[str, typer.Argument(help="A config key, as users.count.")],
    values: Annotated[
        list[str], typer.Argument(help="Its values, with commas or spaces between: 100,200,400.")
    ],
    policies: Policies = None,
    metrics: Annotated[
        str, typer.Option("--metrics", help="Those to print and plot, with commas between.")
    ] = "reward,unserved_fraction,delay_std_s,bits_per_joule",
    *,
    scoring: ScoringOptions,
) -> None:
    """Compare policies at each value of one config key, and plot the result."""
    from agents.evaluation import api

    # A comma inside brackets belongs to its value, as in [0,1],[1,2].
    texts = [text for value in values for text in re.split(r",(?![^\[{]*[\]}])", value)]
    if strays := [text for text in texts if text.startswith("--")]:
        raise InputError(f"There is no option {strays[0]}. See uav-gym sweep --help.")
    scoring.run(
        api.sweep,
        "sweep.png",
        key=key,
        values=[parse_value(text) for text in texts if text.strip()],
        policies=policies,
        metrics=metrics,
    )
