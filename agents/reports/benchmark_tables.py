"""The tables and notes of a benchmark, as the text that every kind of report shows."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from agents.reports.wording import (
    Cells,
    access_notes,
    cell,
    metric_cells,
    seed_range,
    steps_text,
    track_title,
)
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.bootstrap import Estimate
from agents.scores.normalised import BEST, TASK_MARK, Run, TaskScores
from agents.scores.tracks import Track

_MAIN_METRICS = (
    *("reward", "bits_per_joule", "unserved_fraction"),
    *("backlog_bits", "dropped_bits", "cost", "lost_uavs"),
)
_EMPTY = ("", "")

Column = tuple[str, str, Cells]  # A title, a unit, and a cell for each row.


class Table(NamedTuple):
    names: list[str]
    columns: list[Column]
    headings: Mapping[int, str] = MappingProxyType({})  # By the row that each stands above.


def score_table(result: BenchmarkScores) -> Table:
    """A row for each method: its score on each task, and their interquartile mean."""
    tasks, methods = result.by_task.values(), result.methods
    tracks = {m: result.track(m) for m in methods} if result.suite.by_track else {}
    methods = sorted(tracks, key=lambda method: tracks[method].order) or methods
    columns = [
        (task.name, "", [score_cell(task.score(m)) if m in task.runs else _EMPTY for m in methods])
        for task in tasks
    ]
    iqms = [_EMPTY if result.why_no_aggregate(m) else score_cell(result.iqm(m)) for m in methods]
    names = [
        _marked(m, {one.name: one.runs[m] for one in tasks if m in one.runs}, tracks.get(m))
        for m in methods
    ]
    columns.append(("IQM", "", iqms))
    if not tracks:
        return Table(names, columns)
    titles = [track_title(tracks[m]) for m in methods]
    steps = ("Steps", "", [(steps_text(tracks[m]), "") for m in methods])
    return Table(names, [steps, *columns], {titles.index(title): title for title in titles})


def transfer_tables(result: BenchmarkScores) -> Iterator[tuple[str, Table, str]]:
    """The title, the scores and the notes of each variant of the tasks."""
    for name, scores in result.transfer.items():
        found = [
            f"There is no further training. {scores.suite.floor} and the task's best baseline "
            "were played in this variant, and score 0 and 1 in it.",
            *_without_scale(scores),
            *filter(None, [warning(scores) if scores.departures != result.departures else None]),
        ]
        yield f"Transfer: {name}", score_table(scores), " ".join(found)


def main_metrics(task: TaskScores) -> list[str]:
    """Those that the terminal and LaTeX have room for. Only files are ever dropped."""
    drops = task.setting["config"]["traffic"]["model"] == "files"
    return [name for name in _MAIN_METRICS if drops or name != "dropped_bits"]


def metric_table(task: TaskScores, metrics: Iterable[str]) -> Table:
    """A row for each method, with those of the metrics that the task has."""
    columns = [
        (
            task.table[name].title,
            task.table[name].unit,
            metric_cells([task.mean(method, name) for method in task.runs], name, task.table),
        )
        for name in metrics
        if name in task.measured
    ]
    names = [
        _marked(f"best: {task.best_baseline}" if method == BEST else method, {task.name: runs})
        for method, runs in task.runs.items()
    ]
    return Table(names, columns)


def score_column(task: TaskScores) -> Column:
    """For the rows of `metric_table`."""
    return "Score", "", [score_cell(task.score(method)) for method in task.runs]


def run_table(task: TaskScores) -> Table:
    """A row for each run of the methods that have several. It may have none."""
    rows = {
        f"{method.replace(TASK_MARK, task.name)} #{number}: {run.policy}": score_cell(score)
        for method, runs in task.runs.items()
        if len(runs) > 1
        for number, (run, score) in enumerate(zip(runs, task.run_scores(method), strict=True))
    }
    return Table(list(rows), [("Score", "", list(rows.values()))])


def warning(result: BenchmarkScores) -> str | None:
    """What every output carries where the score is not the official one."""
    reasons = "; ".join(map(unmarked, result.departures))
    return None if result.official else f"Not the official score: {reasons}."


def notes(result: BenchmarkScores) -> list[str]:
    """What a reader of the score table must know."""
    by_baseline: dict[str, list[str]] = {}
    for task in result.by_task.values():
        by_baseline.setdefault(task.best_baseline, []).append(task.name)
    best = "; ".join(f"{name} on {', '.join(tasks)}" for name, tasks in by_baseline.items())
    best = best if len(by_baseline) > 1 else next(iter(by_baseline))
    release = result.by_task[result.tasks[0]].setting["versions"]["uav-gym"]
    suite = result.suite
    found = [
        f"uav-gym {release}, {seed_range(result.seeds)}.",
        f"A score of 0 is {suite.floor}, and 1 is the best baseline ({best}).",
        "IQM is the interquartile mean across tasks and runs.",
    ]
    if suite.by_track:
        found.append("Steps are those of training, and the most of any one run.")
    if not result.whole_suite:
        found.append(f"It covers {len(result.tasks)} of the suite's {len(suite.tasks)} tasks.")
    if len(result.seeds) > 1:
        found.append(
            "Brackets hold 95% bootstrap intervals over episodes, and over training runs only "
            "where a row has several."
        )
    for method in result.methods:
        if reason := result.why_no_aggregate(method):
            found.append(f"There is no IQM of {unmarked(method)}: {reason}.")
    found += _without_scale(result)
    found += access_notes(
        (unmarked(method), run.access, task.setting)
        for task in result.by_task.values()
        for method, runs in task.runs.items()
        for run in runs
    )
    if any(task.anchors["stored"] for task in result.by_task.values()):
        found.append("Stored rows were played, and timed, when the anchors were made.")
    if any(
        math.isnan(task.mean(method, name).mean)
        for task in result.by_task.values()
        for method in task.runs
        for name in task.chosen
    ):
        found.append(
            "They are empty for a metric that the anchors lack: to measure a baseline, name it "
            "and add --play-baselines."
        )
    return found


def _without_scale(result: BenchmarkScores) -> list[str]:
    return [
        f"There are no scores on {task.name}: in these episodes the best baseline is not clearly "
        f"ahead of {task.floor}."
        for task in result.by_task.values()
        if not score_cell(task.score(BEST))[0]
    ]


def score_cell(estimate: Estimate) -> tuple[str, str]:
    value, interval = cell(estimate, "z.3f")
    return value, "" if estimate.low == estimate.high else interval


def _marked(name: str, runs_by_task: dict[str, list[Run]], track: Track | None = None) -> str:
    """The name, with its number of runs, and whether they imitated or are stored."""
    counts = sorted({len(runs) for runs in runs_by_task.values()})
    stored = [run.stored for runs in runs_by_task.values() for run in runs]
    marks = []
    if len(runs_by_task) == 1:
        name = name.replace(TASK_MARK, next(iter(runs_by_task)))
    elif TASK_MARK in name:
        name, marks = unmarked(name), ["one for each task"]
    if counts[-1] > 1:
        marks.append(f"{counts[0]} to {counts[-1]} runs" if counts[1:] else f"{counts[0]} runs")
    if track and track.imitation:
        marks.append("imitation")
    elif track and track.budget and track.imitation is None:
        marks.append("imitation not stated")
    if any(stored):
        marks.append("stored" if all(stored) else "partly stored")
    return f"{name} ({', '.join(marks)})" if marks else name


def unmarked(text: str) -> str:
    """Without the mark for a task's name, or the sign that joins it to the rest."""
    mark = re.escape(TASK_MARK)
    return re.sub(rf"[-_/]{mark}|{mark}[-_/]?", "", text) or "agent"
