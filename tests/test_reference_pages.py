"""The tables of docs/environment.md and docs/model.md say what the code does."""

import dataclasses
import json
import pkgutil
import re
from functools import reduce
from pathlib import Path

import pytest

from tests.worlds import fly_at_random, make_env
from uav_gym import RULES, SCENARIOS, InputError, make_config
from uav_gym.observations.engineered import flights, probes
from uav_gym.simulation.state import State

DOCS = Path(__file__).parents[1] / "docs"


def section(page, title):
    return (DOCS / page).read_text("utf-8").split(f"\n## {title}\n")[1].split("\n## ")[0]


def rows(page, title):
    """The other cells of each table row that starts with a `name`, by that name."""
    found = re.findall(r"^\| `([\w.-]+)` \|(.*)\|$", section(page, title), re.MULTILINE)
    return {name: [cell.strip() for cell in cells.split("|")] for name, cells in found}


def test_every_setting_is_listed_with_its_default():
    defaults = {}
    for name, value in make_config().to_dict().items():
        group = isinstance(value, dict)
        defaults |= {f"{name}.{key}": value[key] for key in value} if group else {name: value}
    listed = rows("environment.md", "Settings")
    assert set(listed) == set(defaults)
    for key, (default, *_) in listed.items():
        assert json.loads(default.strip("`")) == pytest.approx(defaults[key]), key


def test_the_listed_limits_are_the_real_ones():
    def out_of_range(key, value):
        try:
            config = make_config("small", {key: value})
        except InputError as error:
            return " than " in str(error)  # Other refusals are of clashes between keys.
        return reduce(getattr, key.split("."), config) not in (value, (value, value))

    checked = 0
    for key, (_, limits, _) in rows("environment.md", "Settings").items():
        if bounds := re.fullmatch(r"([-\d.e]+) to ([-\d.e]+)", limits):
            low, high = map(float, bounds.groups())
            tried = [out_of_range(key, value) for value in (low - 1, low, high, high + 1)]
            assert tried == [True, False, False, True], key
            checked += 1
    assert checked > 30


def test_the_other_tables_are_complete():
    ((*_, info),) = fly_at_random(make_env({"reward.differences": True}), 0, 1)
    assert set(rows("environment.md", "`info`")) == set(info)
    assert set(rows("environment.md", "State")) == {f.name for f in dataclasses.fields(State)}
    assert set(rows("environment.md", "Scenarios")) == set(SCENARIOS)
    assert set(rows("model.md", "Association rules")) == set(RULES)


def test_the_keys_of_stations_and_classes_are_listed():
    config = {"traffic.model": "files", "stations.count": 1, "backhaul.enabled": True}
    config["users.classes"] = [{"name": "all", "share": 1}]
    ((*_, info),) = fly_at_random(make_env(config), 0, 1)
    listed = set(re.findall(r"`(\w+)`", section("environment.md", "`info`")))
    assert {key.removesuffix("/all") for key in info} <= listed


def test_the_features_are_listed_at_their_indices():
    listed = re.findall(r"^\| (\d+) \| `(\w+)` ", (DOCS / "features.md").read_text("utf-8"), re.M)
    assert len(listed) == probes.HEADER + probes.ENTRIES - 2  # ACTION has three values.
    assert all(getattr(probes, name) == int(index) for index, name in listed)


def test_the_entries_of_flights_are_listed_at_their_indices():
    listed = re.findall(r"^\| (\d+) \| `(\w+)` ", section("flights.md", "Entries"), re.M)
    assert len(listed) == flights.STATUS_AT + 1 + flights.ENTRIES - 3
    names = vars(probes) | vars(flights)
    assert all(names[name] == int(index) for index, name in listed)
    assert f"rows with {flights.FLIGHT_ROW} values" in (DOCS / "flights.md").read_text("utf-8")


def test_the_function_of_each_equation_exists():
    table = section("model.md", "From equation to function").split("```")[0]
    names = set(re.findall(r"`([\w.]+)`", table)) - {"uav_gym", "priority"}
    assert len(names) > 15
    assert all(callable(pkgutil.resolve_name(f"uav_gym.{name}")) for name in names)
