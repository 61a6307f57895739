"""The module paths and names of earlier releases, and where each is now."""

import sys
from collections import defaultdict
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from uav_gym.lazy_names import add_lazy_names

# A module, or `module:name` for a name that has left a module which is still there.
MOVED = {
    "agents.evaluation.lineup": "agents.evaluation.policy_list",
    "agents.evaluation.metrics": "agents.scores.metrics",
    "agents.evaluation.outputs": "agents.reports.result_files",
    "agents.evaluation.plots": "agents.reports.figures",
    "agents.evaluation.report": "agents.reports.html_page",
    "agents.evaluation.statistics": "agents.scores.bootstrap",
    "agents.evaluation.tables": "agents.reports.terminal",
    "agents.evaluation.world": "agents.evaluation.env_setup",
    "agents.parallel": "agents.workers",
    "agents.training.actor": "agents.networks.row_actor",
    "agents.training.agent": "agents.policies.trained",
    "agents.training.algorithms": "agents.networks.sb3_models",
    "agents.training.association_defaults": "agents.runs.association_defaults",
    "agents.training.association_networks": "agents.networks.per_user",
    "agents.training.choice": "agents.networks.probe_choice",
    "agents.training.curve": "agents.runs.curve",
    "agents.training.defaults": "agents.runs.placement_defaults",
    "agents.training.folder": "agents.runs.folder",
    "agents.training.hyper": "agents.runs.hyperparameters",
    "agents.training.networks": "agents.networks.per_uav",
    "agents.training.plan": "agents.training.preparation",
    "agents.training.plot": "agents.reports.learning_curve",
    "agents.training.policies": "agents.networks.sb3_policies",
    "agents.training.problems": "agents.runs.env_profiles",
    "agents.training.record": "agents.runs.record",
    "agents.training.replay": "agents.runs.replay_buffer",
    "agents.training.report": "agents.training.final_scoring",
    "agents.training.seeds": "agents.runs.seeds",
    "agents.training.weights": "agents.runs.weights",
    "uav_gym.algorithms.search": "uav_gym.planning.annealing",
    "uav_gym.baton": "uav_gym.envs.threads",
    "uav_gym.choosing": "uav_gym.slots.association",
    "uav_gym.envs.crew": "uav_gym.envs.threads",
    "uav_gym.envs.features": "uav_gym.observations.features",
    "uav_gym.envs.maps": "uav_gym.observations.maps",
    "uav_gym.envs.observations": "uav_gym.observations.interface",
    "uav_gym.envs.offers": "uav_gym.observations.association",
    "uav_gym.envs.parallel": "uav_gym.envs.multi_agent",
    "uav_gym.envs.probes": "uav_gym.observations.probes",
    "uav_gym.envs.users": "uav_gym.observations.users",
    "uav_gym.io.atomic": "uav_gym.atomic_files",
    "uav_gym.io.cities": "uav_gym.io.maps.load",
    "uav_gym.io.clock": "uav_gym.io.traces.time_columns",
    "uav_gym.io.footprints": "uav_gym.io.maps.footprints",
    "uav_gym.io.geo": "uav_gym.io.coordinates",
    "uav_gym.io.geojson": "uav_gym.io.maps.geojson",
    "uav_gym.io.grids": "uav_gym.io.maps.raster_files",
    "uav_gym.io.levelling": "uav_gym.io.maps.levelling",
    "uav_gym.io.markup": "uav_gym.io.xml_stream",
    "uav_gym.io.movements": "uav_gym.io.traces.simulator_formats",
    "uav_gym.io.osm": "uav_gym.io.maps.osm",
    "uav_gym.io.preview": "uav_gym.rendering.file_preview",
    "uav_gym.io.rasters": "uav_gym.io.maps.rasters",
    "uav_gym.io.records": "uav_gym.io.traces.records",
    "uav_gym.io.settings": "uav_gym.io.config_files",
    "uav_gym.io.tables": "uav_gym.io.traces.tables",
    "uav_gym.io.tags": "uav_gym.io.maps.tags",
    "uav_gym.io.traces:load_trace": "uav_gym.io.traces.load:load_trace",
    "uav_gym.jit": "uav_gym.compiled.jit",
    "uav_gym.lanes": "uav_gym.compiled.simd",
    "uav_gym.models.city": "uav_gym.geometry.city",
    "uav_gym.models.districts": "uav_gym.geometry.generators",
    "uav_gym.models.draws": "uav_gym.compiled.counter_random",
    "uav_gym.models.forecast": "uav_gym.planning.forecast",
    "uav_gym.models.grid": "uav_gym.geometry.height_grid",
    "uav_gym.models.neighbours": "uav_gym.geometry.spatial_order",
    "uav_gym.models.perches": "uav_gym.planning.perches",
    "uav_gym.models.replay": "uav_gym.models.trace_playback",
    "uav_gym.models.skyline": "uav_gym.geometry.ray_casting",
    "uav_gym.placement": "uav_gym.planning.cluster_targets",
    "uav_gym.scenarios:make_config": "uav_gym.settings:make_config",
    "uav_gym.slots:play_slots": "uav_gym.slots.play:play_slots",
}


def keep_old_names(package: str) -> None:
    """Make what has moved within a top-level package importable under its old name too."""
    if not any(isinstance(finder, _MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(_MovedModules())
    by_owner: dict[str, dict[str, str]] = defaultdict(dict)
    for old, new in MOVED.items():
        owner, _, name = old.rpartition(":" if ":" in old else ".")
        if owner.partition(".")[0] == package:
            by_owner[owner][name] = new
    for owner, names in by_owner.items():
        add_lazy_names(import_module(owner), names)


class _MovedModules:
    """An import finder and loader that gives the very module, so nothing is defined twice."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """None has Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
