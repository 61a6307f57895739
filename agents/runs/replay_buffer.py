"""The replay buffer of SAC, TD3 and DQN on disk. Each round adds only its own transitions.

A row is one step of all worlds, counted from the start of the run. The file `A-B` has rows A to
B - 1, and the buffer has row r at (r - first) modulo its length.
"""

import shutil
from pathlib import Path

import numpy as np
import torch
from stable_baselines3.common.buffers import ReplayBuffer

from agents.runs.weights import read_tensors, write_tensors

REPLAY = "replay"
FIELDS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
FILE_BYTES = 2**26


class StoredReplayBuffer:
    """`first` is the row at which the buffer was last empty."""

    def __init__(self, run: Path, buffer: ReplayBuffer) -> None:
        self.folder, self.buffer = run / REPLAY, buffer
        self.first = self._saved = 0

    def save(self, rows: int) -> None:
        """Write the rows that came since the last call."""
        arrays = self._arrays()
        row_bytes = sum(array[0].nbytes for array in arrays.values())
        stride = max(1, FILE_BYTES // row_bytes)
        for start in range(max(self._saved, self._oldest(rows)), rows, stride):
            span = range(start, min(start + stride, rows))
            places = self._places(span)
            tensors = {name: torch.from_numpy(array[places]) for name, array in arrays.items()}
            write_tensors(self.folder / f"{span.start}-{span.stop}.safetensors", tensors)
        self._saved = rows

    def prune(self, rows: int) -> None:
        """Delete the files that a checkpoint at `rows` does not need."""
        needed = self._files(rows).values()
        for path in set(self.folder.glob("*.safetensors")).difference(needed):
            path.unlink()

    def restore(self, first: int, rows: int) -> None:
        """Fill the buffer as it was at a checkpoint. If files are missing, it starts empty."""
        self.first, self._saved = first, rows
        files, oldest = self._files(rows), self._oldest(rows)
        if sum(span.stop - max(span.start, oldest) for span in files) < rows - oldest:
            self.first, files = rows, {}
        for span, path in files.items():
            tensors, _ = read_tensors(path)
            for name, array in self._arrays().items():
                array[self._places(span)] = tensors[name].numpy()
        laps, self.buffer.pos = divmod(rows - self.first, self.buffer.buffer_size)
        self.buffer.full = laps > 0
        self.prune(rows)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _arrays(self) -> dict[str, np.ndarray]:
        """The buffer's own. Observations of a Dict space have one for each key."""
        arrays: dict[str, np.ndarray] = {}
        for field in FIELDS:
            held = getattr(self.buffer, field)
            if isinstance(held, dict):
                arrays |= {f"{field}/{key}": part for key, part in held.items()}
            else:
                arrays[field] = held
        return arrays

    def _oldest(self, rows: int) -> int:
        return max(self.first, rows - self.buffer.buffer_size)

    def _places(self, span: range) -> np.ndarray:
        return (np.array(span) - self.first) % self.buffer.buffer_size

    def _files(self, rows: int) -> dict[range, Path]:
        """Those with rows that the buffer holds at `rows`, oldest first."""
        paths = self.folder.glob("[0-9]*-[0-9]*.safetensors")
        files = {range(*map(int, path.stem.split("-"))): path for path in paths}
        spans = sorted(files, key=lambda span: span.start)
        return {span: files[span] for span in spans if self._oldest(rows) < span.stop <= rows}
