"""The reference says what the code does, and holds all that the releases made public."""

import json
import pkgutil
import re
from functools import reduce

import pytest

from agents.policies.registry import PLACEMENT
from docs import tables
from tests.release.test_interface import RELEASED
from tests.worlds import fly_at_random, make_env
from uav_gym import RULES, InputError, make_config
from uav_gym.config import REWARDS
from uav_gym.observations import compass_grid, entities, local, local_network, status
from uav_gym.observations.engineered import control_probes, control_rows, flights, probes
from uav_gym.simulation import metrics


def page(name):
    return (tables.DOCS / name).read_text("utf-8")


def quoted_in(*names):
    return set(re.findall(r"`([^`\n]+)`", "".join(map(page, names))))


def test_the_generated_tables_are_up_to_date():
    assert tables.update("--check", "--diff") == 0, "Run: python -m docs.tables"


def test_a_setting_without_a_meaning_is_refused():
    class Mine(tables.UserClass):
        colour: str = "red"

    with pytest.raises(ValueError, match="colour"):
        tables.fields(Mine)


def test_the_listed_limits_are_the_real_ones():
    def out_of_range(key, value):
        try:
            config = make_config("small", {key: value})
        except InputError as error:
            return " than " in str(error)  # Other refusals are of clashes between keys.
        return reduce(getattr, key.split("."), config) not in (value, (value, value))

    row = r"^\| `(\w+\.\w+)` \| [^|]+ \| (?:2 of \()?([-\d.e]+) to ([-\d.e]+)\)? \|"
    found = re.findall(row, page("reference/settings.md"), re.MULTILINE)
    assert len(found) > 70
    for key, low, high in found:
        low, high = json.loads(low), json.loads(high)
        values = low - 1, low, high, high + 1
        assert [out_of_range(key, value) for value in values] == [True, False, False, True], key


def test_every_key_of_info_is_described():
    config = {"traffic.model": "files", "stations.count": 1, "backhaul.enabled": True}
    config |= {"reward.differences": True, "depot.xy": "centre", "uavs.battery_j": 1e5}
    ((*_, info),) = fly_at_random(make_env(config), 0, 1)
    assert {name for names, _ in tables.described(metrics) for name in names} == set(info)


@pytest.mark.parametrize(
    ("owner", "title", "indices"),
    [
        (local, "Header", [0, 2, 4, 6, *range(8, local.HEADER)]),
        (compass_grid, "Channel", range(compass_grid.CHANNELS)),
        (local_network, "Header", [21, 23, *range(25, local_network.HEADER)]),
        (local_network, "Channel", range(compass_grid.CHANNELS, local_network.CHANNELS)),
        (status, "Status", [0, 3, 6, 8, *range(11, status.STATUS)]),
        (probes, "Header", range(probes.HEADER)),
        (probes, "Probe", [0, *range(3, probes.ENTRIES)]),
        (control_probes, "Extra", range(control_probes.EXTRAS)),
        (flights, "Header", range(flights.STATUS_AT + 1)),
        (flights, "Probe", [0, 3, *range(5, flights.ENTRIES)]),
        *(
            (columns, columns.__name__, range(len(columns)))
            for columns in (entities.User, entities.Uav, entities.Station, entities.Plane)
        ),
    ],
)
def test_every_entry_of_an_observation_is_described_in_order(owner, title, indices):
    items = dict(map(tables.listed, tables.paragraphs(owner)))[title]
    assert [getattr(owner, name) for names, _ in items for name in names] == list(indices)


def test_the_sizes_of_the_observations_are_the_real_ones():
    known = vars(local) | vars(flights) | vars(control_rows) | vars(probes)
    sizes = re.findall(r"`(\w+)` = (\d+)", page("reference/observations.md"))
    assert len(sizes) == 8
    assert all(known[name] == int(size) for name, size in sizes)


def test_every_rule_reward_and_baseline_is_described():
    assert set(RULES) <= quoted_in("model/paper.md")
    assert set(REWARDS) <= quoted_in("environments/paper.md")
    assert {name for name in PLACEMENT if "ppo-" not in name} <= quoted_in("model/baselines.md")


def public_objects():
    text = page("reference/api.md")
    names = re.findall(r"`((?:uav_gym|agents)\.[\w.]+)`", text)
    for name, members in re.findall(r"auto\w+:: ([\w.]+).*(?:\n +:members: (\w.*))?", text):
        owner = pkgutil.resolve_name(name)
        names += [name, *(f"{name}.{one}" for one in members.split(", ") if hasattr(owner, one))]
    return [pkgutil.resolve_name(name) for name in names]


@pytest.mark.parametrize("released", RELEASED.values(), ids=RELEASED)
def test_the_reference_holds_all_that_a_release_made_public(released):
    public = public_objects()
    for name in [*released["signatures"], *released["names"]]:
        assert any(pkgutil.resolve_name(name) is one for one in public), name

    pages = [f"reference/{name}.md" for name in ("settings", "commands", "observations", "metrics")]
    listed = {text.split()[0].rpartition(".")[2] for text in quoted_in(*pages, "reference/api.md")}
    names = [*released["settings"], *released["metrics"], *released["constants"]]
    names += [*released.get("trace_options", []), *released["commands"]]
    names += [flag for command in released["commands"].values() for flag in command["flags"]]
    for table in "hyperparameters", "map_options":
        names += [key for keys in released.get(table, {}).values() for key in keys]
    assert {re.split("[.:]", name)[-1] for name in names} - listed == set()
