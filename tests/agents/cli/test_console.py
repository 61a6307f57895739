"""The command line on a full disk, and on the consoles of Windows."""

import errno
import io
import re
import sys
from pathlib import Path

import pytest

from agents.cli import main

TINY = ["--scenario", "small", "--set", "episode_steps=1", "--workers", "1", "--quiet"]
SWEEP = ["sweep", "users.count", "5", "--policies", "hover", "--metrics", "reward"]


def status(arguments):
    with pytest.raises(SystemExit) as ended:
        main(arguments)
    return ended.value.code


def test_a_full_disk_is_reported_with_the_path(tmp_path, monkeypatch, capsys):
    write = Path.write_bytes

    def full(path, content):
        if tmp_path in path.parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    assert status([*SWEEP, *TINY, "--episodes", "1", "--out", str(tmp_path)]) == 2
    assert f"{tmp_path / 'episodes.csv'}: No space left on device." in capsys.readouterr().err


@pytest.mark.parametrize("errors", ["strict", "surrogateescape"])
def test_a_cp1252_console_gets_the_result(errors, tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", errors, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    assert status([*SWEEP, *TINY, "--episodes", "1", "--out", str(tmp_path / "Łódź")]) == 0
    assert status(["train", "--help"]) == 0
    shown = console.buffer.getvalue().decode("cp1252")
    assert "hover" in shown and r"\u0141ód\u017a" in shown and "--resume" in shown


def test_the_readme_has_no_command_that_cmd_exe_would_misread():
    """It takes single quotes and what follows a # as parts of the arguments."""
    readme = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
    commands = "".join(re.findall(r"(?ms)^```(?:sh|console)\n(.*?)^```", readme))
    assert "pip install" in commands
    assert not set("'#`") & set(commands)
