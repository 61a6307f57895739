"""The learning curve, with the baselines drawn in."""

from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from agents.reports.figures import COLOURS, DASHES
from agents.runs.curve import CurveRow, best_row

MAX_NAMED = 6  # More runs than this share one colour and one entry in the legend.


def learning_curve(
    curves: dict[str, list[CurveRow]], baselines: dict[str, float], title: str
) -> Figure:
    figure = Figure(figsize=(5.6, 3.0))
    axes = figure.add_subplot()
    named = len(curves) <= MAX_NAMED
    for index, (label, rows) in enumerate(curves.items()):
        colour = COLOURS[index * named]
        name = label if named else None if index else f"{len(curves)} seeds"
        axes.plot(*_series(rows, "validation_reward"), ".-", color=colour, label=name, zorder=3)
        if len(curves) == 1:
            exploring = _series(rows, "training_reward")
            axes.plot(*exploring, color=colour, alpha=0.35, label="training episodes,\nexploring")
    best = [best_row(rows) for rows in curves.values()]
    axes.plot(*_series(best, "validation_reward"), "ko", ms=7, mfc="none", label="best weights")
    for (name, reward), dashes in zip(baselines.items(), cycle(DASHES)):
        label = f"{name} ({reward:.3f})"
        axes.axhline(reward, color="#555555", linestyle=dashes, linewidth=0.9, label=label)
    axes.autoscale()  # Horizontal lines get no margin without it.
    axes.set(title=title, xlabel="Training steps", ylabel="Reward per step")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _series(rows: list[CurveRow], column: str) -> tuple[list[float], list[float]]:
    rows = [row for row in rows if column in row]
    return [row["steps"] for row in rows], [row[column] for row in rows]
