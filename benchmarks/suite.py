"""The figures, and the target of each."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from benchmarks import breakdown, files, memory, optimality
from benchmarks import workloads as w
from benchmarks.turns import median_seconds
from tests.worlds import ALL_OPTIONS, DETAIL, EVERY_OPTION
from uav_gym import make_config
from uav_gym.envs.threads import usable_cores

WORLDS = 16
CONTROL = {"uavs.timed_flight": True, "traffic.model": "files"}
NETWORK = {"stations.count": 4, "backhaul.enabled": True}
REFLECT = {"radio.reflections": True}
FIRST_STEP = (
    f"import gymnasium; env = gymnasium.make({w.ENV_ID!r}); env.reset(seed=0); "
    "env.step(env.action_space.sample())"
)


class Options(NamedTuple):
    peer_python: Path | None
    cities: list[Path]
    rounds: int
    long_steps: int


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    seconds: float | None = None  # of the thing named
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.least is not None:
            return self.value >= self.least
        return None if self.most is None else self.value <= self.most


class Ratio(NamedTuple):
    """A figure that is `scale` times one workload's median seconds over another's."""

    name: str
    unit: str
    over: w.Workload | None  # None stands for one second.
    under: w.Workload
    scale: float = 1.0
    least: float | None = None
    most: float | None = None
    names_under: bool = False

    def figure(self, medians: dict[w.Workload, float]) -> Figure:
        over, under = medians[self.over] if self.over else 1.0, medians[self.under]
        seconds = under if self.names_under or self.over is None else over
        value = self.scale * over / under
        return Figure(self.name, value, self.unit, seconds, self.least, self.most)


def ratios(options: Options) -> dict[str, list[Ratio]]:
    """The timed figures by group. A workload starts only when it is first asked for a round."""
    step, bare, slots = w.step(), w.step(resets=False), make_config().slots_per_step

    def cost(name: str, workload: w.Workload, most: float | None) -> Ratio:
        return Ratio(name, "steps", workload, step, most=most)

    def window(city: Path, where: str) -> Ratio:
        config = {"city": {"file": city, "size_m": 300, "window": where}}
        return cost(f"step in {city.name}, {where} 300 m", w.step(config=config), 4)

    def slower(name: str, slot: w.Workload, least: float | None) -> Ratio:
        return Ratio(name, "of our slots", slot, step, slots, least)

    def networked(scenario: str, episodes: int, default: w.Workload) -> Ratio:
        name = f"step of {scenario} with 4 stations and the backhaul"
        workload = w.step(episodes, scenario=scenario, config=NETWORK)
        return Ratio(name, f"steps of {scenario}", workload, default, most=1.6)

    large = w.step(1, scenario="large")
    peer, cores = options.peer_python, min(usable_cores(), WORLDS)
    libraries = w.process("import gymnasium, numba, scipy.optimize")
    return {
        "step": [
            Ratio("step of scenario paper", "slots/s", None, step, slots),
            Ratio("bare step: resets left out", "steps/s", None, bare),
        ],
        "peer": [slower("slot of mobile-env", w.peer_slot(peer), 2000)] if peer else [],
        "reference": [slower("slot of the plain reference", w.reference_slot(), None)],
        "vector": [
            Ratio(
                f"step among {WORLDS} worlds on {cores} cores",
                "x the rate of one",
                step,
                w.vector_step(WORLDS),
                least=1.7 if cores > 1 else None,
                names_under=True,
            )
        ],
        "reset": [Ratio("reset", "bare steps", w.reset(), bare, most=5)],
        "decision": [Ratio("decision of paper", "bare steps", w.decision("paper"), bare, most=5)],
        "rules": [
            cost(f"step under rule {rule}", w.step(association=rule), 5)
            for rule in ("optimal", "max-throughput")
        ],
        "large": [cost("step of scenario large", large, 100)],
        "options": [cost("step with all physics options", w.step(config=ALL_OPTIONS), 4)],
        "radio": [
            cost("step with antenna, bodies and modem", w.step(config=DETAIL), 1.3),
            cost("step with every radio option", w.step(config=EVERY_OPTION | REFLECT), 5),
        ],
        "control": [cost("step in timed flight with files", w.step(config=CONTROL), 2.5)],
        "network": [networked("paper", w.EPISODES, step), networked("large", 1, large)],
        "cities": [window(city, at) for city in options.cities for at in ("centre", "random")],
        "render": [Ratio("frame", "frames/s", None, w.frame(), least=15)],
        "startup": [
            Ratio(
                "import, make and step, cached",
                "x importing the libraries",
                w.process(FIRST_STEP),
                libraries,
                most=2,
            )
        ],
    }


def interleave(chosen: list[Ratio], rounds: int, tell: Callable[[str], object]) -> list[Figure]:
    """The figures of workloads that take turns."""
    workloads = [each for ratio in chosen for each in (ratio.under, ratio.over) if each]
    medians = median_seconds(workloads, rounds, tell)
    return [ratio.figure(medians) for ratio in chosen]


def _memory(options: Options) -> Iterator[Figure]:
    subprocess.run([sys.executable, "-c", FIRST_STEP], cwd=w.ROOT, check=True)  # Fills the cache.
    yield Figure("peak memory of large", memory.afresh(memory.peak, "large"), "MB", most=1000)
    yield Figure("each further world", memory.afresh(memory.further_world, 64), "MB", most=2)
    grown = memory.afresh(memory.growth, options.long_steps)
    yield Figure(f"growth over {options.long_steps:,} steps", grown, "MB", most=2)


def _compile(options: Options) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as empty:
        variables, start = os.environ | {"NUMBA_CACHE_DIR": empty}, perf_counter()
        subprocess.run([sys.executable, "-c", FIRST_STEP], cwd=w.ROOT, env=variables, check=True)
        yield Figure("import, compile, make and step", perf_counter() - start, "s", most=20)


def _breakdown(options: Options) -> Iterator[Figure]:
    parts = breakdown.measure(options.rounds * w.EPISODES)
    for part, seconds in parts.items():
        yield Figure(part, 100 * seconds / sum(parts.values()), "% of a step", seconds)


def _files(options: Options) -> Iterator[Figure]:
    for name, costs in files.measure().items():
        ratio, large = costs["ratio"], f"{name}, {costs['ratio']['file_mb']:.1f} x the size"
        yield Figure(large, ratio["seconds"], "x the time", costs["10x"]["seconds"])
        yield Figure(large, ratio["peak_mb"], "x the memory")


def _optimality(options: Options) -> Iterator[Figure]:
    for scenario in ("paper", "dense", "hotspots"):
        share = optimality.share_of_optimum(scenario, options.rounds)
        yield Figure(f"data of Algorithm 3 in {scenario}", 100 * share, "% of the optimum")


# The groups that are measured once, after the rounds.
ONCE = {
    "memory": _memory,
    "compile": _compile,
    "breakdown": _breakdown,
    "files": _files,
    "optimality": _optimality,
}
