"""A loaded map or trace, in words and as a picture."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from uav_gym.atomic_files import replacing
from uav_gym.errors import InputError
from uav_gym.geometry.city import City
from uav_gym.io.summary import MapSummary, TraceSummary
from uav_gym.io.text import StrPath
from uav_gym.models.users.trace_playback import Streets, Trace

MAX_PIXELS = 2000  # A side of the map.
MAX_DRAWN_USERS = 500
SEALED, WALKWAY, WATER = "#f6e3b4", "#e8a598", "#7cc0ee"
PATHS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's.

Fact = tuple[str, str]


def describe(city: City | None, trace: Trace | None) -> Iterator[Fact]:
    """Labelled lines. With both a city and a trace, the trace is in the city's metres."""
    if city:
        yield from _describe_city(city)
    if trace:
        yield from _describe_trace(trace, city)


def _describe_city(city: City) -> Iterator[Fact]:
    source: MapSummary = city.source
    width, height = city.size_m
    yield "Map", f"{source.file} ({source.format})"
    yield "Size", f"{width:,.0f} x {height:,.0f} m in cells of {city.cell_m:g} m"
    yield "Corner", str(source.georeference)
    if source.buildings is not None:
        parts = f", and {source.parts:,} parts" if source.parts else ""
        yield "Buildings", f"{source.buildings:,}, {source.with_courtyard:,} with courtyards{parts}"
        counts = f"{source.heights_stated:,} stated, {source.heights_derived:,} derived from levels"
        yield "Heights", f"{counts}, {source.heights_assumed:,} assumed"
    stated = "none" if source.tallest_stated_m is None else f"{source.tallest_stated_m:g} m"
    yield "Tallest", f"{city.heights.max():.1f} m on the map, {stated} stated in the file"
    streets = city.streets.mean()
    sealed = max(1 - source.built_share - streets, 0)
    yield (
        "Ground",
        f"{source.built_share:.1%} built, {streets:.1%} connected ground, {sealed:.1%} sealed off",
    )
    for name, cells in (("Walkways", city.walkways), ("Water", city.water)):
        yield name, "none mapped" if cells is None else f"{cells.mean():.1%} of the map"
    yield from _remarks(source)


def _describe_trace(trace: Trace, city: City | None) -> Iterator[Fact]:
    source: TraceSummary = trace.source
    (west, south), (east, north) = trace.xy.min(axis=0), trace.xy.max(axis=0)
    yield "Trace", f"{source.file} ({source.format})"
    yield "Users", f"{len(trace.ids):,}, in {len(trace.xy):,} records"
    yield "Duration", "any, since they stand" if trace.standing else f"{trace.duration_s:,.6g} s"
    yield "Extent", f"x {west:,.1f} to {east:,.1f} m, y {south:,.1f} to {north:,.1f} m"
    if source.georeference.crs and not city:
        yield "Origin", str(source.georeference)
    if not trace.standing:
        yield "Speed", f"{trace.mean_speed_mps:.3g} m/s on average"
        if (every := math.ceil(len(trace.ids) / MAX_DRAWN_USERS)) > 1:
            yield "Drawn", f"one user in {every}"
    if city:
        on_map = ((trace.xy >= 0) & (trace.xy <= city.size_m)).all(axis=1)
        indoors = on_map & ~Streets(city).contain(trace.xy)
        yield "Records", f"{1 - on_map.mean():.1%} off the map, {indoors.mean():.1%} indoors"
    yield from _remarks(source)


def _remarks(source: MapSummary | TraceSummary) -> Iterator[Fact]:
    for what, count in source.skipped:
        yield "Skipped", f"{what}: {count:,}"
    for note in source.notes:
        yield "Note", note


def draw(path: StrPath, title: str, city: City | None, trace: Trace | None) -> None:
    """Write a PNG with north up."""
    figure = Figure(figsize=(9, 8), layout="compressed")
    axes = figure.add_subplot(xlabel="east (m)", ylabel="north (m)")
    axes.set_title(title, parse_math=False)
    if trace:
        _draw_trace(axes, trace)
    if city:
        _draw_city(figure, axes, city)
    else:
        axes.set_aspect("equal", "datalim")
    try:
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=130, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _draw_city(figure: Figure, axes: Axes, city: City) -> None:
    step = math.ceil(max(city.heights.shape) / MAX_PIXELS)
    heights, streets = city.heights[::step, ::step], city.streets[::step, ::step]
    extent = (0, city.size_m[0], 0, city.size_m[1])
    layers = [("open ground that no street reaches", SEALED, ~streets & (heights == 0))]
    for label, colour, cells in (("water", WATER, city.water), ("walkway", WALKWAY, city.walkways)):
        if cells is not None:
            layers.append((label, colour, cells[::step, ::step]))
    for _, colour, cells in layers:
        shown = np.ma.masked_array(heights, ~cells)
        axes.imshow(shown, ListedColormap([colour]), origin="lower", extent=extent)
    shades = ListedColormap(colormaps["bone_r"](np.linspace(0.2, 1, 256)))
    roofs = axes.imshow(
        np.ma.masked_equal(heights, 0), shades, vmin=0, origin="lower", extent=extent
    )
    figure.colorbar(roofs, label="height (m)", shrink=0.8)
    keys = [Patch(color=colour, label=label) for label, colour, _ in layers]
    figure.legend(handles=keys, loc="outside lower left", ncols=3)
    axes.set(xlim=extent[:2], ylim=extent[2:])


def _draw_trace(axes: Axes, trace: Trace) -> None:
    """A line for each user, from a dot at its first record, and broken where it is absent."""
    if trace.standing:
        axes.plot(*trace.xy.T, "o", color=PATHS[0], ms=3)
        return
    users = np.arange(len(trace.ids))[:: math.ceil(len(trace.ids) / MAX_DRAWN_USERS)]
    for order, user in enumerate(users):
        own = slice(*np.searchsorted(trace.user, [user, user + 1]))
        x, y = np.insert(trace.xy[own], np.flatnonzero(~trace.joined[own]) + 1, np.nan, axis=0).T
        axes.plot(x, y, "-o", color=PATHS[order % len(PATHS)], lw=1.3, ms=4, markevery=[0])
