"""The figure of an episode for print: paths over the map, and altitude against time below."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle

from uav_gym.atomic_files import replacing
from uav_gym.rendering.flight_paths import FlightPaths
from uav_gym.rendering.print_style import COLOURS, DASHES, PAGE_IN, STYLE

Look = dict[str, Any]

NAMED_UAVS = 7  # in the legend. A larger fleet repeats the colours.
UAV_DASHES = (*DASHES, (0, (8, 1.5)), (0, (2, 1)))
BUILDINGS = LinearSegmentedColormap.from_list("buildings", ["#e8e8e8", "#858585"])
ALTITUDE_IN = 0.95
DOT: Look = {"linestyle": "none", "color": "black", "markeredgewidth": 0.7}
MARKS: dict[str, Look] = {
    "start": DOT | {"marker": "o", "markerfacecolor": "white", "markersize": 5, "zorder": 4},
    "end": DOT | {"marker": "^", "markeredgecolor": "black", "markersize": 6, "zorder": 5},
    "landed": DOT | {"marker": "s", "markeredgecolor": "black", "markersize": 4, "zorder": 6},
    "lost": DOT | {"marker": "X", "markeredgecolor": "black", "markersize": 7, "zorder": 6},
    "user with a link": DOT | {"marker": ".", "color": "#666666", "markersize": 2},
    "user without": DOT | {"marker": "x", "markersize": 2.2, "markeredgewidth": 0.3},
    "mast": DOT | {"marker": "D", "markerfacecolor": "white", "markersize": 5, "zorder": 4},
    "mast with fibre": DOT | {"marker": "D", "markersize": 5, "zorder": 4},
    "mast down": DOT | {"marker": "P", "color": "#b2182b", "markersize": 6, "zorder": 4},
    "backhaul": {"color": "black", "linewidth": 2.5, "alpha": 0.35},
    "no route": DOT | {"marker": "o", "fillstyle": "none", "color": "#b2182b", "markersize": 12},
}
ZONE: Look = {"fill": False, "hatch": "////", "edgecolor": "#b2182b", "linewidth": 0.6}
DEPOT: Look = {"fill": False, "edgecolor": "black", "linestyle": "--", "linewidth": 0.8}


def save_figure(paths: Mapping[str, FlightPaths], path: Path) -> None:
    with matplotlib.style.context(["default", STYLE]), replacing(path) as scratch:
        path_figure(paths).savefig(scratch)


def path_figure(paths: Mapping[str, FlightPaths]) -> Figure:
    """A map and an altitude panel for each label. Those of one world share their axes."""
    columns = 2 if len(paths) == 4 else min(len(paths), 3)
    rows = math.ceil(len(paths) / columns)
    width_in = PAGE_IN if columns > 1 else 0.62 * PAGE_IN
    aspect = max(one.size_m[1] / one.size_m[0] for one in paths.values())
    map_in = float(np.clip(aspect, 0.3, 1.5)) * ((width_in - 0.7) / columns - 0.5)
    figure = Figure(figsize=(width_in, rows * (map_in + ALTITUDE_IN + 1.15) + 0.5))
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[map_in, ALTITUDE_IN] * rows)
    tallest_m = max(float(one.heights_m.max()) for one in paths.values())
    maps, shown = [], set()
    for index, (label, one) in enumerate(paths.items()):
        row, column = divmod(index, columns)
        above, below = (figure.add_subplot(grid[2 * row + i, column]) for i in (0, 1))
        above.set_title(textwrap.fill(label, 90 // max(columns, 2)))
        _draw_ground(above, one, tallest_m or 1)
        shown |= _draw_network(above, one)
        for uav in range(one.uav_xyz.shape[1]):
            shown |= _draw_uav(above, below, one, uav)
        alike = [other for other in paths.values() if _same_world(one, other)]
        highest_m = max(other.uav_xyz[..., 2].max() for other in alike)
        longest_s = max(other.time_s[-1] for other in alike)
        below.set(xlabel="Time (s)", xlim=(0, longest_s), ylim=(0, 1.1 * highest_m))
        if column == 0:
            above.set_ylabel("y (m)")
            below.set_ylabel("Altitude (m)")
        maps.append(above)
    if tallest_m:
        shades = ScalarMappable(Normalize(0, tallest_m), BUILDINGS)
        bar: Look = {"label": "Building height (m)", "fraction": 0.04, "pad": 0.02, "aspect": 25}
        figure.colorbar(shades, ax=maps[:columns], **bar)
    keys = _keys(list(paths.values()), shown)
    across = math.ceil(len(keys) / math.ceil(len(keys) / (7 if columns > 1 else 4)))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=across, columnspacing=1)
    return figure


def _same_world(one: FlightPaths, other: FlightPaths) -> bool:
    """As far as the paths tell: by the map, and by where the UAVs start."""
    parts = ((x.size_m, x.heights_m, x.no_fly, x.depot, x.uav_xyz[0]) for x in (one, other))
    return all(map(np.array_equal, *parts))


def _draw_ground(axes: Axes, paths: FlightPaths, top_m: float) -> None:
    width_m, depth_m = paths.size_m
    axes.imshow(
        np.ma.masked_equal(paths.heights_m, 0),
        cmap=BUILDINGS,
        vmin=0,
        vmax=top_m,
        origin="lower",
        extent=(0, width_m, 0, depth_m),
        interpolation="none",
    )
    for west, south, east, north in paths.no_fly:
        axes.add_patch(Rectangle((west, south), east - west, north - south, **ZONE))
    for x, y, radius in paths.depot:
        axes.add_patch(Circle((x, y), radius, **DEPOT))
    axes.plot(*paths.user_xy[paths.linked].T, **MARKS["user with a link"])
    axes.plot(*paths.user_xy[~paths.linked].T, **MARKS["user without"])
    axes.set(xlabel="x (m)", xlim=(0, width_m), ylim=(0, depth_m))
    axes.grid(False)
    axes.spines[:].set_visible(True)


def _draw_network(axes: Axes, paths: FlightPaths) -> set[str]:
    """The masts, and the backhaul of the last slot. Returns the names of the marks that it used."""
    up, fibre, parent = paths.station_up, paths.station_fibre, paths.backhaul_parent
    nodes = np.vstack([paths.uav_xyz[-1, :, :2], paths.station_xy])
    routed, unrouted = np.flatnonzero(parent >= 0), np.flatnonzero(parent < 0)
    places = {
        "mast": paths.station_xy[up & ~fibre],
        "mast with fibre": paths.station_xy[up & fibre],
        "mast down": paths.station_xy[~up],
        "backhaul": np.stack([nodes[routed], nodes[parent[routed]]], axis=1),
        "no route": nodes[unrouted[~(paths.landed | paths.lost)[-1, unrouted]]],
    }
    used = {name for name, xy in places.items() if len(xy)}
    for name in sorted(used):
        axes.plot(*places[name].T, **MARKS[name], clip_on=False)
    return used


def _draw_uav(above: Axes, below: Axes, paths: FlightPaths, uav: int) -> set[str]:
    """Returns the names of the marks that it used."""
    xyz, landed, lost = paths.uav_xyz[:, uav], paths.landed[:, uav], paths.lost[:, uav]
    crowded = paths.uav_xyz.shape[1] > NAMED_UAVS
    look: Look = _line(uav) | ({"linewidth": 0.6, "linestyle": "-"} if crowded else {})
    last = int(lost.argmax()) if lost.any() else len(xyz) - 1
    above.plot(*xyz[: last + 1, :2].T, **look, zorder=3)
    style = "default" if paths.timed else "steps-pre"
    below.plot(paths.time_s[: last + 1], xyz[: last + 1, 2], drawstyle=style, **look)
    # The first and the last moment of each stay on a pad.
    stays = landed & ~(np.r_[False, landed[:-1]] & np.r_[landed[1:], False])
    marked = {"start": [0], "landed": np.flatnonzero(stays).tolist()}
    marked["lost" if lost.any() else "end"] = [last]
    for name, rows in marked.items():
        mark: Look = MARKS[name] | {"color": look["color"], "clip_on": False}
        mark["markersize"] *= 0.6 if crowded else 1
        if rows:
            above.plot(*xyz[rows, :2].T, **mark)
        if rows and name in ("landed", "lost"):
            below.plot(paths.time_s[rows], xyz[rows, 2], **mark)
    return {name for name, rows in marked.items() if rows}


def _line(uav: int) -> Look:
    return {"color": COLOURS[uav % NAMED_UAVS], "linestyle": UAV_DASHES[uav % NAMED_UAVS]}


def _keys(paths: list[FlightPaths], shown: set[str]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if (uavs := max(one.uav_xyz.shape[1] for one in paths)) <= NAMED_UAVS:
        keys = {f"UAV {uav}": Line2D([], [], **_line(uav)) for uav in range(uavs)}
    for name, mark in MARKS.items():
        if name in shown or name.startswith("user"):
            keys[name] = Line2D([], [], **mark)
    if any(len(one.depot) for one in paths):
        keys["depot"] = Patch(**DEPOT)
    if any(len(one.no_fly) for one in paths):
        keys["no-fly zone"] = Patch(**ZONE)
    return keys
