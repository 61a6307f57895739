"""Config files in TOML, YAML or JSON, and single values from the command line."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import yaml

from uav_gym.config import MAX_DEPTH, is_too_deep
from uav_gym.errors import InputError
from uav_gym.io.text import StrPath, TooLargeError, naming, read_text

MAX_BYTES = 256_000
MAX_VALUES = 20_000

_PATH_KEYS = ("city.file", "city.file_options.terrain", "users.trace")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DIGITS = r"[0-9]+(?:_[0-9]{3})*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MANY_PLACES = (
    "In place of a long users.xy, give users.trace a table with the columns x and y: its users "
    "stand there."
)
_TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep."


def read_settings(path: StrPath) -> dict[str, Any]:
    """The nested dict in a config file. Relative paths in it start from the file's folder."""
    file = Path(path).expanduser()
    with naming(path):
        parse = _PARSERS.get(file.suffix.lower())
        if parse is None:
            raise InputError(f"a config file's name should end in {', '.join(_PARSERS)}.")
        try:
            text, unicode = read_text(file, MAX_BYTES, legacy=False), True
        except TooLargeError as error:
            raise InputError(f"{error} {_MANY_PLACES}") from None
        except UnicodeDecodeError:
            text, unicode = read_text(file, MAX_BYTES), False
        if not text.strip():
            raise InputError("it is empty.")
        # Text pasted from a web page brings no-break spaces and code fences.
        settings = _parse(parse, re.sub(r"(?m)^```\w*$", "", text.replace("\u00a0", " ")))
        if not isinstance(settings, dict):
            raise InputError(f"it holds {settings!r:.60}, and should hold keys with values.")
        seen: set[str] = set()
        for key, group, name in _leaves(settings):
            value = group[name]
            if key in seen:
                raise InputError(f"the key {key} is given twice.")
            seen.add(key)
            if not unicode and not f"{key}{value}".isascii():
                raise InputError(
                    f"{key} has letters in a code page that the file does not name. "
                    "Save it as UTF-8."
                )
            if key in _PATH_KEYS and isinstance(value, str):
                group[name] = str(file.absolute().parent / Path(value).expanduser())
    return settings


def parse_value(text: str) -> Any:
    """One value as YAML reads it: `200`, `73e9`, `true`, `null`, `[1,2]`, or else the text."""
    text = text.strip()
    with naming(f"The value {text!r:.80}"):
        return _parse(_yaml if text.startswith(("[", "{", '"', "'")) else _scalar, text)


def _parse(parse: Callable[[str], Any], text: str) -> Any:
    try:
        value = parse(text)
    except InputError:
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except (ValueError, yaml.YAMLError) as error:
        reason = " ".join(str(error).replace(' in "<unicode string>",', " at").split())
        raise InputError(f"it cannot be parsed: {reason:.300}") from None
    if is_too_deep(value):
        raise InputError(_TOO_DEEP)
    return value


def _leaves(group: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, dict[str, Any], str]]:
    """The dotted key of each value, with the dict that holds it and its name there."""
    for name, value in group.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, group, name


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    group: dict[str, Any] = {}
    for key, value in pairs:
        if key in group:
            raise InputError(f"the key {key} is given twice.")
        group[key] = value
    return group


def _scalar(text: str) -> Any:
    """YAML 1.2's reading. PyYAML follows 1.1, where 73e9 is text, 010 is 8 and 1:30 is 90."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)


def _yaml(text: str) -> Any:
    count = 0

    def build(node: yaml.Node, depth: int) -> Any:
        nonlocal count
        count += 1  # An alias counts each time that it is used.
        if count > MAX_VALUES:
            raise InputError(
                f"it expands to more than the limit of {MAX_VALUES:,} values. {_MANY_PLACES}"
            )
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        if node.tag.rpartition(":")[2] not in ("str", "int", "float", "bool", "null", "seq", "map"):
            raise InputError(f"line {node.start_mark.line + 1} has the unknown tag {node.tag}.")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [build(item, depth + 1) for item in node.value]
        return _merged(
            _unique(
                (str(build(key, depth + 1)), build(item, depth + 1)) for key, item in node.value
            )
        )

    root = yaml.compose(text, yaml.BaseLoader)
    return {} if root is None else build(root, 0)


def _merged(group: dict[str, Any]) -> dict[str, Any]:
    """The group with YAML's merge key resolved: its own keys win, then the earlier sources."""
    sources = group.pop("<<", [])
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, dict):
            raise InputError(f"<< is given {source!r:.60}, and should be given a group of keys.")
        group = source | group
    return group


def _json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_unique)


def _toml(text: str) -> Any:
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]+ *\. *){{{MAX_DEPTH}}}", text):
        raise InputError(_TOO_DEEP)  # tomllib takes quadratic memory for a long dotted key.
    return tomllib.loads(text)


_PARSERS = {".toml": _toml, ".yaml": _yaml, ".yml": _yaml, ".json": _json}
