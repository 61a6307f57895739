"""The variants of a task that the transfer track plays, and the keeping of their anchors."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.evaluation.api import ScoringRequest
from agents.evaluation.fingerprint import digest
from agents.evaluation.journal import Journal, Manifest, open_journal
from agents.evaluation.runner import Entry, play_missing
from uav_gym.config import DEFAULT_SIZE_M, CityConfig, Config
from uav_gym.errors import InputError
from uav_gym.io import formats
from uav_gym.io.digests import scene_digests
from uav_gym.io.scene import load_scene
from uav_gym.io.text import naming
from uav_gym.settings import make_config

Cities = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None

KEPT = Path("results/anchors")
DOUBLE_FLEET = "double fleet"
_CONFIG_SUFFIXES = (".toml", ".yaml", ".yml")


class Variant(NamedTuple):
    name: str
    changes: Callable[[Config], dict[str, Any]]  # A task's config to the settings that differ.
    map_digest: str | None = None  # Of the map's content and options, wherever its file lies.


def variants(double_fleet: bool, cities: Cities) -> list[Variant]:
    found = [Variant(DOUBLE_FLEET, _doubled)] * double_fleet
    for file in _files(cities):
        if file.name in (variant.name for variant in found):
            raise InputError(f"Two cities are named {file.name!r}: each needs a name of its own.")
        config = _map_config(file)
        known = [list(scene_digests(config).values()), config.city.cell_m]
        options = {k: v for k, v in config.city.file_options.items() if k != "terrain"}
        found.append(Variant(file.name, partial(_on_map, config.city), digest([known, options])))
    return found


def play_kept(entries: list[Entry], run: ScoringRequest) -> Journal:
    """The episodes of a variant's anchors. Those of any earlier run are not played again."""
    keys, seeds = {entry.label: entry.key for entry in entries}, run.seeds
    manifest = Manifest(keys, seeds.start, len(seeds), files=[])
    with open_journal(KEPT / f"transfer-{digest(keys)}", manifest) as journal:
        work = run.workers, run.scheduler, run.progress
        play_missing(entries, seeds, False, journal, *work, resume=False, paths=False)
    return journal


def _files(cities: Cities) -> list[Path]:
    if cities is None:
        return []
    if isinstance(cities, str) and not Path(cities).is_file():
        cities = [name.strip() for name in cities.split(",")]
    given = (
        list(cities) if isinstance(cities, Iterable) and not isinstance(cities, str) else [cities]
    )
    if not all(isinstance(one, str | os.PathLike) and one for one in given):
        raise InputError(f"cities is {cities!r:.80}: it should name map files.")
    return [Path(one).expanduser() for one in given]


def _map_config(file: Path) -> Config:
    if file.suffix.lower() not in _CONFIG_SUFFIXES:
        return make_config("paper", {"city.file": str(file)})
    config = make_config("paper", file)
    read = {key: getattr(config.city, key) for key in ("file", "file_options", "cell_m")}
    if not config.city.file or config.to_dict() != make_config("paper", {"city": read}).to_dict():
        raise InputError(
            f"{file} stands for a city, so it should set city.file, and beside that only "
            "city.file_options and city.cell_m."
        )
    return config


def _doubled(task: Config) -> dict[str, Any]:
    uavs = task.uavs
    changes: dict[str, Any] = {"uavs.count": 2 * uavs.count, "uavs.start_xyz": None}
    if isinstance(uavs.capacity, tuple):
        changes["uavs.capacity"] = 2 * uavs.capacity
    return changes | ({"depot.pads": 2 * task.depot.pads} if task.has_depot else {})


def _on_map(city: CityConfig, task: Config) -> dict[str, Any]:
    """A random window of the task's size, or of what fits. Places on the ground shrink with it."""
    with naming(str(city.file)):
        # The cell of a bare grid is a fact of its file, which the task's must not replace.
        bare = formats.detect(str(city.file)) in (formats.NPY, formats.TABLE)
    cell_m = city.cell_m or city.file_options.get("cell_m") or (None if bare else task.city.cell_m)
    read = {"city.file": city.file, "city.file_options": city.file_options, "city.cell_m": cell_m}
    whole = load_scene(make_config("paper", read)).city
    assert whole is not None
    wanted_m = task.city.size_m or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    size_m = np.minimum(wanted_m, whole.size_m)
    scale = size_m / wanted_m
    changes = read | {
        "city.size_m": size_m.tolist(),
        "city.window": "random",
        "city.no_fly": [(np.tile(scale, 2) * zone).tolist() for zone in task.city.no_fly],
        # A place in the air that a task fixes may lie inside a real building, so these are drawn.
        "uavs.count": task.uavs.count,
        "uavs.start_xyz": None,
        "stations.count": task.stations.count,
        "stations.xyz": None,
    }
    if isinstance(task.depot.xy, tuple):
        changes["depot.xy"] = (scale * task.depot.xy).tolist()
    return changes
