"""The named scenarios, and the laying of a user's settings over one."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from uav_gym.config import PLACES, Config
from uav_gym.config.tasks import TASK_SCENARIOS
from uav_gym.errors import InputError, unknown

Layer = Mapping[str, Any] | BaseModel  # Of a `Config`, only the keys that were set count.

SCENARIOS: dict[str, dict[str, Any]] = {
    "paper": {},
    "suburban": {"city": {"preset": "suburban"}},
    "dense": {"city": {"preset": "dense"}},
    "high-rise": {"city": {"preset": "high-rise"}},
    "hotspots": {"users": {"crowd_share": 0.8}},
    "small": {
        "users": {"count": 60},
        "uavs": {"count": 3, "capacity": 18},
        "city": {"size_m": 150},
    },
    "large": {"users": {"count": 4000}, "uavs": {"count": 60}, "city": {"size_m": 950}},
    **TASK_SCENARIOS,
}
# Where pydantic's own words would not finish the sentence "it ...", or would speak of Python types.
_REASONS = {
    "model_type": "should be a group of keys",
    "tuple_type": "should be a list of numbers",
    "missing": "should be a pair of numbers",
    "too_long": "should be a pair of numbers",
}


def merge_settings(scenario: str, *layers: Layer) -> Config:
    """The scenario with each layer laid over it in turn, or an error that names each bad key."""
    if not isinstance(scenario, str) or scenario not in SCENARIOS:
        raise unknown("scenario", scenario, SCENARIOS)
    settings: dict[str, Any] = {}
    for layer in (SCENARIOS[scenario], *layers):
        _drop_outdated_counts(settings, _as_mapping(layer))
        _lay_over(settings, _as_mapping(layer))
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        raise InputError(_explain(error)) from None


def config_keys(section: type[BaseModel] = Config) -> list[str]:
    """The dotted name of every setting and group of settings."""
    keys = []
    for name, field in section.model_fields.items():
        keys.append(name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += [f"{name}.{key}" for key in config_keys(kind)]
    return keys


def flat_settings(section: BaseModel) -> dict[str, Any]:
    """Every setting under its dotted name."""
    flat: dict[str, Any] = {}
    for name, value in section:
        if isinstance(value, BaseModel):
            flat |= {f"{name}.{key}": inner for key, inner in flat_settings(value).items()}
        else:
            flat[name] = value
    return flat


def changed_settings(old: Config, new: Config) -> list[str]:
    """The dotted names of the settings that differ."""
    before, after = flat_settings(old), flat_settings(new)
    return [key for key in after if before.get(key) != after[key]]


def _as_mapping(layer: Layer) -> Mapping[str, Any]:
    if isinstance(layer, BaseModel):
        return {name: getattr(layer, name) for name in layer.model_fields_set}
    return layer


def _drop_outdated_counts(settings: dict[str, Any], layer: Mapping[str, Any]) -> None:
    """Places set their own count, whatever an earlier layer said."""
    nested: dict[str, Any] = {}
    _lay_over(nested, layer)
    for group, key in (*PLACES.items(), ("stations", "lon_lat_height")):
        given, earlier = nested.get(group), settings.get(group)
        if isinstance(given, dict) and given.get(key) is not None and isinstance(earlier, dict):
            earlier.pop("count", None)


def _lay_over(base: dict[str, Any], layer: Mapping[str, Any]) -> None:
    for dotted, value in layer.items():
        key, _, rest = str(dotted).partition(".")
        if rest:
            value = {rest: value}
        if isinstance(value, Mapping | BaseModel):
            if not isinstance(base.get(key), dict):
                base[key] = {}
            _lay_over(base[key], _as_mapping(value))
        else:
            base[key] = value


def _explain(error: ValidationError) -> str:
    """One line for each key at fault: the key, the value found and what would be right."""
    keys = config_keys()
    faults: dict[str, tuple[Any, list[str]]] = {}
    lines = []
    for problem in error.errors():
        path = [str(part) for part in problem["loc"]]
        reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if problem["type"] == "extra_forbidden":
            lines.append(_explain_unknown(path, keys))
        elif problem["type"] == "value_error" and not reason.startswith("should"):
            lines.append(reason.rstrip(".") + ".")
        elif problem["type"] == "missing" and ".".join(path) in keys:
            lines.append(f"{'.'.join(path)} is missing.")
        else:
            while path and ".".join(path) not in keys:  # Drop list indices and union members.
                path.pop()
            reason = _REASONS.get(problem["type"], reason)
            faults.setdefault(".".join(path), (problem["input"], []))[1].append(reason)
    for key, (value, reasons) in faults.items():
        lines.append(f"{key} is {value!r:.80}: it {', or '.join(dict.fromkeys(reasons))}.")
    return "\n".join(lines)


def _explain_unknown(path: list[str], keys: list[str]) -> str:
    group = ".".join(path[:-1])
    elsewhere = [key for key in keys if key.rpartition(".")[2] == path[-1]]
    siblings = [key for key in keys if key.rpartition(".")[0] == group]
    return str(unknown("config key", ".".join(path), siblings + elsewhere))
