"""Runs of release be4e1e8 keep their random waypoint users."""

import json
import shutil

import agents
from agents.runs.record import read_record
from tests.release.recordings import EXAMPLES
from tests.release.test_stored import MORE_STEPS, read_json, stored

STORED = stored("0.1.0")


def test_a_run_on_a_map_keeps_random_waypoint(tmp_path):
    record = read_json(STORED / "run-sac/run.json")
    record["scenarios"]["small"]["city"]["file"] = str(EXAMPLES / "district.geojson")
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert read_record(tmp_path).configs()["small"].users.mobility == "waypoint"


def test_a_run_on_a_generated_city_resumes_with_its_config_given_again(tmp_path):
    run = shutil.copytree(STORED / "run-sac", tmp_path / "run")
    options = {"steps": MORE_STEPS["run-sac"], "eval_episodes": 0, "workers": 1, "progress": False}
    agents.train(out=run, resume=True, config={"episode_steps": 20}, **options)
    assert read_record(run).steps_done == MORE_STEPS["run-sac"]
