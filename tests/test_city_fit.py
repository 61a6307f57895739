"""The statistics that the irregular city is fitted by, on a street worked on paper."""

import numpy as np
import pytest
from PIL import Image

from benchmarks import city_fit
from benchmarks.city_statistics import ELEVATIONS_DEG, measure
from uav_gym import City


def canyon():
    """One street, 20 m wide and 400 m long, between walls that are 20 m above the eye."""
    heights = np.full((200, 400), 21.5)
    heights[90:110] = 0
    return heights


def test_a_canyon_has_its_width_length_and_line_of_sight():
    found = measure(City(canyon()), 1000, np.random.default_rng(0))
    assert found.built_share == pytest.approx(0.9)
    assert found.mean_height_m == 21.5
    assert np.all(found.width_m == 20)
    assert np.all(found.sight_m == 400)
    # A ray clears the wall if that is further than 20 m |sin bearing| / tan elevation.
    sines = np.sin(np.linspace(0, np.pi / 2, 1000))
    expected = np.maximum(1 - sines / np.tan(np.radians(ELEVATIONS_DEG))[:, None], 0).mean(axis=1)
    assert found.los_share == pytest.approx(expected, abs=0.04)


def test_a_blank_margin_counts_only_near_the_buildings():
    found = measure(City(np.pad(canyon(), ((200, 200), (0, 0)))), 10, np.random.default_rng(0))
    assert found.built_share == pytest.approx(180 / (200 + 2 * 30))


def test_the_command_prints_the_table_and_draws_the_figure(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(city_fit, "POINTS", 20)
    np.savez(tmp_path / "a.npz", heights=canyon())
    figure = tmp_path / "fit.png"
    city_fit.main([f"{tmp_path}/a.npz:cell_m=2:name=Canyon", "--draws=1", f"--figure={figure}"])
    assert "| Canyon | 0.90 | 40 m | 800 m | 22 m |" in capsys.readouterr().out
    assert Image.open(figure).width > 1000
