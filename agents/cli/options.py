"""The options that several commands share, each declared once."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from uav_gym import RULES, SCENARIOS, Config, InputError, make_config
from uav_gym.env_ids import DEFAULT_ENV, ENV_IDS
from uav_gym.io.config_files import parse_value

ENV_HELP = f"One of {', '.join(ENV_IDS)}."
SCENARIO_HELP = f"One of {', '.join(SCENARIOS)}."


@dataclass(frozen=True)
class ConfigOptions:
    """What is laid over a scenario."""

    config: Annotated[
        Path | None, Option(help="A TOML, YAML or JSON file laid over the scenario.")
    ] = None
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="One config key, as users.count=200. Repeats."),
    ] = None
    city: Annotated[Path | None, Option(help="A map to play on.")] = None
    cell_m: Annotated[float | None, Option(help="Cell size of the map, if its file has none.")] = (
        None
    )
    trace: Annotated[Path | None, Option(help="Movement of users to replay.")] = None
    association: Annotated[
        str | None, Option(help=f"One rule for all policies: {', '.join(RULES)}.")
    ] = None

    def over(self, scenario: str) -> Config:
        """The scenario, then the file, then the named options, then each `--set`."""
        named = {
            "city.file": self.city,
            "city.cell_m": self.cell_m,
            "users.trace": self.trace,
            "association": self.association,
        }
        layer = {key: value for key, value in named.items() if value is not None}
        layer |= key_values("--set", self.settings, "KEY=VALUE, as users.count=200")
        return make_config(scenario, self.config, layer)


@dataclass(frozen=True)
class WorldOptions:
    """The world that a command plays in."""

    env: Annotated[str, Option(help=ENV_HELP)] = DEFAULT_ENV
    scenario: Annotated[str, Option(help=SCENARIO_HELP)] = "paper"
    changes: ConfigOptions = field(default_factory=ConfigOptions)

    def config(self) -> Config:
        return self.changes.over(self.scenario)


@dataclass(frozen=True)
class WorkOptions:
    """Where the work is done, and whether it is shown. None of them changes a result."""

    workers: Annotated[int | None, Option(help="The cores to use.", show_default="all")] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on a dask.distributed cluster.")
    ] = None
    quiet: Annotated[bool, Option("--quiet", help="Show no progress bar.")] = False

    def arguments(self) -> dict[str, Any]:
        """As the functions of `agents` take them."""
        return {"workers": self.workers, "scheduler": self.scheduler, "progress": not self.quiet}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, and pass it the dataclass."""

    @wraps(command)
    def run(**values: Any) -> None:
        _call(command, values)

    parameters = _flat_parameters(command)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def _flat_parameters(function: Any) -> list[inspect.Parameter]:
    flat = []
    for one in inspect.signature(function).parameters.values():
        if is_dataclass(one.annotation):
            flat += _flat_parameters(one.annotation)
        else:
            flat.append(one.replace(kind=one.KEYWORD_ONLY))
    return flat


def _call(function: Any, values: dict[str, Any]) -> Any:
    arguments = {
        name: _call(one.annotation, values) if is_dataclass(one.annotation) else values[name]
        for name, one in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def key_values(flag: str, texts: Iterable[str] | None, form: str) -> dict[str, Any]:
    """The values of a repeated `flag KEY=VALUE`. `form` tells what is right, if one is not."""
    found = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} is {text!r}: it should be {form}.")
        found[key.strip()] = parse_value(value)
    return found
