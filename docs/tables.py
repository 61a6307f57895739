"""The manual's tables that the code knows. `python -m docs.tables` writes them into the pages.

A page calls these functions between Cog's markers. With `--check`, nothing is written.
"""

import inspect
import json
import pkgutil
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import gymnasium as gym
import typer
from cogapp import Cog
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from agents.cli import app
from agents.runs import hyperparameters as hyper
from agents.scores import metrics as scored
from agents.scores.summaries import read_summary
from uav_gym import SCENARIOS, Config, make_config
from uav_gym.config.scenarios import changed_settings, flat_settings
from uav_gym.config.tasks import ALL_TASK_IDS, SUITES
from uav_gym.config.users import UserClass
from uav_gym.io.maps.options import BoxOptions, LayerOptions, RasterOptions
from uav_gym.io.options import ReplayOptions
from uav_gym.simulation import metrics as stepped

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
# A row's title, a summary of the scoreboard, and a method in it.
HEADLINE = [
    ("The shipped agents", "shipped-v1", "ppo-{task}"),
    ("MAPPO in one file", "mappo", "MAPPO"),
    ("SB3's stock PPO network", "stock-ppo", "stock PPO"),
    ("`greedy`", "shipped-v1", "greedy"),
    ("`paper-tuned`", "shipped-v1", "paper-tuned"),
    ("`paper`, the paper's heuristic", "shipped-v1", "paper"),
]


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in [head, *rows]]
    first, *rest = (f"| {line} |".replace("|  |", "| |") for line in lines)
    return "\n".join([first, "|" + "---|" * len(head), *rest])


