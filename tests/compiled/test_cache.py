"""Faults of the kernel cache, on a tiny kernel. Each new `kernel(...)` starts from the disk."""

import errno
import gc
import os
import sys
from types import ModuleType, SimpleNamespace

import numba
import pytest

from uav_gym.compiled import cache, jit


def triple(x):
    return 3 * x


def halve(x):
    return x / 2


triple.__module__ = halve.__module__ = "uav_gym.tiny"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "CACHE_FOLDER", tmp_path)
    monkeypatch.setitem(sys.modules, triple.__module__, ModuleType(triple.__module__))
    return tmp_path


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def call(function=triple, x=5):
    """The answer, and whether the code came from the disk."""
    compiled = jit.kernel(function)
    return compiled(x), bool(compiled.stats.cache_hits)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def test_each_function_and_signature_is_kept_apart():
    for cached in (False, True):
        found = [call(triple, 5), call(triple, 0.5), call(halve, 5)]
        assert found == [(15, cached), (1.5, cached), (2.5, cached)]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: bytes(len(old)), flip_a_bit],
    ids=["empty", "cut short", "zeros", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_mended(damage, folder):
    call()
    for path in files(folder):
        path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [(15, False), (15, True)]


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(folder, capsys):
    call()
    for path in files(folder):  # Unlike permissions, this stops root too.
        path.unlink()
        path.mkdir()
    assert call() == (15, False)
    assert str(folder) in capsys.readouterr().err


def test_a_full_disk_is_named_once_and_stops_nothing(folder, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert [call(triple), call(halve)] == [(15, False), (2.5, False)]
    assert capsys.readouterr().err.count(f"{folder} (No space left on device)") == 1
    assert files(folder) == []


def test_code_for_another_version_of_numba_is_not_loaded(monkeypatch):
    call()
    monkeypatch.setattr("numba.__version__", "0.0")
    assert call() == (15, False)


def test_a_kernel_whose_changes_the_cache_cannot_see_is_not_kept(folder):
    def times(factor):
        def scale(x):
            return factor * x

        scale.__module__ = triple.__module__
        return scale

    assert [call(times(2)), call(times(4)), call(lambda x: x)] == [
        (10, False),
        (20, False),
        (5, False),
    ]
    assert files(folder) == []


def test_paths_leave_room_under_the_limit_of_windows(folder):
    call()
    assert 0 < max(len(str(path.relative_to(folder))) for path in files(folder)) <= 20


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was_even_if_it_fails(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        assert jit.kernel(triple)(2) == 6
        assert gc.isenabled() == collecting
        with pytest.raises(numba.TypingError):
            jit.kernel(halve)("text")
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_a_folder_that_refuses_files_is_tried_once_even_on_windows(folder, monkeypatch):
    refused, real_open = [], os.open

    def guarded_open(path, *rest, **options):
        if not str(path).startswith(str(folder / "locked")):
            return real_open(path, *rest, **options)
        refused.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder / "locked"))
    monkeypatch.setattr(cache, "_PACKAGE", folder)
    monkeypatch.setattr(os, "open", guarded_open)
    monkeypatch.setattr("tempfile._os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert cache.cache_folder() == folder / "__pycache__" / "kernels"
    assert len(refused) == 1 and files(folder) == []
