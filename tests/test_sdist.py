"""The source distribution holds all that its Makefile and its tests use."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ["agents", "benchmarks", "docs", "examples", "tests", "uav_gym"]
FILES = [
    *("CHANGELOG.md", "CITATION.cff", "LICENSE", "MANIFEST.in", "Makefile", "README.md"),
    *("constraints.txt", "pyproject.toml", "train.py"),
]


def test_the_sdist_holds_every_source_file_and_no_cache(tmp_path):
    source = tmp_path / "source"
    for name in FOLDERS:
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in FILES:
        shutil.copy(ROOT / name, source)
    files = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    (source / "tests/__pycache__").mkdir()
    for cached in ["worlds.pyc", "worlds.nbi", "worlds.nbc"]:
        (source / "tests/__pycache__" / cached).touch()

    build = "from setuptools.build_meta import build_sdist; build_sdist('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        packed = {member.name.partition("/")[2] for member in archive if member.isfile()}
    assert files - packed == set()
    assert not [name for name in packed if "__pycache__" in name]
