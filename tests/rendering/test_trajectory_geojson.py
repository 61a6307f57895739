"""Trajectories in longitude and latitude, against pyproj and the maps' own coordinates."""

import json

import gymnasium as gym
import numpy as np
import pytest
from pyproj import Geod, Transformer

import agents
from agents.cli import main
from uav_gym import City, InputError, load_city
from uav_gym.trajectory import RecordTrajectory

TINY = {"episode_steps": 1, "users.count": 4, "uavs.count": 2}
LON, LAT = -73.98, 40.75
GEOD = Geod(ellps="WGS84")


def saved(episode, folder):
    (path,) = episode.save(folder / "paths.geojson")
    kinds = {}
    for feature in json.loads(path.read_text())["features"]:
        place = {"at": np.array(feature["geometry"]["coordinates"])}
        kinds.setdefault(feature["properties"]["kind"], []).append(feature["properties"] | place)
    return kinds


def apart_m(a, b):
    return np.max(GEOD.inv(*np.transpose(a), *np.transpose(b))[2])


def outlines(path, crs):
    """Two low houses at opposite corners, and a tower of 40 m at LON, LAT."""
    into = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * 1e-4
    features = []
    for shift, height in ((-3e-3, 5), (0, 40), (2e-3, 5)):
        ring = np.column_stack(into.transform(*(square + np.array([LON, LAT]) + shift).T))
        shape = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "properties": {"height": height}, "geometry": shape})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"city.file": path, "city.file_options": {"crs": crs, "height_unit": "m"}}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32618", "EPSG:2263"])
def test_a_uav_over_a_tower_in_a_window_lands_on_the_tower(crs, tmp_path):
    window = {"city.size_m": (200, 200), "city.window": (130, 210)}
    config = TINY | outlines(tmp_path / "map.geojson", crs) | window
    env = RecordTrajectory(gym.make("UAVmmWave-v0", config=config))
    env.reset(seed=0)
    city = env.unwrapped.simulator.city
    y, x = (np.argwhere(city.heights == 40).mean(axis=0) + 0.5) * city.cell_m
    env.reset(seed=0, options={"uav_xyz": [[x, y, 60], [10, 10, 70]]})
    env.step(np.zeros(6, np.float32))
    episode = env.trajectory("mine")
    over, other = saved(episode, tmp_path)["uav"]
    assert apart_m(over["at"][0], [LON, LAT]) < city.cell_m
    assert other["altitudes_above_ground_m"] == [70] * len(other["at"])
    assert other["times_s"] == pytest.approx(episode.time_s)


@pytest.mark.parametrize("given", ["file", "city", "heights in place of the file's"])
def test_a_resampled_grid_in_a_projection(given, tmp_path):
    np.save(file := tmp_path / "map.npy", np.pad(np.full((10, 10), 20.0), 45))
    options = {"crs": "EPSG:2154", "corner": (355_000, 6_688_000)}
    config = TINY | {"uavs.battery_j": 1e5, "depot.xy": (30, 40), "city.size_m": None}
    city = load_city(file, cell_m=2, **options)
    if given != "city":
        config |= {"city.file": file, "city.cell_m": 2, "city.file_options": options}
    parts = {"file": None, "city": city}.get(given, City(city.heights[::2, ::2], 4))
    episode = agents.trajectory("random", config=config, city=parts)
    found = saved(episode, tmp_path)
    back = Transformer.from_crs("EPSG:4326", "EPSG:2154", always_xy=True)

    def metres(kind):
        places = np.array([one["at"] for one in found[kind]])
        return np.stack(back.transform(places[..., 0], places[..., 1]), -1) - options["corner"]

    assert metres("uav") == pytest.approx(episode.uav_xyz[..., :2].swapaxes(0, 1), abs=0.01)
    assert metres("user") == pytest.approx(episode.users.xy[-1], abs=0.01)
    assert metres("depot") == pytest.approx(np.array([[30, 40]]), abs=0.01)


@pytest.mark.parametrize(
    "placing",
    [
        {"city.size_m": None},
        {"city.size_m": (400, 300)},
        {"city.size_m": (400, 400), "users.trace_options": {"offset_m": (150, 170)}},
    ],
)
def test_a_generated_city_lies_where_its_trace_does(placing, tmp_path):
    places = np.array([LON, LAT]) + np.random.default_rng(0).uniform(0, 1e-3, (12, 2))
    np.savetxt(trace := tmp_path / "users.csv", places, "%.8f", ",", header="lon,lat", comments="")
    options = {"indoors": "absent"} | placing.get("users.trace_options", {})
    config = TINY | placing | {"users.trace": trace, "users.trace_options": options}
    users = saved(agents.trajectory("hover", config=config), tmp_path)["user"]
    assert apart_m([one["at"] for one in users], places[[one["user"] for one in users]]) < 0.01


def test_a_world_with_no_place_on_earth_is_refused(tmp_path, capsys):
    np.save(file := tmp_path / "map.npy", np.pad(np.full((10, 10), 20.0), 45))
    out = tmp_path / "paths.geojson"
    config = TINY | {"city.file": file, "city.cell_m": 2, "city.size_m": None}
    with pytest.raises(InputError, match=r"map\.npy does not say where it lies"):
        agents.trajectory("hover", config=config).save(out)
    with pytest.raises(SystemExit, match="2"):
        main(["trajectory", "--policy", "hover", "--set", "episode_steps=1", "--out", str(out)])
    assert "this city has none" in capsys.readouterr().err
    assert not out.exists()
