"""The files that a config names, loaded once and laid over one another."""

import json
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_gym.config import DEFAULT_SIZE_M, MAX_SIDE_M, Config
from uav_gym.config.scenarios import merge_settings
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.io.digests import files_of
from uav_gym.io.maps.load import load_city
from uav_gym.io.options import (
    PLAIN,
    RANGES,
    ReplayOptions,
    TraceOptions,
    check_options,
    check_ranges,
)
from uav_gym.io.summary import MapSummary, warn
from uav_gym.io.text import naming
from uav_gym.io.traces.load import load_trace
from uav_gym.models.users.mobility import Mobility
from uav_gym.models.users.trace_playback import Streets, Trace, TraceMobility

GENERATED_CELLS = 1_000_000  # A city that is sized to a trace is drawn anew at every reset.
MAX_SHARE_OFF_MAP = 0.1  # Of a trace's positions, without a warning.

Pair = tuple[float, float]
Version = tuple[Path, int, int]  # A file, when it was changed, and its size.


class Scene(NamedTuple):
    config: Config  # With what the trace decides filled in.
    city: City | None  # The whole map.
    mobility: Mobility | None


def load_scene(config: Config, city: City | None = None) -> Scene:
    """Load `city.file` and `users.trace`. Worlds with the same files and options share them.

    A `city` stands in for the map of `city.file`, which then only says where it lies on Earth,
    if the city itself does not.
    """
    source = city.source if city and isinstance(city.source, MapSummary) else None
    if config.city.file and source is None:
        options = {"cell_m": config.city.cell_m} if config.city.cell_m else {}
        loaded = _load(load_city, config.city.file, config.city.file_options | options)
        city, source = city or loaded, loaded.source
    if not config.users.trace:
        return Scene(config, city, None)

    trace = configured_trace(config)
    with naming(config.users.trace):
        chosen = check_options(ReplayOptions, config.users.trace_options)
        settings: dict[str, Any] = {"users.count": len(trace.ids)}
        if city is None and config.city.size_m is None:
            settings |= _city_around(trace, chosen.offset_m, config.city.cell_m)
        config = merge_settings("paper", config, settings)
        options_json = _frozen(config.users.trace_options)
        episode_s = config.episode_steps * config.slots_per_step * config.slot_s
        region = _region(config, city)
        replay = _replay(trace, city, source, region, options_json, config.slot_s, episode_s)
    return Scene(config, city, replay)


def configured_trace(config: Config) -> Trace:
    """That of `users.trace`, in its file's own plane."""
    file = str(config.users.trace)
    with naming(file):
        chosen = check_options(ReplayOptions, config.users.trace_options)
    return _load(load_trace, file, chosen.model_dump(include=set(TraceOptions.model_fields)))


def _frozen(options: dict[str, Any]) -> str:
    def plain(value: Any) -> Any:
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    return json.dumps(options, sort_keys=True, default=plain)


def _load(loader: Any, file: str, options: dict[str, Any]) -> Any:
    with naming(file):
        files = files_of(file, options)
    return _load_once(loader, file, tuple(map(_version, files)), _frozen(options))


def _version(file: Path) -> Version:
    with naming(file):
        status = file.stat()
    return file, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=8)
def _load_once(loader: Any, file: str, versions: tuple[Version, ...], options_json: str) -> Any:
    return loader(file, **json.loads(options_json))


def _city_around(trace: Trace, offset_m: Pair | None, cell_m: float | None) -> dict[str, Any]:
    """The settings of a generated city that holds the whole trace."""
    low, high = trace.xy.min(axis=0), trace.xy.max(axis=0)
    span = high - low
    # Plain coordinates that start near the origin are kept as they are.
    near_origin = (low >= 0).all() and (low <= np.maximum(span, DEFAULT_SIZE_M)).all()
    settings: dict[str, Any] = {}
    if offset_m is None and (trace.source.georeference.crs or not near_origin):
        size = np.maximum(np.ceil(span / 10 + 2) * 10, DEFAULT_SIZE_M)
        settings["users.trace_options.offset_m"] = np.round((size - low - high) / 2).tolist()
    else:
        size = np.maximum(np.ceil((high + (offset_m or 0)) / 10) * 10, DEFAULT_SIZE_M)
    if size.max() > MAX_SIDE_M:
        raise InputError(
            f"it spans {size[0]:,.0f} x {size[1]:,.0f} m, over the limit of {MAX_SIDE_M:,} m a "
            "side. Choose a part with city.size_m and the option offset_m, or give a city.file."
        )
    if cell_m is None and size.prod() > GENERATED_CELLS:
        settings["city.cell_m"] = cell_m = math.ceil(math.sqrt(size.prod() / GENERATED_CELLS))
    return settings | {"city.size_m": (np.ceil(size / (cell_m or 1)) * (cell_m or 1)).tolist()}


def _region(config: Config, city: City | None) -> tuple[Pair, Pair]:
    """The corner and extent of the part of the whole map in which episodes can take place."""
    size, window = config.city.size_m, config.city.window
    if city is None:
        return (0.0, 0.0), size or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    (x, y), (width, depth) = city.origin_m, city.size_m
    if isinstance(window, tuple):
        return (x + window[0], y + window[1]), size or (DEFAULT_SIZE_M, DEFAULT_SIZE_M)
    if size is None or window == "random":
        return (x, y), (width, depth)
    size = min(size[0], width), min(size[1], depth)
    return (x + (width - size[0]) / 2, y + (depth - size[1]) / 2), size


