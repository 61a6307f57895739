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
    "agents.networks.discrete": "agents.networks.move_scorer",
    "agents.networks.row_actor": "agents.networks.actors",
    "agents.policies.action_kinds": "uav_gym.actions.interface",
    "agents.parallel": "agents.workers",
    "agents.policies.flight_rule": "agents.policies.greedy_rules",
    "agents.training.actor": "agents.networks.actors",
    "agents.training.agent": "agents.policies.trained",
    "agents.training.algorithms": "agents.networks.sb3_models",
    "agents.training.association_networks": "agents.networks.per_user",
    "agents.training.choice": "agents.networks.probe_choice",
    "agents.training.defaults": "agents.runs.placement_defaults",
    "agents.training.hyper": "agents.runs.hyperparameters",
    "agents.training.networks": "agents.networks.per_uav",
    "agents.training.plan": "agents.training.preparation",
    "agents.training.plot": "agents.reports.learning_curve",
    "agents.training.policies": "agents.networks.sb3_policies",
    "agents.training.problems": "agents.runs.env_profiles",
    "agents.training.replay": "agents.runs.replay_buffer",
    "agents.training.report": "agents.training.final_scoring",
    "uav_gym.algorithms.search": "agents.policies.search.annealing",
    "uav_gym.baton": "uav_gym.envs.threads",
    "uav_gym.choosing": "uav_gym.simulation.slots.association",
    "uav_gym.config.scenarios:make_config": "uav_gym.settings:make_config",
    "uav_gym.envs.actions": "uav_gym.actions.checks",
    "uav_gym.envs.discrete_actions": "uav_gym.actions.moves",
    "uav_gym.envs.crew": "uav_gym.envs.threads",
    "uav_gym.envs.observations": "uav_gym.observations.interface",
    "uav_gym.envs.offers": "uav_gym.observations.engineered.association",
    "uav_gym.envs.parallel": "uav_gym.envs.multi_agent",
    "uav_gym.envs.pending_actions": "uav_gym.envs.announcements",
    "uav_gym.envs.wrapper_chain": "agents.policies.wrappers",
    "uav_gym.io.atomic": "uav_gym.atomic_files",
    "uav_gym.io.cities": "uav_gym.io.maps.load",
    "uav_gym.io.clock": "uav_gym.io.traces.time_columns",
    "uav_gym.io.geo": "uav_gym.io.coordinates",
    "uav_gym.io.grids": "uav_gym.io.maps.raster_files",
    "uav_gym.io.markup": "uav_gym.io.xml_stream",
    "uav_gym.io.movements": "uav_gym.io.traces.simulator_formats",
    "uav_gym.io.preview": "uav_gym.rendering.file_preview",
    "uav_gym.io.settings": "uav_gym.io.config_files",
    "uav_gym.io.traces:load_trace": "uav_gym.io.traces.load:load_trace",
    "uav_gym.jit": "uav_gym.compiled.jit",
    "uav_gym.lanes": "uav_gym.compiled.simd",
    "uav_gym.models.city": "uav_gym.geometry.city",
    "uav_gym.models.districts": "uav_gym.geometry.generators",
    "uav_gym.models.draws": "uav_gym.compiled.counter_random",
    "uav_gym.models.flight_control": "uav_gym.models.flight.control",
    "uav_gym.models.forecast": "uav_gym.forecasts.users",
    "uav_gym.models.grid": "uav_gym.geometry.height_grid",
    "uav_gym.models.neighbours": "uav_gym.geometry.spatial_order",
    "uav_gym.models.perches": "uav_gym.forecasts.viewpoints",
    "uav_gym.models.replay": "uav_gym.models.users.trace_playback",
    "uav_gym.models.skyline": "uav_gym.geometry.ray_casting",
    "uav_gym.placement": "uav_gym.navigation.cluster_targets",
    "uav_gym.planning.actions": "uav_gym.navigation.steering",
    "uav_gym.planning.fluid": "uav_gym.forecasts.fluid",
    "uav_gym.planning.forecast": "uav_gym.forecasts.users",
    "uav_gym.planning.gatherings": "uav_gym.forecasts.demand_clusters",
    "uav_gym.planning.perches": "uav_gym.forecasts.viewpoints",
    "uav_gym.slots.opening": "uav_gym.simulation.slots.association",
    "uav_gym.slots:play_slots": "uav_gym.simulation.slots.play:play_slots",
}
# Modules that kept their names, by their old package and their new one.
_REPACKAGED = {
    ("agents.training", "agents.runs"): "association_defaults curve folder record seeds weights",
    ("uav_gym", "uav_gym.config"): "scenarios tasks",
    ("uav_gym", "uav_gym.simulation"): "metrics simulator state",
    ("uav_gym.envs", "uav_gym.observations"): "maps users",
    ("uav_gym.envs", "uav_gym.observations.engineered"): "features probes",
    ("uav_gym.io", "uav_gym.io.maps"): "footprints geojson levelling osm rasters tags",
    ("uav_gym.io", "uav_gym.io.traces"): "records tables",
    ("uav_gym.models", "uav_gym.models.flight"): "depot energy schedule separation",
    ("uav_gym.models", "uav_gym.models.radio"): (
        "channel downlink interference link_detail links loss_table presets reflections shadowing"
    ),
    ("uav_gym.models", "uav_gym.models.users"): (
        "mobility priority street_trips street_walk trace_playback traffic waypoint"
    ),
    ("uav_gym.observations", "uav_gym.forecasts"): "flight_findings flight_probes",
    ("uav_gym.observations", "uav_gym.observations.engineered"): (
        "association control_probes control_rows features flights probes"
    ),
    ("uav_gym.planning", "agents.policies.search"): (
        "annealing districts next_paths path_changes path_problem path_search stops"
    ),
    ("uav_gym.planning", "uav_gym.navigation"): (
        "choices cluster_targets first_legs giving_way home legs moves pad_turns road_map routes"
    ),
    ("uav_gym.slots", "uav_gym.simulation.slots"): "accounts association data play transmission",
}
MOVED |= {
    f"{old}.{name}": f"{new}.{name}"
    for (old, new), names in _REPACKAGED.items()
    for name in names.split()
}
# Packages that are gone. Each imports as one that holds nothing but its names in `MOVED`.
EMPTIED = ("uav_gym.planning", "uav_gym.slots")


def keep_old_names(package: str) -> None:
    """Make what has moved within a top-level package importable under its old name too."""
    if not any(isinstance(finder, _MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(_MovedModules())
    by_owner: dict[str, dict[str, str]] = defaultdict(dict)
    for old, new in (MOVED | {name: name for name in EMPTIED}).items():
        owner, _, name = old.rpartition(":" if ":" in old else ".")
        if owner.partition(".")[0] == package:
            by_owner[owner][name] = new
    for owner, names in by_owner.items():
        add_lazy_names(import_module(owner), names)


class _MovedModules:
    """An import finder and loader that gives the very module, so nothing is defined twice."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        known = name in MOVED or name in EMPTIED
        return ModuleSpec(name, loader, is_package=name in EMPTIED) if known else None

    def create_module(self, spec: ModuleSpec) -> None:
        """None has Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])
