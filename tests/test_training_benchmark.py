"""The benchmark of training reads the right figures from a run. No time is asserted."""

import sys

import pytest

from benchmarks import training

# Stands for `uav-gym train`: 7 s to start, and then a step takes as many seconds as it is told.
TRAINER = """
import pathlib, sys
assert "--quiet" in sys.argv and sys.argv[-2:] == ["--workers", "1"]
steps = int(sys.argv[-3].removeprefix("--steps="))
pathlib.Path("run").mkdir()
rows = ["steps,seconds", "0,7", "1,7.1", f"{steps},{7 + steps * SECONDS}"]
pathlib.Path("run/curve.csv").write_text("\\n".join(rows))
"""


def test_each_checkout_runs_its_own_code_and_the_start_does_not_count(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, seconds in ("old", "0.004"), ("new", "0.0025"):
        (package := tmp_path / name / "agents").mkdir(parents=True)
        (package / "__init__.py").touch()
        (package / "__main__.py").write_text(TRAINER.replace("SECONDS", seconds))
    monkeypatch.setattr(sys, "argv", ["", "old", "new", "--rounds", "1", "--workers", "1"])
    training.main()
    assert capsys.readouterr().out.splitlines() == [
        "old: 250 steps a second, 1.00 times the first",
        "new: 400 steps a second, 1.60 times the first",
    ]


def test_a_side_that_is_no_checkout_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path)])
    with pytest.raises(SystemExit):
        training.main()
    assert "neither a checkout" in capsys.readouterr().err