@lru_cache(maxsize=8)
def _replay(
    trace: Trace,
    city: City | None,
    source: MapSummary | None,
    region: tuple[Pair, Pair],
    options_json: str,
    slot_s: float,
    episode_s: float,
) -> TraceMobility:
    options = check_options(ReplayOptions, json.loads(options_json))
    trace = _on_map(trace, city, source, options, region[1])
    if trace.standing:
        options.refuse(("start_s", *RANGES), "has no times")
    check_ranges(options, trace.duration_s)
    if trace.first_time_in(*region) is None:
        raise _never_enters(trace, region)
    _warn_if_cropped(trace, region)
    streets = Streets(city) if city else None
    if trace.standing:
        return TraceMobility(trace, indoors=options.indoors, streets=streets)
    range_s = options.range_s or (0.0, math.inf)
    end_s = min(range_s[1], trace.duration_s)
    played = f"the range [{range_s[0]:g}, {range_s[1]:g}] s" if options.range_s else "it"
    entry_s = trace.first_time_in(*region, range_s[0])
    if entry_s is None or entry_s >= range_s[1]:
        raise InputError(f"nobody is on the map in {played}. Choose another range or window.")
    first_s = math.ceil(entry_s / slot_s - 1e-6) * slot_s
    start_s = first_s if options.start_s is None else options.start_s
    if isinstance(options.start_s, float) and not range_s[0] <= options.start_s <= range_s[1]:
        raise InputError(f"the option start_s is {start_s}: it should lie in {played}.")
    left_s = end_s - (first_s if start_s == "random" else start_s)
    if options.start_s is not None and left_s < 0:
        raise InputError(f"the option start_s is {start_s}, and it lasts {end_s:g} s.")
    repeat = options.after_end == "repeat"
    if left_s + slot_s < episode_s and not repeat:
        warn(
            trace.source.file,
            f"{played} ends {left_s:g} s into an episode of {episode_s:g} s, and then nobody is "
            "present. Lower episode_steps, or set the option after_end to 'repeat'.",
        )
    return TraceMobility(
        trace, start_s, min(first_s, end_s), repeat, options.indoors, streets, range_s
    )


def _on_map(
    trace: Trace, city: City | None, source: MapSummary | None, options: ReplayOptions, size_m: Pair
) -> Trace:
    """The trace in metres from the south-west corner of the whole map."""
    plane = trace.source.georeference
    xy = trace.xy + (options.offset_m or 0)
    if city is None or source is None:
        if plane.crs and options.offset_m is None:
            if city is not None:
                raise InputError(
                    "it has a place on Earth, but the City given as city= does not say where it "
                    "lies. Make the city with load_city and the options crs and corner, pass on "
                    "such a city's source, or place the trace with the option offset_m."
                )
            xy += (size_m - xy.min(axis=0) - xy.max(axis=0)) / 2
        return replace(trace, xy=xy)
    ground = source.georeference
    if plane.crs and not ground.crs:
        raise InputError(
            f"it has a place on Earth, but the map {source.file} does not say where it "
            "lies. Set crs in city.file_options or load_city, and for a .npy or CSV grid corner "
            "too."
        )
    if plane.crs:
        xy = ground.to_metres(plane.to_coordinates(xy), plane.crs)
        return replace(trace, xy=np.nan_to_num(xy, posinf=1e9, neginf=-1e9))
    if not ground.is_local:  # Plain x and y may be in the map file's own grid.
        shared = replace(trace, xy=ground.to_metres(xy))
        if shared.first_time_in(city.origin_m, city.size_m) is not None:
            return shared
    if ground.crs and options.crs is None and options.offset_m is None:
        warn(
            trace.source.file,
            "it does not say where it lies, so its x and y are taken as metres from the map's "
            f"south-west corner. If that is right, set the option crs to {PLAIN!r}, and if not, to "
            "their system. If SUMO wrote it, run SUMO with --fcd-output.geo, or set crs to the "
            "network's UTM projParameter and offset_m to minus its netOffset.",
        )
    return replace(trace, xy=xy)


def _warn_if_cropped(trace: Trace, region: tuple[Pair, Pair]) -> None:
    corner, size = np.array(region)
    off = ((trace.xy < corner) | (trace.xy > corner + size)).any(axis=1)
    if off.mean() > MAX_SHARE_OFF_MAP:
        users = len(trace.ids)
        warn(
            trace.source.file,
            f"{off.mean():.0%} of its positions are off the map of {size[0]:,.0f} x {size[1]:,.0f} "
            f"m, where users are absent, and {users - len(np.unique(trace.user[~off])):,} of its "
            f"{users:,} users have none on it. A city.size_m of None, in place of yours or the "
            "scenario's, gives the whole city.file, or a generated city that holds the trace.",
        )


def _never_enters(trace: Trace, region: tuple[Pair, Pair]) -> InputError:
    (west, south), (east, north) = trace.xy.min(axis=0), trace.xy.max(axis=0)
    (x, y), (width, height) = region
    return InputError(
        f"the trace never enters the map. It runs over x {west:,.0f} to {east:,.0f} m and y "
        f"{south:,.0f} to {north:,.0f} m, and the map over x {x:,.0f} to {x + width:,.0f} m and "
        f"y {y:,.0f} to {y + height:,.0f} m. Check city.size_m and city.window, or set crs or "
        "offset_m in users.trace_options."
    )
