import errno
import os
import time
from pathlib import Path

import pytest

from uav_gym.atomic_files import replacing, write_text


@pytest.fixture
def target(tmp_path):
    (tmp_path / "table.csv").write_text("old")
    return tmp_path / "table.csv"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def block(monkeypatch, seconds):
    """As Windows does while a reader has the file open, on a clock that only sleeping moves."""
    slept, replace = [], Path.replace

    def blocked(source, destination):
        if sum(slept) < seconds:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), 5, destination)
        return replace(source, destination)

    monkeypatch.setattr(time, "sleep", slept.append)
    monkeypatch.setattr(Path, "replace", blocked)


def test_an_interrupted_write_leaves_the_old_file_and_no_other(target):
    with pytest.raises(KeyboardInterrupt), replacing(target) as scratch:
        scratch.write_text("ne")
        raise KeyboardInterrupt
    assert contents(target.parent) == {"table.csv": "old"}


def test_a_replace_waits_for_a_reader(target, monkeypatch):
    block(monkeypatch, seconds=1)
    write_text(target, "new")
    assert contents(target.parent) == {"table.csv": "new"}


def test_a_reader_that_stays_is_reported(target, monkeypatch):
    block(monkeypatch, seconds=60)
    with pytest.raises(PermissionError, match="another program has the file open") as caught:
        write_text(target, "new")
    assert caught.value.filename == str(target)
    assert contents(target.parent) == {"table.csv": "old"}


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_is_reported_with_the_path(number, target):
    with pytest.raises(OSError) as caught, replacing(target) as scratch:
        scratch.write_text("ne")
        raise OSError(number, os.strerror(number))
    assert (caught.value.errno, caught.value.filename) == (number, str(target))
    assert contents(target.parent) == {"table.csv": "old"}


def test_an_error_about_another_file_keeps_that_name(target):
    with pytest.raises(FileNotFoundError, match="absent"), replacing(target):
        target.with_name("absent").read_text()
