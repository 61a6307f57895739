"""The check against a ray tracer, on a folder of links whose answers are known."""

import numpy as np
import pytest

from benchmarks import ray_traced
from tests.reference import geometry, reflections
from tests.worlds import rough_city
from uav_gym.models.radio.reflections import FIT


def write_city(folder, name, seed):
    """A tracer whose blocked links follow the reference law, and which errs on 3 links of 600."""
    city, rng = rough_city(seed, (150, 150), blocks=700), np.random.default_rng(seed)
    user_xy, uav_xyz = rng.uniform(0, 150, (150, 2)), rng.uniform(25, (150, 150, 60), (4, 3))
    users = np.repeat(np.column_stack([user_xy, np.full(150, 1.5)]), 4, axis=0)
    uavs = np.tile(uav_xyz, (150, 1))
    los = geometry.line_of_sight(city, users, uavs)
    los[np.flatnonzero(~los)[:3]] = True
    excess_db = reflections.excess_db(city, user_xy, 1.5, uav_xyz).ravel()
    arrays = {"user_xyz": users, "uav_xyz": uavs, "los": los}
    for band, intercept_db in {"73ghz": 69.8, "28ghz": 61.4}.items():
        gain_db = -intercept_db - 20 * np.log10(np.linalg.norm(users - uavs, axis=1))
        arrays[f"direct_db_{band}"] = np.where(los, gain_db + 0.25, -np.inf)
        arrays[f"total_db_{band}"] = gain_db - np.where(los, 0, excess_db)
    np.savez(folder / f"{name}_heights.npz", heights=city.heights)
    np.savez(folder / f"{name}_links.npz", **arrays)
    return np.isinf(excess_db[~los]).mean()


def test_the_command_reports_what_the_folder_holds(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(ray_traced, "RESAMPLES", 5)
    dark = [write_city(tmp_path, name, seed) for seed, name in enumerate("ab")]
    ray_traced.main([str(tmp_path)])
    out = capsys.readouterr().out
    assert "| Line of sight agrees | 99.5% | 99.5% |" in out
    assert "| 0.25 dB; 0.25 dB | 0.25 dB; 0.25 dB |" in out
    assert f"| Blocked links with no path | {dark[0]:.1%} | {dark[1]:.1%} |" in out
    assert "| 73 GHz, AUC: model; distance alone | 1.000; 0." in out
    fit = ray_traced.fit_law([ray_traced.read_city(tmp_path, name) for name in "ab"])
    assert fit == pytest.approx(FIT, rel=0.05)


def test_the_auc_counts_a_tie_as_half():
    score, truth = np.array([-np.inf, -np.inf, 1, 2]), np.array([False, True, False, True])
    assert ray_traced.auc(score, truth) == (0.5 + 0 + 1 + 1) / 4


def test_a_folder_of_something_else_is_refused(tmp_path, capsys):
    for message in ("should hold NAME_links.npz", "a_heights.npz should hold the arrays heights"):
        with pytest.raises(SystemExit):
            ray_traced.main([str(tmp_path)])
        assert message in capsys.readouterr().err
        (tmp_path / "a_links.npz").write_text("")
