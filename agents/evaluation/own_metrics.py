"""The argument `metrics`: names of built-in metrics, and functions of the user's own."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from agents.imports import imported_object
from agents.scores.metrics import ALL_METRICS, NOT_METRICS, Metric, columns_of, known_metric
from uav_gym.compiled.arrays import Bools
from uav_gym.errors import InputError
from uav_gym.trajectory import Trajectory

MAX_NAME_CHARACTERS = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScoredEpisode(Trajectory):
    """What a metric's function is given: a read-only trajectory over the whole horizon."""

    has_data: Bools  #: (n, K) present, and with something to send as the slot began
    metrics: Mapping[str, float]  #: the built-in ones


MetricFunction = Callable[[ScoredEpisode], float]
OwnMetrics = Mapping[str, MetricFunction]
_Item = str | MetricFunction | Mapping[str, MetricFunction | str]
Metrics = _Item | Iterable[_Item] | None
NO_METRICS: OwnMetrics = {}


class ChosenMetrics(NamedTuple):
    """All that were asked for, in their order, and the functions among them."""

    names: tuple[str, ...]
    own: OwnMetrics

    def beside(self, built_in: Mapping[str, Metric]) -> dict[str, Metric]:
        """The table of a result."""
        return {**built_in, **{name: Metric(name) for name in self.own}}


def chosen_metrics(metrics: Metrics, tables: Iterable[Mapping[str, Metric]]) -> ChosenMetrics:
    """`tables` holds the built-in metrics of each world that is played."""
    measured = {name: metric for table in tables for name, metric in table.items()}
    names = []
    own: dict[str, MetricFunction] = {}
    for name, function in _named(metrics):
        if function is None:
            known_metric(name, sorted(measured))
        else:
            _check_name(name, ALL_METRICS | measured, own)
            own[name] = function
        names.append(name)
    return ChosenMetrics(tuple(dict.fromkeys(names)), own)


def _named(metrics: Any) -> Iterator[tuple[str, MetricFunction | None]]:
    if isinstance(metrics, str):
        for text in filter(None, map(str.strip, metrics.split(","))):
            if ":" in text:
                yield text.partition(":")[2].rpartition(".")[2], _function(text)
            else:
                yield text, None
    elif isinstance(metrics, Mapping):
        yield from ((name, _function(given)) for name, given in metrics.items())
    elif isinstance(metrics, Iterable) and not callable(metrics):
        for item in metrics:
            yield from _named(item)
    elif metrics is not None:
        function, name = _function(metrics), getattr(metrics, "__name__", "<lambda>")
        if name == "<lambda>":
            raise InputError(
                f"The metric {metrics!r:.80} has no name: give it as {{'name': function}}."
            )
        yield name, function


def _function(given: Any) -> Any:
    function = imported_object("metric", given) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(
            f"A metric is {given!r:.80}: it should be a built-in one's name, a function of an "
            "episode, or module:name of such a function."
        )
    return function


def _check_name(name: Any, built_in: Mapping[str, Metric], own: OwnMetrics) -> None:
    printable = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not (printable and 0 < len(name) <= MAX_NAME_CHARACTERS):
        raise InputError(
            f"A metric is named {name!r:.80}: it should be a text of 1 to {MAX_NAME_CHARACTERS} "
            "printable characters, with no space at either end."
        )
    taken = {*NOT_METRICS, *built_in, *own, *(one.heading for one in built_in.values())}
    if columns_of(name) & {column for other in taken for column in columns_of(other)}:
        raise InputError(
            f"A metric is named {name!r}, which clashes with another column. Give it another "
            "name, as in {'name': function}."
        )


def measure(
    own: OwnMetrics, trajectory: Trajectory, has_data: Bools, built_in: dict[str, float], seed: int
) -> dict[str, float]:
    """The value of each function for one episode."""
    episode = ScoredEpisode(
        **vars(trajectory), has_data=has_data, metrics=MappingProxyType(built_in)
    )
    for array in (*vars(episode).values(), *episode.users):
        if isinstance(array, np.ndarray):
            array.flags.writeable = False  # Or one function could change what the next one reads.
    found = {}
    for name, function in own.items():
        try:
            value: Any = function(episode)
        except Exception as error:
            raise InputError(
                f"The metric {name!r} failed on the episode of seed {seed}: {error!r}."
            ) from error
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.tolist()  # A masked one becomes None.
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(
                f"The metric {name!r} is {value!r:.80} on the episode of seed {seed}: it should "
                "be one finite number."
            )
        found[name] = float(value)
    return found
