"""One Markdown page of many benchmarks' summaries."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from agents.benchmarking.anchors import OFFICIAL_SEEDS, path_of, read_anchors
from agents.reports.benchmark_tables import score_cell, unmarked
from agents.reports.wording import seed_range, steps_text, track_title
from agents.scores.normalised import BEST
from agents.scores.suites import NEWEST_SUITE, Suite
from agents.scores.summaries import MethodSummary, Score, Summary, read_summary
from uav_gym.atomic_files import write_text
from uav_gym.errors import InputError

SUMMARY = "summary.json"
MARK = "<!-- Written by `uav-gym scoreboard`. Edits are lost when it runs again. -->"
_INTRODUCTION = f"""\
# Scoreboard

{MARK}

A score of 1 is the task's best baseline. Within a track, rows are ranked by IQM, the interquartile
mean across tasks and runs. Brackets hold 95% bootstrap intervals over episodes, and over training
runs where a row has several. Where two intervals overlap, the ranks may be chance. Steps are those
of training, and the most of any one run. The manual's guide to the benchmark defines the score
and the tracks."""
_HOW_TO_ADD = f"""\
## Add a row

1. Score your method on a whole suite, with the official seeds and anchors:
   `uav-gym benchmark --suite {NEWEST_SUITE} --policies "runs/NAME-{{task}}" --out scores/NAME`.
   If it has no run folder, state its track with `--steps`, `--input` and `--imitation`.
2. In the source tree, store its summary and write this page again:
   `uav-gym scoreboard docs/scoreboard --add scores/NAME --out docs/scoreboard.md`.
3. Propose both files, with the command, and the run folders or your code and weights."""


class Row(NamedTuple):
    label: str
    method: MethodSummary
    source: str  # The summary's name.

    @property
    def iqm(self) -> float | None:
        return self.method.iqm.mean if self.method.iqm else None


def write_scoreboard(folders: list[Path], out: Path, add: Path | None = None) -> None:
    """With `add`, what the page needs of that benchmark is first stored in the first folder."""
    if out.exists() and MARK.encode() not in out.read_bytes():
        raise InputError(f"{out} exists, and is not a scoreboard. Choose another file.")
    if add is not None:
        _store(add / SUMMARY if add.is_dir() else add, folders[0])
    write_text(out, scoreboard(folders))


def scoreboard(folders: Iterable[Path]) -> str:
    summaries: dict[str, Summary] = {}
    for path in (path for folder in folders for path in _summaries_in(folder)):
        summary = read_summary(path)
        if summaries.setdefault(_name_of(path), summary) != summary:
            raise InputError(f"Two summaries are named {_name_of(path)!r}. Rename {path}.")
    parts = [_INTRODUCTION]
    suites = {summary.suite for summary in summaries.values()}
    for suite in sorted(suites, reverse=True):
        parts += _suite_parts(suite, {n: one for n, one in summaries.items() if one.suite == suite})
    return "\n\n".join([*parts, _HOW_TO_ADD]) + "\n"


def _summaries_in(folder: Path) -> list[Path]:
    if folder.is_file():
        return [folder]
    if (folder / SUMMARY).is_file():
        return [folder / SUMMARY]
    if found := [*folder.glob("[!.]*.json"), *folder.glob(f"*/{SUMMARY}")]:
        return sorted(found, key=_name_of)
    raise InputError(f"There is no summary in {folder}: it should be a folder of benchmarks.")


def _name_of(path: Path) -> str:
    return path.resolve().parent.name if path.name == SUMMARY else path.stem


def _store(path: Path, folder: Path) -> None:
    summary, stored = read_summary(path), folder / f"{_name_of(path)}.json"
    if (folder / SUMMARY).exists() or folder.is_file() or stored.name == SUMMARY:
        raise InputError(f"{folder} is one benchmark, or would look so with {stored.name} in it.")
    if stored.exists() and read_summary(stored) != summary:
        raise InputError(f"{stored} holds other scores. Delete it, or rename {path.parent}.")
    write_text(stored, summary.model_dump_json() + "\n")


def _suite_parts(suite: Suite, summaries: dict[str, Summary]) -> Iterator[str]:
    packaged = cache(lambda task: path_of(task).is_file() and read_anchors(task).sha256)
    tables: dict[tuple[str, str], list[Row]] = {}  # By variant, and its map.
    unranked: dict[str, None] = {}
    for source, whole in summaries.items():
        for variant, summary in {"": whole, **whole.transfer}.items():
            anchors = {task: one.anchors for task, one in summary.tasks.items()}
            same_anchors = all(one.sha256 == packaged(task) for task, one in anchors.items())
            place = variant, next(iter(anchors.values())).map or ""
            for label, method in summary.methods.items():
                if label in (BEST, suite.floor):
                    continue
                row = Row(label, method, source)
                if reason := _why_unranked(row, summary, suite, same_anchors):
                    where = f"{source}, {variant}" if variant else source
                    unranked[f"- {_text(f'{unmarked(label)} ({where}): {reason}')}"] = None
                elif all(row[:2] != other[:2] for other in tables.setdefault(place, [])):
                    tables[place].append(row)  # Many summaries hold the same baselines.

    yield f"## Suite {suite.name}"
    yield f"A score of 0 is `{suite.floor}`. All are of the {seed_range(OFFICIAL_SEEDS)}."
    for (variant, map_digest), rows in sorted(tables.items(), key=lambda one: one[0][::-1]):
        if variant:
            yield f"### Transfer: {_text(variant)}" + (map_digest and f" (map {_text(map_digest)})")
        rows.sort(key=lambda row: (row.method.track.order, -(row.iqm or 0)))
        for title, track in groupby(rows, lambda row: track_title(row.method.track)):
            yield f"{'####' if variant else '###'} {title}"
            yield _table(suite, list(track))
    if unranked:
        yield from ("### Not ranked", "\n".join(unranked))


def _why_unranked(row: Row, summary: Summary, suite: Suite, same_anchors: bool) -> str | None:
    seeds = range(summary.first_seed, summary.first_seed + summary.episodes)
    if not summary.official or summary.departures or seeds != OFFICIAL_SEEDS:
        return f"not official, with {'; '.join(map(unmarked, summary.departures)) or 'other seeds'}"
    if not same_anchors:
        return "scored against other anchors than those of this release"
    if lacking := [task for task in suite.tasks if task not in row.method.tasks]:
        return f"it lacks {', '.join(lacking)}"
    return "it has no IQM" if row.iqm is None else None


def _table(suite: Suite, rows: list[Row]) -> str:
    head = ["Rank", "Method", "IQM", *suite.tasks, "Runs", "Steps", "Imitation", "Summary"]
    lines = [head, ["---"] * len(head)]
    for row in rows:
        track, tasks = row.method.track, [row.method.tasks[task] for task in suite.tasks]
        lines.append(
            [
                str(1 + [other.iqm for other in rows].index(row.iqm)),  # Equals share a rank.
                _text(unmarked(row.label)),
                *map(_score, [row.method.iqm, *(task.score for task in tasks)]),
                str(len(tasks[0].runs)),
                steps_text(track),
                {True: "yes", False: "no", None: "not stated"}[track.imitation],
                _text(row.source),
            ]
        )
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _score(score: Score | None) -> str:
    return " ".join(score_cell(score.estimate)).strip() if score else ""


def _text(given: str) -> str:
    """On one line, and with no sign that Markdown or HTML would act on."""
    line = " ".join("".join(char if char.isprintable() else " " for char in given).split())
    return re.sub(r"[!#$&*+./:<>@\[\\\]_`|~]|^-|(?<=\d)\)", r"\\\g<0>", line)
