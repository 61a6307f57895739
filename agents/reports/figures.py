"""Figures for print and for the report. Lines differ in dashes and markers as well as colour."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from agents.reports.benchmark_tables import unmarked
from agents.reports.wording import brief
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.bootstrap import Estimate
from agents.scores.metrics import PAPER_METRICS, Metric
from agents.scores.normalised import BEST
from agents.scores.paired import PairedScores, SweepScores
from uav_gym.rendering.flight_paths import FlightPaths
from uav_gym.rendering.path_figure import path_figure
from uav_gym.rendering.print_style import COLOURS, DASHES, PAGE_IN, STYLE

MAX_DOTS = 200  # in a row of the report, which keeps the page small
ACROSS = 4  # outcomes in a row of the report
RATE_POINTS = 400  # of a distribution's curve
MARKERS = "os^DvPX"
KEY_TITLES = {
    "users.count": "Number of users",
    "users.speed_mps": "User speed (m/s)",
    "uavs.count": "Number of UAVs",
    "uavs.capacity": "Capacity of a UAV (users)",
    "reward.efficiency_weight": "Weight of efficiency",
    "reward.service_weight": "Weight of service",
    "association": "Association rule",
    "traffic.model": "Traffic model",
    "traffic.files_per_s": "Files per user and second",
    "uavs.separation_m": "Separation (m)",
    "depot.pads": "Number of pads",
    "stations.count": "Number of ground stations",
}


def picture(draw: Callable[[Any], Figure], result: Any, kind: str) -> bytes:
    """The bytes of a png, pdf or svg file."""
    file = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        if kind == "svg":  # The browser draws the text, with its own fonts.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(result).savefig(file, format=kind)
    return file.getvalue()


def figure_2(result: PairedScores) -> Figure:
    """The paper's three metrics against the slot number."""
    figure, panels = _panels(3, 3, 2.3)
    for axes, metric, letter in zip(panels, PAPER_METRICS, "abc", strict=True):
        for index, policy in enumerate(result.policies):
            curve = result.curve(policy, metric)
            marks = {"markevery": (0.04 * index, 0.2), "linewidth": 0.9, "markersize": 3.5}
            _line(
                axes,
                np.arange(1, len(curve) + 1),
                curve,
                result.table[metric],
                _look(index) | marks,
            )
        axes.set(xlabel=f"Slot number\n({letter})", ylabel=result.table[metric].heading)
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    _legend(figure, panels[0].lines, result.policies)
    return figure


def sweep_lines(sweep: SweepScores) -> Figure:
    """Each metric against the swept value. Values that are not numbers are not joined."""
    count, policies = len(sweep.metrics), sweep.comparisons[0].policies
    figure, panels = _panels(count, count if count < 4 else 2 if count == 4 else 3, 2.3)
    if count == 1:
        figure.set_figwidth(PAGE_IN / 2)
    numeric = all(type(value) in (int, float) for value in sweep.values)
    order = np.argsort(sweep.values) if numeric else np.arange(len(sweep.values))
    x = np.array(sweep.values)[order] if numeric else order
    for axes, metric in zip(panels, sweep.metrics, strict=True):
        handles = []
        for index, policy in enumerate(policies):
            means = sweep.means(policy, metric)
            points = [means[i] for i in order]
            if numeric and len(x) > 1:
                _line(axes, x, points, sweep.table[metric], _look(index))
            else:
                mean, low, high = np.transpose(points) * sweep.table[metric].scale
                beside = x + 0.5 * ((index + 0.5) / len(policies) - 0.5)
                axes.vlines(beside, low, high, _look(index)["color"])
                axes.plot(beside, mean, **_look(index))[0].set_linestyle("none")
            handles.append(axes.lines[-1])
        axes.set(xlabel=KEY_TITLES.get(sweep.key, sweep.key), ylabel=sweep.table[metric].heading)
        if not numeric or len(x) == 1:
            axes.set_xticks(x, [_wrapped(brief(value), 12) for value in sweep.values])
            axes.set_xlim(x[0] - 0.5, x[-1] + 0.5)
            continue
        margin = 0.05 * (x[-1] - x[0])  # Alike in all panels, also where values lack the metric.
        axes.set_xlim(x[0] - margin, x[-1] + margin)
        if x.dtype.kind == "i":
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    _legend(figure, handles, policies)
    return figure