def quoted(names: Iterable[Any]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def paragraphs(owner: Any) -> list[str]:
    """Those of a docstring, after its summary."""
    return inspect.cleandoc(owner.__doc__ or "").split("\n\n")[1:]


def listed(paragraph: str) -> tuple[str, list[tuple[list[str], str]]]:
    """The title of a `Title:` section, and each `a, b: meaning` under it. Prose has neither."""
    title, section, body = paragraph.partition(":\n    ")
    items = [" ".join(item.split()).partition(": ") for item in re.split(r"\n {4}(?! )", body)]
    return (title, [(names.split(", "), text) for names, _, text in items]) if section else ("", [])


def described(owner: Any) -> list[tuple[list[str], str]]:
    return [item for paragraph in paragraphs(owner) for item in listed(paragraph)[1]]


def check_complete(rows: Iterable[tuple[list[str], str]], known: Iterable[str]) -> None:
    if odd := {name for names, _ in rows for name in names} ^ set(known):
        raise ValueError(f"The docstring and the code differ in {sorted(odd)}.")


def shown(value: Any) -> str:
    """As a config file has it."""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        short = re.sub(r"e\+?(-?)0?", r"e\1", f"{value:g}")
        return short if float(short) == value else repr(value)
    return json.dumps(value)


def takes(kind: Any, rules: Sequence[Any] = ()) -> str:
    """The values that a type admits, under pydantic's `rules`."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        fields = [part for part in parts[1:] if isinstance(part, FieldInfo)]
        return takes(parts[0], [*rules, *(rule for one in fields for rule in one.metadata)])
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(takes(one) for one in parts if one is not NoneType))
    if origin is Literal:
        return quoted(parts)
    if origin in (tuple, list):
        count = "list" if origin is list or ... in parts else len(parts)
        return f"{count} of ({takes(parts[0])})".replace("of (number)", "numbers")
    if kind in (int, float):
        bounds = {
            key: shown(getattr(rule, key))
            for rule in rules
            for key in ("ge", "gt", "le")
            if hasattr(rule, key)
        }
        low = bounds.get("ge") or ("gt" in bounds and f"over {bounds['gt']}")
        return f"{low} to {bounds.get('le', '∞')}" if low else "number"
    return {bool: "flag", str: "text", Path: "text", Callable: "function"}.get(
        origin or kind, "keys"
    )


def fields(*models: type[BaseModel], prefix: str = "", without: Iterable[str] = ()) -> str:
    """A row for each field, with its meaning from the docstring of the class that adds it."""
    known = {name: one for model in models for name, one in model.model_fields.items()}
    owners = {one: None for model in models for one in model.__mro__[::-1] if one is not BaseModel}
    items = [item for one in owners if issubclass(one, BaseModel) for item in described(one)]
    check_complete(items, known.keys() - set(without))
    rows = []
    for names, text in items:
        for name in names:
            field = known[name]
            default = field.get_default(call_default_factory=True)
            cell = "Required" if field.is_required() else f"`{shown(default)}`"
            rows.append([f"`{prefix}{name}`", cell, takes(field.annotation, field.metadata), text])
    return table(["Key", "Default", "Takes", "Meaning"], rows)


def settings(group: str | None = None) -> str:
    groups = {name: type(one) for name, one in Config() if isinstance(one, BaseModel)}
    return fields(groups[group], prefix=f"{group}.") if group else fields(Config, without=groups)


def user_class() -> str:
    return fields(UserClass)


def map_options() -> str:
    return fields(LayerOptions, BoxOptions, RasterOptions)


def trace_options() -> str:
    return fields(ReplayOptions)


def changes(scenario: str) -> dict[str, str]:
    config = make_config(scenario)
    return {key: shown(flat_settings(config)[key]) for key in changed_settings(Config(), config)}


def scenarios() -> str:
    rows = [
        [f"`{name}`", quoted(map("=".join, changes(name).items())) or "Nothing"]
        for name in SCENARIOS
        if name not in ALL_TASK_IDS
    ]
    return table(["Scenario", "Changes"], rows)


def spaces(env_id: str) -> str:
    env = gym.make(env_id)
    row = [f"`{env.action_space}`", f"`{env.observation_space}`", str(env.spec.max_episode_steps)]
    return table(["Action", "Observation", "Steps"], [row])


def task(name: str) -> str:
    lines = "\n".join(f"{key}: {value}" for key, value in changes(name).items())
    about = (
        f"It follows [the rules of all tasks](tasks.md#the-rules), and its agent is `ppo-{name}`. "
        f"Its scenario,\n`{name}`, changes these [settings](../reference/settings.md):"
    )
    return f"{spaces(ALL_TASK_IDS[name])}\n\n{about}\n\n```yaml\n{lines}\n```"


def headline() -> str:
    """The README's mean scores on version 1."""
    cells = []
    for title, summary, label in HEADLINE:
        method = read_summary(DOCS / f"scoreboard/{summary}.json").methods[label]
        steps = f"{method.track.steps:,}" if method.track.steps else ""
        scores = [f"{method.tasks[name].score.mean:.2f}" for name in SUITES["v1"]]
        cells.append([title, steps, *scores])
    return table(["Policy", "Steps, up to", *(f"`{name}`" for name in SUITES["v1"])], cells)


def flag_row(option: Any) -> tuple[str, str, str]:
    is_option = option.param_type_name == "option"
    names = option.opts if is_option else [option.name.upper()]
    value = f" {option.metavar}" if option.metavar else ""
    unset = option.default is None or option.default is False
    default = "" if unset else f"`{option.default}`"
    told = getattr(option, "show_default", None)
    meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", option.help or "")
    return (
        quoted(name + value for name in names),
        told if isinstance(told, str) else default,
        meaning,
    )


def commands() -> str:
    """Each command's own options, and then once those that three or more share."""
    group: Any = typer.main.get_command(app)
    users = defaultdict(list)
    for name, command in group.commands.items():
        for option in command.params:
            users[flag_row(option)].append(name)
    head, parts = ["Option", "Default", "Meaning"], []
    shared = defaultdict(list)
    for row, names in users.items():
        if len(names) > 2:
            shared[quoted(names)].append(row)
    for name, command in group.commands.items():
        own = [row for row in map(flag_row, command.params) if len(users[row]) < 3]
        more = " It also takes [shared options](#shared-options)." * (
            len(own) < len(command.params)
        )
        parts += [f"## `{name}`", " ".join(command.help.split()) + more]
        parts += [table(head, own)] if own else []
    parts.append("## Shared options")
    for names, rows in shared.items():
        parts += [f"For {names}:", table(head, rows)]
    return "\n\n".join(parts)


def hyperparameters() -> str:
    meanings = described(hyper)
    check_complete(meanings, hyper.OWN | hyper.NETWORK | hyper.PPO_OWN)
    own = {name: text for names, text in meanings for name in names}
    users = defaultdict(list)
    for algorithm, keys in hyper.KEYS.items():
        for key, kind in keys.items():
            users[key, takes(kind)].append(algorithm)
    rows = [
        [
            f"`{key}`",
            "all" if len(names) == len(hyper.KEYS) else ", ".join(names),
            limits,
            own.get(key, "SB3's"),
        ]
        for (key, limits), names in sorted(users.items(), key=lambda one: one[0][0] not in own)
    ]
    return table(["Key", "For", "Takes", "Meaning"], rows)


def metrics() -> str:
    items = described(scored)
    check_complete(items, scored.ALL_METRICS)
    parts = []
    for needs, group in {"": scored.METRICS, **scored.NEEDS}.items():
        rows = [[quoted(names), text] for names, text in items if names[0] in group]
        parts += [re.sub(r"\w+\.\w+", r"`\g<0>`", f"With {needs}:")] if needs else []
        parts.append(table(["Metric", "Meaning"], rows))
    return "\n\n".join(parts)


def class_metrics() -> str:
    return quoted(scored.CLASS_METRICS) + "."


def info() -> str:
    rows = [[quoted(names), text] for names, text in described(stepped)]
    return f"{paragraphs(stepped)[0]}\n\n{table(['Key', 'Meaning'], rows)}"


def entries(name: str) -> str:
    """The docstring of an observation's module or class, with each name's index from the code."""
    owner = pkgutil.resolve_name(f"uav_gym.observations.{name}")
    parts = []
    for paragraph in paragraphs(owner):
        title, items = listed(paragraph)
        if not items:
            parts.append(paragraph)
        elif items[0][0][0].isidentifier():
            rows = [
                [", ".join(str(int(getattr(owner, one))) for one in names), quoted(names), text]
                for names, text in items
            ]
            parts.append(table([title, f"In `{name.replace(':', '.')}`", "Holds"], rows))
        else:
            parts.append(table([title, "Holds"], [[", ".join(at), text] for at, text in items]))
    return "\n\n".join(parts)


def update(*flags: str) -> int:
    """Cog's status, which under `--check` is not 0 if a page is out of date."""
    start = ["cog", "-P", "--verbosity=1", "-p", "from docs.tables import *"]
    return Cog().main([*start, *flags, *map(str, PAGES)])


if __name__ == "__main__":
    sys.exit(update(*sys.argv[1:] or ["-r"]))
