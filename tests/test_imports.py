"""Imports run one way: down the layers that `pyproject.toml` lists, and never in a circle."""

import subprocess
import sysconfig
from pathlib import Path


def test_imports_run_one_way():
    command = [Path(sysconfig.get_path("scripts"), "lint-imports"), "--no-cache"]
    assert subprocess.run(command, cwd=Path(__file__).parents[1]).returncode == 0
