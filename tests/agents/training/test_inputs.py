"""Runs on a map or a trace: separate time ranges, and files that change."""

import json
import os
import warnings

import numpy as np
import pytest

import agents
from tests.agents.training.runs import files, note_resets, record, train
from tests.io.files import save
from uav_gym import InputError

CLOCK = "t,id,x,y\n0,a,0,5\n145,a,145,5\n0,b,9,9\n145,b,9,99\n"  # User a's x is the time.
RANGES = {"training_range_s": [0, 50], "validation_range_s": [50, 95], "range_s": [100, 145]}
GRID = "ncols 3\nnrows 2\nxllcorner 355000\nyllcorner 6688000\ncellsize 50\n0 20 0\n0 0 0\n"


def on_trace(folder, **options):
    trace = save(folder, CLOCK, "trace.csv")
    return {"users.trace": trace, "users.trace_options": options, "city.preset": "open"}


def resume(run, **options):
    return agents.train(out=run, resume=True, eval_episodes=0, progress=False, workers=1, **options)


def test_each_phase_plays_its_own_range_of_a_trace(tmp_path, monkeypatch, no_figures):
    met = note_resets(monkeypatch, lambda world, seed: round(world.state.user_xy[0, 0]))
    run = tmp_path / "run"
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*trace.csv")
        train(run, config=on_trace(tmp_path, **RANGES), eval_episodes=1)
    # An episode lasts 40 s, and these are the times at which they start.
    assert len(set(met["training"])) > 2 and set(met["training"]) <= set(range(11))
    assert set(met["validation"]) == set(met["baselines"]) <= set(range(50, 56))
    assert set(met["scoring"]) == {100}
    met.clear()
    config = record(run)["scenarios"]["small"]
    agents.compare([run], config=config, episodes=1, workers=1, progress=False)
    assert {start for starts in met.values() for start in starts} == {100}


def test_a_trace_without_ranges_warns(tmp_path, no_plot):
    with pytest.warns(UserWarning, match="all replay the same paths"):
        train(tmp_path / "run", config=on_trace(tmp_path), steps=16)


@pytest.mark.parametrize("name", ["map.asc", "map.prj", "trace.csv"])
def test_resuming_refuses_a_file_whose_content_changed(tmp_path, no_plot, name):
    from pyproj import CRS

    config = on_trace(tmp_path, crs="metres", **RANGES)
    config |= {"city.file": save(tmp_path, GRID, "map.asc"), "city.size_m": None}
    save(tmp_path, CRS(2154).to_wkt(), "map.prj")
    run, path = tmp_path / "run", tmp_path / name
    train(run, config=config, steps=16)
    before, content, status = files(run), path.read_bytes(), path.stat()
    path.write_bytes(content.replace(b"9", b"8", 1).replace(b" 20 ", b" 80 "))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(InputError, match=f"{name} has changed since"):
        resume(run, steps=32)
    assert files(run) == before
    path.write_bytes(content)
    resume(run, steps=32)
    assert record(run)["steps_done"] == 32


def test_a_run_without_digests_resumes_with_a_warning_and_gains_them(tmp_path, no_plot):
    run, grid = tmp_path / "run", tmp_path / "map.npy"
    np.save(grid, np.eye(30))
    train(run, config={"city.file": grid, "city.cell_m": 5}, steps=16)
    (run / "inputs.json").unlink()
    with pytest.warns(UserWarning, match="map.npy since it began cannot be seen"):
        resume(run, steps=32)
    assert record(run)["steps_done"] == 32
    np.save(grid, 9 * np.eye(30))
    with pytest.raises(InputError, match="has changed since"):
        resume(run)
    for fields, message in [
        ([], "damaged"),
        ({"format": 1}, "damaged"),
        ({"format": 3}, "reads 1 to 2"),
    ]:
        (run / "inputs.json").write_text(json.dumps(fields))
        with pytest.raises(InputError, match=message):
            resume(run)


def test_a_side_file_that_an_earlier_release_did_not_read_lets_its_run_resume(tmp_path, no_plot):
    run = tmp_path / "run"
    np.save(grid := tmp_path / "map.npy", np.eye(30))
    train(run, config={"city.file": grid, "city.cell_m": 5}, steps=16)
    save(tmp_path, "<PAMDataset><Scale>1</Scale></PAMDataset>", "map.npy.aux.xml")
    with pytest.raises(InputError, match=r"aux\.xml has changed since"):
        resume(run, steps=32)
    inputs = run / "inputs.json"
    inputs.write_text(json.dumps(json.loads(inputs.read_text()) | {"format": 1}))
    with pytest.warns(UserWarning, match=r"aux\.xml is read now"):
        resume(run, steps=32)
    assert record(run)["steps_done"] == 32


def test_a_released_run_on_a_map_resumes_with_its_own_config_and_its_old_walkers(tmp_path):
    run, config = tmp_path / "run", {"city.file": save(tmp_path, GRID, "map.asc")}
    train(run, config=config)
    stored = record(run) | {"format": 1}
    del stored["scenarios"]["small"]["users"]["mobility"]
    (run / "run.json").write_text(json.dumps(stored))
    train(run, config=config, resume=True, steps=2 * stored["steps"])
    assert record(run)["steps_done"] > stored["steps_done"]
    assert record(run)["scenarios"]["small"]["users"]["mobility"] == "waypoint"