def spreads(result: PairedScores) -> Figure:
    """Each episode as a dot, under the mean and its interval."""
    return _rows(result, None)


def differences(result: PairedScores) -> Figure:
    """The same for each episode's difference to the reference."""
    return _rows(result, result.reference)


def rates(result: PairedScores) -> Figure:
    """The distribution of each policy's user rates."""
    figure, (axes,) = _panels(1, 1, 2.3)
    lines = _distributions(axes, {one: result.stored_rates.get(one, []) for one in result.policies})
    axes.set_ylabel("Share of users (CDF)")
    _legend(figure, list(lines.values()), list(lines))
    return figure


def task_rates(result: BenchmarkScores) -> Figure:
    """The same for each task, on axes of its own."""
    figure, panels = _panels(len(result.tasks), min(len(result.tasks), 2), 2.0)
    lines: dict[str, Any] = {}
    for axes, task in zip(panels, result.by_task.values(), strict=True):
        lines |= _distributions(axes, {method: task.rates(method) for method in result.methods})
        axes.set(title=task.name, ylabel="Share of users (CDF)")
    _legend(figure, list(lines.values()), list(map(unmarked, lines)))
    return figure


def _distributions(axes: Axes, rates_bps: dict[str, list[list[float]]]) -> dict[str, Any]:
    """From the rates of each label's episodes, which weigh alike. Returns the lines by label."""
    everyone = np.array([rate for each in rates_bps.values() for one in each for rate in one])
    served = everyone[everyone > 0]
    # A few users who got next to nothing would stretch the axis over many decades.
    low, high = np.quantile(served, [0.005, 1]) if len(served) else (1e6, 1e6)
    grid = np.geomspace(low / 1.5, high * 1.5, RATE_POINTS)
    lines = {}
    for index, (label, each) in enumerate(rates_bps.items()):
        if shares := [np.searchsorted(one, grid, "right") / len(one) for one in each if one]:
            look: dict[str, Any] = _look(index) | {"markevery": (0.02 * index, 0.2)}
            (lines[label],) = axes.plot(grid / 1e6, np.mean(shares, axis=0), **look)
    axes.set(xscale="log", xlabel="User rate (Mbit/s)", xlim=grid[[0, -1]] / 1e6, ylim=(0, 1.02))
    steps = (1, 2, 5) if high < 100 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return lines


def paths(result: PairedScores) -> Figure:
    stored = result.stored_paths
    return path_figure({policy: FlightPaths.from_text(text) for policy, text in stored.items()})


