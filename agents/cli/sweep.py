"""`uav-gym sweep`."""

from typing import Annotated

import typer

from agents.cli.options import if_given, with_option_groups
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
        str | None,
        typer.Option(
            "--metrics",
            callback=if_given,
            help="Those to print and plot, with commas between: built-in names, or "
            "module:function. Control options add their own to the default.",
        ),
    ] = "reward,unserved_fraction,delay_std_s,bits_per_joule",
    *,
    scoring: ScoringOptions,
) -> None:
    """Compare policies at each value of one config key, and plot the result."""
    from agents.evaluation import api

    texts = [text for value in values for text in _split(value)]
    if strays := [text for text in texts if text.startswith("--")]:
        raise InputError(f"There is no option {strays[0]}. See uav-gym sweep --help.")
    scoring.run(
        api.sweep,
        "sweep.png",
        key=key,
        values=[parse_value(text) for text in texts if text.strip()],
        policies=policies,
        metrics=api.SWEEP_METRICS if metrics is None else metrics,
    )


def _split(text: str) -> list[str]:
    """At the commas. One inside brackets belongs to its value, as in [0,1],[1,2]."""
    parts, depth = [""], 0
    for char in text:
        depth += (char in "[{") - (char in "]}")
        if char == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += char
    return parts
