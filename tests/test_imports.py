"""Imports run one way: down the layers below, and never in a circle."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Lowest first. A part may import its own line and those before it.
LAYERS = {
    "uav_gym": [
        "errors atomic_files lazy_names moved",
        "config env_ids",
        "compiled",
        "geometry",
        "models",
        "algorithms",
        "io",
        "settings",
        "simulation",
        "navigation",
        "forecasts",
        "observations",
        "rendering",
        "envs",
        "trajectory",
        "__init__",
    ],
    "agents": [
        "folder_lock versions workers vec_env per_uav_vec_env imports parts",
        "scores",
        "runs",
        "networks",
        "policies",
        "reports",
        "evaluation",
        "training benchmarking",
        "cli",
        "__init__ __main__",
    ],
}
LINES = [(package, line) for package, lines in LAYERS.items() for line in lines]
RANKS = {
    (package, part): rank for rank, (package, line) in enumerate(LINES) for part in line.split()
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for package in LAYERS
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(module, sources):
    """Our modules that a module imports anywhere, inside functions too."""
    for node in ast.walk(ast.parse(sources[module])):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = module.split(".")[: -node.level]  # Empty for an absolute import.
            base = ".".join(filter(None, [*parents, node.module]))
            names = [f"{base}.{alias.name}" for alias in node.names]
            names = [name if file_of(name, sources) else base for name in names]
        else:
            continue
        for name in names:
            if name.partition(".")[0] in LAYERS:
                yield file_of(name, sources) or name


def file_of(name, sources):
    return next((one for one in (name, f"{name}.__init__") if one in sources), None)


def faults(sources):
    graph = {module: set(imports_of(module, sources)) for module in sources}
    ranks = {module: RANKS.get(tuple(module.split(".")[:2])) for module in sources}
    if unplaced := [module for module, rank in ranks.items() if rank is None]:
        return [f"{module} is in no layer" for module in unplaced]
    found = []
    for module, imported in graph.items():
        found += [f"{module} imports {one}, which has no file" for one in imported - ranks.keys()]
        above = [one for one in imported & ranks.keys() if ranks[one] > ranks[module]]
        found += [f"{module} imports {one}, which is above it" for one in above]
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        found.append(f"a circle: {' < '.join(error.args[1])}")
    return found


def test_imports_run_one_way():
    assert faults(SOURCES) == []


@pytest.mark.parametrize(
    ("planted", "fault"),
    [
        ({"uav_gym.errors": "def f():\n    from uav_gym import settings"}, "above it"),
        ({"uav_gym.models.a": "from ..simulation.simulator import Simulator"}, "above it"),
        ({"uav_gym.models.a": "from uav_gym import Config"}, "above it"),
        ({"uav_gym.envs.a": "import agents.workers"}, "above it"),
        ({"agents.cli.a": "from agents.cli import b", "agents.cli.b": "from . import a"}, "circle"),
        ({"agents.cli.a": "from agents.parallel import run_tasks"}, "has no file"),
        ({"agents.unplaced": ""}, "no layer"),
    ],
)
def test_a_planted_import_is_found(planted, fault):
    (found,) = faults(dict.fromkeys(SOURCES, "") | planted)
    assert fault in found
