"""Scans of a height grid, row by row: its boxes, and its connected street space."""

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.jit import inline, kernel, unsigned

ROW, START, STOP = range(3)


def find_runs(heights: NDArray[np.float32]) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """The stretches of equal height in each row: (n, 3) ROW, START, STOP, and (n,) heights."""
    runs = np.empty((_scan_runs(heights, np.empty((0, 3), np.int64)), 3), np.int64)
    _scan_runs(heights, runs)
    return runs, heights[runs[:, ROW], runs[:, START]]


@kernel
def _scan_runs(heights: NDArray[np.float32], runs: NDArray[np.int64]) -> int:
    """Count the runs, and fill `runs` unless it is empty."""
    rows, columns = heights.shape
    count = 0
    for iy in range(rows):
        row = heights[iy]
        if len(runs) == 0:
            count += 1
            for ix in range(columns - 1):
                count += row[ix] != row[ix + 1]
            continue
        start = 0
        for ix in range(1, columns + 1):
            if ix == columns or row[unsigned(ix)] != row[unsigned(ix - 1)]:
                runs[count, ROW], runs[count, START], runs[count, STOP] = iy, start, ix
                count += 1
                start = ix
    return count


@inline
def _ends_before(runs: NDArray[np.int64], earlier: int, run: int) -> bool:
    """Whether `earlier` comes before every run of the row below `run` that touches `run`."""
    below = runs[run, ROW] - 1
    return runs[earlier, ROW] < below or (
        runs[earlier, ROW] == below and runs[earlier, STOP] <= runs[run, START]
    )


def merge_boxes(runs: NDArray[np.int64], tops: NDArray[np.float32], cell_m: float) -> NDArray:
    """(n, 5) boxes that fill the same space as the columns: equal runs, stacked south to north."""
    boxes = np.empty((len(runs), 5), np.float32)
    return boxes[: _stack_runs(runs, tops, cell_m, np.empty(len(runs), np.int64), boxes)]


@kernel
def _stack_runs(
    runs: NDArray[np.int64],
    tops: NDArray[np.float32],
    cell_m: float,
    box_of: NDArray[np.int64],
    boxes: NDArray[np.float32],
) -> int:
    count = under = 0
    for run in range(len(runs)):
        if tops[run] == 0:
            continue
        while _ends_before(runs, under, run):
            under += 1
        row, start, stop = runs[run, ROW], runs[run, START], runs[run, STOP]
        below = (runs[under, ROW] + 1, runs[under, START], runs[under, STOP])
        if below[0] == row and below[1] == start and below[2] == stop and tops[under] == tops[run]:
            box = box_of[under]
        else:
            box = count
            count += 1
            boxes[box, 0], boxes[box, 1], boxes[box, 2] = (
                start * cell_m,
                row * cell_m,
                stop * cell_m,
            )
            boxes[box, 4] = tops[run]
        boxes[box, 3] = (row + 1) * cell_m
        box_of[run] = box
    return count


def largest_open_space(
    runs: NDArray[np.int64], tops: NDArray[np.float32], shape: tuple[int, ...]
) -> NDArray[np.bool_]:
    """The mask of the largest set of open cells that are joined edge to edge.

    `scipy.ndimage.label` finds the same mask, but by cells instead of runs. That takes 5 to 9 times
    as long, which would add a quarter to a reset, and 12 bytes for each cell instead of 2.
    """
    group = np.arange(len(runs))
    _join_open_runs(runs, tops, group)
    lengths = runs[:, STOP] - runs[:, START]
    largest = np.bincount(group, lengths * (tops == 0)).argmax()
    mask = np.zeros(shape, bool)
    _paint(runs[(group == largest) & (tops == 0)], mask)
    return mask


@inline
def _root(parent: NDArray[np.int64], run: int) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@kernel
def _join_open_runs(
    runs: NDArray[np.int64], tops: NDArray[np.float32], parent: NDArray[np.int64]
) -> None:
    """Union-find over the open runs. Leaves in `parent` the first run of each run's group."""
    under = 0
    for run in range(len(runs)):
        if tops[run] != 0:
            continue
        while _ends_before(runs, under, run):
            under += 1
        other = under
        while runs[other, ROW] < runs[run, ROW] and runs[other, START] < runs[run, STOP]:
            if tops[other] == 0:
                a, b = _root(parent, other), _root(parent, run)
                parent[max(a, b)] = min(a, b)
            other += 1
    for run in range(len(runs)):
        parent[run] = parent[parent[run]]


@kernel
def _paint(runs: NDArray[np.int64], mask: NDArray[np.bool_]) -> None:
    for run in range(len(runs)):
        mask[runs[run, ROW], runs[run, START] : runs[run, STOP]] = True
