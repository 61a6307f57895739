"""`uav-gym inspect`: what was understood of a map or a trace, in words and as a picture."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from agents.cli.options import key_values
from uav_gym import City, InputError, load_city, load_trace, make_config
from uav_gym.io.formats import TABLE, detect
from uav_gym.io.maps import box_columns
from uav_gym.io.options import TraceOptions, check_options
from uav_gym.io.scene import load_scene
from uav_gym.io.text import naming
from uav_gym.io.traces.load import trace_format
from uav_gym.models.users.trace_playback import Trace, TraceMobility


def inspect(
    file: Annotated[Path, typer.Argument(help="A map or a trace.")],
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option for reading FILE. May be repeated."),
    ] = None,
    cell_m: Annotated[float | None, typer.Option(help="The side of the map's cells.")] = None,
    city: Annotated[Path | None, typer.Option(help="A map to lay the trace on.")] = None,
    city_option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option for reading --city. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The picture.", show_default="results/FILE.png")
    ] = None,
) -> None:
    """Print what was understood of a map or a trace, and draw it."""
    from uav_gym.rendering.file_preview import describe, draw

    out = out or Path("results") / f"{file.name}.png"
    if out.suffix.lower() != ".png":
        raise InputError(f"--out is {out}: it should end in .png.")
    if city_option and not city:
        raise InputError("--city-option needs --city. For FILE itself, use --option.")
    cell = {} if cell_m is None else {"cell_m": cell_m}
    options = key_values("--option", option, "NAME=VALUE")
    city_options = key_values("--city-option", city_option, "NAME=VALUE")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if city:
            ground, trace = _load_both(file, options, city, city_options | cell)
        else:
            ground, trace = _load_one(file, options | cell)
    for name, value in [*describe(ground, trace), *(("Warning", item.message) for item in caught)]:
        typer.echo(f"{name:<11}{value}")
    draw(out, file.name, ground, trace)
    typer.echo(f"{'Picture':<11}{out}")


def _load_one(file: Path, options: dict[str, Any]) -> tuple[City | None, Trace | None]:
    with naming(file):
        columns = {name: options[name] for name in TraceOptions.model_fields if name in options}
        is_trace = trace_format(file, check_options(TraceOptions, columns))
        is_table = detect(file) == TABLE
        is_boxes = is_table and not columns.keys() - {"crs"} and box_columns.find_header(file)
    if is_boxes:
        return load_city(file, **options), None
    if (is_trace or columns.keys() - {"crs"}) and not (is_table and "cell_m" in options):
        return None, load_trace(file, **options)
    try:
        return load_city(file, **options), None
    except InputError as error:
        if not is_table or "cell_m" in options:
            raise
        raise InputError(
            f"{error}\nIf it is a trace, its header should name x and y or lat and lon. Without a "
            "header, give x_column and y_column by number."
        ) from None


def _load_both(
    file: Path, options: dict[str, Any], city: Path, city_options: dict[str, Any]
) -> tuple[City | None, Trace | None]:
    users = {"trace": file, "trace_options": options}
    settings = {"users": users, "city": {"file": city, "file_options": city_options}}
    scene = load_scene(make_config("paper", settings))
    assert isinstance(scene.mobility, TraceMobility)
    return scene.city, scene.mobility.trace
