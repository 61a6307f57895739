"""The options that say which world a command runs in."""

from pathlib import Path
from typing import Annotated

import typer

from uav_gym import RULES, SCENARIOS, Config, InputError, make_config
from uav_gym.io.config_files import parse_value

Env = Annotated[str, typer.Option("--env", help="UAVmmWave-v0 or UAVmmWaveAssociation-v0.")]
Scenario = Annotated[str, typer.Option("--scenario", help=f"One of {', '.join(SCENARIOS)}.")]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", help="A TOML, YAML or JSON file laid over the scenario.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="One config key, as users.count=200. Repeats."),
]
CityFile = Annotated[Path | None, typer.Option("--city", help="A map to play on.")]
CellSize = Annotated[
    float | None, typer.Option("--cell-m", help="Cell size of the map, if its file has none.")
]
TraceFile = Annotated[Path | None, typer.Option("--trace", help="Movement of users to replay.")]
Association = Annotated[
    str | None,
    typer.Option("--association", help=f"One rule for all policies: {', '.join(RULES)}."),
]


def config_from(
    scenario: str,
    file: Path | None,
    settings: list[str] | None,
    city: Path | None,
    cell_m: float | None,
    trace: Path | None,
    association: str | None,
) -> Config:
    """The scenario, then the file, then the named options, then each `--set`."""
    named = {
        "city.file": city,
        "city.cell_m": cell_m,
        "users.trace": trace,
        "association": association,
    }
    layer = {key: value for key, value in named.items() if value is not None}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set is {setting!r}: it should be KEY=VALUE, as users.count=200.")
        layer[key.strip()] = parse_value(value)
    return make_config(scenario, file, layer)
