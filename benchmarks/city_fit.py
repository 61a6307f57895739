"""Compare the generated cities with real ones: `python -m benchmarks.city_fit MAP...`.

A MAP is a file that `load_city` reads, or an `.npz` with `heights` on 1 m cells. Options follow
colons, as in `heights.npy:cell_m=2.5:name=Bilbao`. All but `name` go to `load_city`.
"""

import argparse
import re
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.city_statistics import ELEVATIONS_DEG, Statistics, measure, pooled
from benchmarks.workloads import FIRST_SEED
from uav_gym import City, load_city
from uav_gym.config import CityConfig
from uav_gym.geometry.generators import draw_city

COLOURS = {"irregular": "#d55e00", "urban": "#0072b2", "dense": "#009e73"}
REAL_COLOUR = "0.6"
SIDE_M = 600.0  # Of a generated city, and about that of the real maps.
POINTS = 2000  # For each row of the table.
MOST_ASSUMED = 0.2  # A map with a larger share of assumed heights says nothing of LoS.
TABLE_ELEVATIONS_DEG = 15, 30, 45, 60


class Row(NamedTuple):
    name: str
    sample: City
    statistics: Statistics
    has_heights: bool = True


def real_row(argument: str) -> Row:
    file, *pairs = re.split(r":(?=\w+=)", argument)
    options = {key: yaml.safe_load(value) for key, value in (pair.split("=", 1) for pair in pairs)}
    name = str(options.pop("name", re.split(r"[_.]", Path(file).name)[0].title()))
    if file.endswith(".npz"):
        city = City(np.load(file)["heights"], **options)
    else:
        city = load_city(file, **options)
    assumed = getattr(city.source, "heights_assumed", None)
    has_heights = not assumed or assumed <= MOST_ASSUMED * city.source.buildings
    return Row(name, city, measure(city, POINTS, np.random.default_rng(0)), has_heights)


def generated_row(preset: Any, draws: int) -> Row:
    config = CityConfig(preset=preset, size_m=(SIDE_M, SIDE_M))
    rng = np.random.default_rng(FIRST_SEED)
    cities = [draw_city(config, None, rng) for _ in range(draws)]
    return Row(preset, cities[0], pooled([measure(city, POINTS // draws, rng) for city in cities]))


def figures(row: Row) -> list[float]:
    """A row of the table. What depends on heights is NaN where they are assumed."""
    share, height_m, width_m, sight_m, los = row.statistics
    of_heights = [height_m, *np.interp(TABLE_ELEVATIONS_DEG, ELEVATIONS_DEG, los)]
    of_plan = [share, float(np.median(width_m)), float(np.median(sight_m))]
    return of_plan + (of_heights if row.has_heights else [np.nan] * len(of_heights))


def table(real: list[Row], generated: list[Row]) -> str:
    lines = [(row.name, figures(row)) for row in real]
    for name, has_heights in ("Median, with heights", True), ("Median, without", False):
        if group := [figures(row) for row in real if row.has_heights == has_heights]:
            lines.append((name, np.median(group, axis=0).tolist()))
    lines += [(f"`{row.name}`", figures(row)) for row in generated]
    heads = ["City", "Built-up share", "Street width", "Sight line", "Mean height"]
    heads += [f"LoS at {angle}°" for angle in TABLE_ELEVATIONS_DEG]
    forms = ["{:.2f}"] + ["{:.0f} m"] * 3 + ["{:.2f}"] * len(TABLE_ELEVATIONS_DEG)
    text = ["| " + " | ".join(heads) + " |", "|---" * len(heads) + "|"]
    for name, values in lines:
        cells = ("" if np.isnan(v) else f.format(v) for f, v in zip(forms, values, strict=True))
        text.append("| " + " | ".join([name, *cells]) + " |")
    return "\n".join(text)


def draw_map(axes: Axes, row: Row) -> Any:
    """The middle of the map, with the open ground that no street reaches in grey."""
    city = row.sample
    width_m, depth_m = city.size_m
    place: dict[str, Any] = {
        "origin": "lower",
        "extent": (-width_m / 2, width_m / 2, -depth_m / 2, depth_m / 2),
        "interpolation": "nearest",
    }
    axes.imshow(~city.streets, cmap="Greys", vmin=0, vmax=4, **place)
    image = axes.imshow(np.ma.masked_equal(city.heights, 0), vmin=0, vmax=40, **place)
    half = -SIDE_M / 2, SIDE_M / 2
    axes.set(title=row.name, xlim=half, ylim=half, xticks=[], yticks=[])
    return image


def draw_figure(real: list[Row], generated: list[Row], credit: str, path: Path) -> None:
    figure = Figure(figsize=(12, 6.8), layout="constrained")
    upper, lower = figure.subfigures(2, 1)
    maps = upper.subplots(1, 4)
    shown = [row for row in real if row.has_heights][:2] + generated
    for axes, row in zip(maps, shown, strict=False):
        image = draw_map(axes, row)
    upper.colorbar(image, ax=maps, label="Height (m)", shrink=0.8, extend="max")
    upper.suptitle(f"{SIDE_M:g} m squares. Grey is open ground that no street reaches.", size=10)

    shares, widths, los, sights = lower.subplots(1, 4)
    for row in real + generated:
        is_real = any(row is other for other in real)
        colour = REAL_COLOUR if is_real else COLOURS[row.name]
        style: dict[str, Any] = {"color": colour, "linewidth": 0.8 if is_real else 2.2}
        style["label"] = "real cities" if is_real else row.name
        shares.barh(row.name, row.statistics.built_share, color=colour)
        for axes, lengths_m in (widths, row.statistics.width_m), (sights, row.statistics.sight_m):
            axes.plot(np.sort(lengths_m), np.linspace(0, 1, len(lengths_m)), **style)
        if row.has_heights:
            los.plot(ELEVATIONS_DEG, row.statistics.los_share, **style)
    shares.set(xlabel="Built-up share")
    shares.invert_yaxis()
    below = {"ylabel": "Share of street points below", "ylim": (0, 1)}
    widths.set(xlabel="Street width (m)", xlim=(0, 80), **below)
    sights.set(xlabel="Longest sight line (m)", xlim=(0, 700), **below)
    los.set(xlabel="Elevation (°)", ylabel="LoS share", ylim=(0, 1))
    by_label = {line.get_label(): line for line in los.lines}
    los.legend(by_label.values(), by_label.keys(), frameon=False, loc="lower right")
    lower.supxlabel(textwrap.fill(credit, 190), size=8)
    figure.savefig(path, dpi=90)
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", metavar="MAP")
    parser.add_argument("--figure", type=Path, help="the PNG to draw, with the first two maps")
    parser.add_argument("--credit", default="", help="the maps' sources, for the figure's foot")
    parser.add_argument("--draws", type=int, default=20, help="cities of each preset")
    options = parser.parse_args(arguments)
    if not 1 <= options.draws <= POINTS:
        parser.error(f"--draws is {options.draws}: it should be 1 to {POINTS}")
    real = []
    for argument in options.maps:
        try:
            real.append(real_row(argument))
        except (OSError, ValueError) as error:
            parser.error(f"{argument}: {error}")
    generated = [generated_row(preset, options.draws) for preset in COLOURS]
    print(table(real, generated))
    if options.figure:
        draw_figure(real, generated, options.credit, options.figure)


if __name__ == "__main__":
    main()
