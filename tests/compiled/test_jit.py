"""What only a fresh process can show: the imports, and the cache of compiled kernels."""

import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uav_gym
from uav_gym.compiled import cache as kernel_cache

PACKAGE = Path(uav_gym.__file__).parent
ONE_KERNEL = "import uav_gym; print(uav_gym.associate('priority', [[1, 2]], [0], [1, 1]))"


def run(code, folder, **variables):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=kept | variables if variables else None,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


@pytest.fixture
def read_only_install(tmp_path):
    """A file in the place of each cache folder stops root as well, which permissions would not."""
    copy = shutil.copytree(PACKAGE, tmp_path / "uav_gym", ignore=shutil.ignore_patterns("__pyc*"))
    for module in list(copy.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    return tmp_path


def test_the_environment_imports_neither_torch_nor_agents():
    code = (
        "import sys, gymnasium; env = gymnasium.make('uav_gym:UAVmmWave-v0', scenario='small'); "
        "env.reset(); env.step(env.action_space.sample()); "
        "print({'torch', 'agents', 'stable_baselines3'} & set(sys.modules))"
    )
    assert run(code, PACKAGE.parent)[0] == "set()"


# Each compiled function leaves a variable, named after it, in the kernels that it is linked into.
LIST_COMPILED = """
import gc, re, gymnasium, numba
env = gymnasium.make("uav_gym:UAVmmWave-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
for kernel in gc.get_objects():
    if issubclass(type(kernel), numba.core.dispatcher.Dispatcher):
        for compiled in kernel.overloads.values():
            for variable in compiled.library._get_module_for_linking().global_variables:
                if found := re.match(r"_ZN08NumbaEnv7uav_gym(\\w+?)B\\d", variable.name):
                    print(re.sub(r"\\d+", ".", found[1]))
"""
KERNELS_OF_OPTIONS = {
    "queues": ["models.users.traffic", "simulation.slots.accounts.refill_queues"],
    "separation": ["models.flight.separation"],
    "depot": ["observations.engineered.control_probes.reserve", "navigation.legs"],
    "streets": ["models.users.street_walk", "models.users.street_trips", "geometry.street_routes"],
    "irregular cities": ["geometry.irregular"],
    "reflections": ["models.radio.reflections"],
    "interference": [
        "models.radio.interference.coupling",
        "simulation.slots.transmission.interfere",
    ],
    "antennas and bodies": ["models.radio.link_detail", "models.radio.channel.share_behind_bodies"],
    "moves": ["navigation.moves"],
    "other rules": ["algorithms.transport", "algorithms.greedy.by_strength"],
}


def test_a_default_step_compiles_no_kernel_of_an_option():
    compiled = {name[1:] for name in run(LIST_COMPILED, PACKAGE.parent)[0].split()}
    assert {"simulation.slots.play.play_slots", "algorithms.greedy.best_uav"} <= compiled
    for option, places in KERNELS_OF_OPTIONS.items():
        for place in places:
            assert pkgutil.resolve_name(f"uav_gym.{place}")
            assert not [name for name in compiled if name.startswith(place)], option


def test_a_read_only_install_compiles_once_into_the_users_cache(read_only_install):
    cache = read_only_install / "cache"
    first, second = (run(ONE_KERNEL, cache.parent, XDG_CACHE_HOME=str(cache)) for _ in range(2))
    assert first[0] == second[0] == "[1]"
    assert first[1].count("compiling") == 1
    assert second[1] == ""
    assert list(cache.rglob("*.nbc"))


def test_it_runs_where_no_cache_can_be_written(read_only_install):
    blocked = read_only_install / "uav_gym" / "__pycache__"
    answer, notice = run(ONE_KERNEL, read_only_install, XDG_CACHE_HOME=str(blocked))
    assert answer == "[1]"
    assert "no cache" in notice


@pytest.mark.parametrize(
    ("edited", "recompiles"),
    [("step", True), ("models/law", True), ("models/columns", True), ("other", False)],
)
def test_an_edit_recompiles_the_kernels_that_import_it(edited, recompiles, tmp_path, monkeypatch):
    tmp_path /= "uav_gym"
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(kernel_cache, "_read", kernel_cache._read.__wrapped__)
    (tmp_path / "models").mkdir(parents=True)
    (tmp_path / "step.py").write_text("from uav_gym.models import (\n    law,\n)\n")
    (tmp_path / "models/law.py").write_text("from uav_gym.models.columns import BITS\n")
    before = kernel_cache.source_digest("uav_gym.step")
    with (tmp_path / f"{edited}.py").open("a") as file:
        file.write("BITS = 2\n")
    assert (kernel_cache.source_digest("uav_gym.step") != before) == recompiles


def test_without_the_compiler_the_package_imports_and_says_why_it_cannot_run():
    code = (
        "import gymnasium, uav_gym\n"
        "try: gymnasium.make('UAVmmWave-v0', scenario='small').reset()\n"
        "except uav_gym.InputError as error: print(error)"
    )
    assert "NUMBA_DISABLE_JIT is set" in run(code, PACKAGE.parent, NUMBA_DISABLE_JIT="1")[0]
