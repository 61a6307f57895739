"""The options that several commands share, each declared once."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
from typer import CallbackParam, Context, Option

from agents.parts import SETTING_OF, PartArguments, is_built_in, sort_parts
from agents.policies.registry import shipped_agents
from uav_gym import RULES, SCENARIOS, Config, InputError, make_config
from uav_gym.config import ACTIONS, REWARDS
from uav_gym.config.tasks import ALL_TASK_IDS
from uav_gym.env_ids import DEFAULT_ENV, DEFAULT_SCENARIO, ENV_IDS, known_id, scenario_of
from uav_gym.envs.by_id import config_of, make_world
from uav_gym.io.config_files import parse_value
from uav_gym.observations.interface import OBSERVATIONS

ENV_HELP = f"One of {', '.join([*ENV_IDS, *ALL_TASK_IDS.values()])}."
SCENARIO_HELP = f"One of {', '.join(SCENARIOS)}."
SHIPPED_HELP = f"The shipped agents: {', '.join(shipped_agents())}."
OWN = "MODULE:NAME"


def if_given(context: Context, option: CallbackParam, value: str) -> str | None:
    """A callback that gives None for an option that was left out."""
    source = context.get_parameter_source(option.name or "")
    return None if source and source.name == "DEFAULT" else value


def drawn_policies(text: str) -> Any:
    """The option of a command that draws one episode."""
    default = "paper, or on a task its agent or greedy"
    return Option("--policies", "--policy", help=text, show_default=default, callback=if_given)


@dataclass(frozen=True)
class ConfigOptions:
    """What is laid over a scenario, and the parts that replace those of the model."""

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
        str | None, Option(help=f"One rule for all policies: {', '.join(RULES)}, or {OWN}.")
    ] = None
    reward: Annotated[str | None, Option(help=f"{', '.join(REWARDS)}, or {OWN}.")] = None
    observation: Annotated[str | None, Option(help=f"{', '.join(OBSERVATIONS)}, or {OWN}.")] = None
    action: Annotated[str | None, Option(help=f"One of {', '.join(ACTIONS)}.")] = None
    mobility: Annotated[str | None, Option(metavar=OWN, help="How the users move.")] = None
    path_loss: Annotated[str | None, Option(metavar=OWN, help="A law of path loss.")] = None
    power: Annotated[str | None, Option(metavar=OWN, help="A law of flight power.")] = None

    def over(self, scenario: str) -> Config:
        """The scenario, then the file, then the named options, then each `--set`."""
        return make_config(scenario, *self.layers())

    def layers(self) -> tuple[Path | None, dict[str, Any]]:
        return self.config, self._layer()

    def changes_config(self) -> bool:
        return bool(self.config or self._layer())

    def parts(self) -> Any:
        """Each `module:name`, by the argument of `agents.train` and `agents.compare`."""
        return {name: text for name, text in self._texts().items() if not is_built_in(name, text)}

    def _texts(self) -> dict[str, str]:
        texts = {name: getattr(self, name) for name in PartArguments.__annotations__}
        return {name: text for name, text in texts.items() if name != "city" and text is not None}

    def _layer(self) -> dict[str, Any]:
        named = {"city.file": self.city, "city.cell_m": self.cell_m, "users.trace": self.trace}
        layer: dict[str, Any] = {key: value for key, value in named.items() if value is not None}
        for name, text in self._texts().items():
            if is_built_in(name, text):
                layer[SETTING_OF[name]] = text
        return layer | key_values("--set", self.settings, "KEY=VALUE, as users.count=200")


@dataclass(frozen=True)
class WorldOptions:
    """The world that a command plays in."""

    env: Annotated[str, Option(help=ENV_HELP)] = DEFAULT_ENV
    scenario: Annotated[
        str | None, Option(help=SCENARIO_HELP, show_default="paper, or the id's", callback=if_given)
    ] = DEFAULT_SCENARIO
    changes: ConfigOptions = field(default_factory=ConfigOptions)

    def played_scenario(self) -> str:
        return scenario_of(self.env, self.scenario)

    def config(self) -> Config:
        return config_of(known_id(self.env), self.played_scenario(), *self.changes.layers())

    def make(self, render_mode: str | None = None) -> gym.Env[Any, Any]:
        """The environment, with the user's own parts."""
        env, own = known_id(self.env), sort_parts(self.changes.parts()).own
        return make_world(
            env, self.played_scenario(), self.config(), render_mode=render_mode, **own
        )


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