def costs(result: PairedScores) -> Figure:
    """Where the energy goes, and how long a policy takes to act."""
    figure, (energy, time) = _panels(2, 2, 0.9 + 0.24 * len(result.policies), sharey=True)
    rows = np.arange(len(result.policies))

    def means(metric: str) -> Any:
        values = [result.mean(policy, metric).mean for policy in result.policies]
        return np.multiply(values, result.table[metric].scale)

    hover = means("hover_energy_j")
    energy.barh(rows, hover, 0.6, color="#bbbbbb", label="Hover")
    energy.barh(rows, means("flight_energy_j"), 0.6, hover, color="#333333", label="Flight")
    energy.set_xlabel("Energy per episode (kJ)")
    time.plot(means("decision_ms"), rows, "o", color="#333333", label="Decision")
    time.plot(means("control_ms"), rows, "|", color="#333333", ms=9, label="With observation")
    time.set(xscale="log", xlabel="Time per step (ms)")
    low, high = np.log10(time.get_xlim())
    time.set_xlim(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
    time.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    time.xaxis.set_minor_formatter(NullFormatter())
    for axes in (energy, time):
        _name_rows(axes, result.policies)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
    return figure


def task_scores(result: BenchmarkScores) -> Figure:
    """Each method's score on each task and its IQM, between the lines of the two anchors."""
    floor = result.suite.floor
    methods = [method for method in result.methods if method not in (BEST, floor)] or [floor]
    titles = [*result.tasks, "IQM"]
    height_in = 0.8 + 0.24 * len(methods)
    figure, panels = _panels(len(titles), len(titles), height_in, sharey=True)
    for row, method in enumerate(methods):
        for axes, task in zip(panels, result.by_task.values(), strict=False):
            if method in task.runs:
                if len(scores := task.scores(method)[0]) > 1:
                    colour = _look(row)["color"]
                    axes.plot(scores, [row + 0.25] * len(scores), ".", color=colour, mew=0, ms=7)
                _bar(axes, row, task.score(method))
        if not result.why_no_aggregate(method):
            _bar(panels[-1], row, result.iqm(method))
    for axes, title in zip(panels, titles, strict=True):
        for anchor in (0, 1):
            axes.axvline(anchor, color="#888888", linewidth=0.8, zorder=1)
        axes.set_title(title)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        _name_rows(axes, methods)
    figure.supxlabel("Score" if result.official else "Score (not official)", fontsize="medium")
    return figure


BY_NAME: dict[str, Callable[[Any], Figure]] = {
    "outcomes": spreads,
    "differences": differences,
    "rates": rates,
    "paths": paths,
    "slots": figure_2,
    "costs": costs,
    "sweep": sweep_lines,
    "scores": task_scores,
    "task-rates": task_rates,
}


def _bar(axes: Axes, row: int, estimate: Any) -> None:
    mean, low, high = estimate
    axes.plot([low, high], [row, row], color="black")
    axes.plot(mean, row, "|", color="black", ms=8, mew=1.4)


def _rows(result: PairedScores, other: str | None) -> Figure:
    policies = [policy for policy in result.policies if policy != other]
    outcomes = result.outcomes
    figure, panels = _panels(len(outcomes), ACROSS, 0.7 + 0.24 * len(policies), sharey=True)
    figure.set_layout_engine("constrained", h_pad=0.08)  # A label stays with the panel above it.
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, min(len(result.seeds), MAX_DOTS))
    for axes, metric in zip(panels, outcomes, strict=True):
        scale = result.table[metric].scale
        for row, policy in enumerate(policies):
            values, estimate = result.values(policy, metric), result.mean(policy, metric)
            if other is not None:
                values = values - result.values(other, metric)
                estimate = result.difference(policy, other, metric)
            colour = _look(result.policies.index(policy))["color"]
            axes.plot(
                values[: len(jitter)] * scale,
                row + jitter,
                ".",
                color=colour,
                alpha=0.4,
                mew=0,
                ms=6,
            )
            _bar(axes, row, np.multiply(estimate, scale))
        if other is not None:
            axes.axvline(0, color="#555555", linewidth=0.8)
        axes.set_xlabel(result.table[metric].heading)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        _name_rows(axes, policies)
    return figure


def _panels(count: int, columns: int, row_in: float, **options: Any) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(PAGE_IN, rows * row_in))
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _look(index: int) -> dict[str, Any]:
    cycles = {"color": COLOURS, "marker": MARKERS, "linestyle": DASHES}
    return {name: cycle[index % len(cycle)] for name, cycle in cycles.items()}


def _line(axes: Axes, x: Any, points: list[Estimate], metric: Metric, look: dict[str, Any]) -> None:
    mean, low, high = np.transpose(points) * metric.scale
    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)
    axes.plot(x, mean, **look)


def _legend(figure: Figure, handles: Sequence[Any], policies: list[str]) -> None:
    labels = [f" {_wrapped(policy, 40)}" for policy in policies]  # A leading _ would hide one.
    entry_in = 0.6 + 0.065 * min(40, max(map(len, labels)))
    columns = max(1, int(figure.get_figwidth() / entry_in))
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def _name_rows(axes: Axes, policies: list[str]) -> None:
    short = [name if len(name) <= 28 else f"{name[:10]}…{name[-17:]}" for name in policies]
    axes.set_yticks(range(len(policies)), short)
    axes.set_ylim(len(policies) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False, axis="y")


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width)[-3:])
