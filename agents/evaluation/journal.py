"""The episodes played so far, kept in the output folder so that a run can go on after any stop.

The file is only ever appended to: a header, then a JSON line for each episode, one for each set
of results that was written, and one wherever an entry's earlier episodes stop counting. An episode
is found by its entry's key, so a changed world, policy or release never meets those of another.
"""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any, NamedTuple

from agents.folder_lock import locked
from agents.scores.metrics import EpisodeMetrics
from uav_gym.atomic_files import naming_full_disk
from uav_gym.errors import InputError

NAME = "journal.jsonl"
LOCK = ".journal.lock"
HEADER = b'{"format": "uav-gym journal", "version": 1}\n'


class Manifest(NamedTuple):
    """What a run is to play and write."""

    keys: dict[str, str]  # of each entry by its name, and "" for each metric of the user's own
    first_seed: int
    episodes: int
    files: list[str]

    def lacks(self, older: "Manifest") -> str | None:
        """What would be lost if these results took the place of the older ones."""
        if not set(older.files) <= set(self.files):
            return f"they include {min(set(older.files) - set(self.files))}"
        for name, key in older.keys.items():
            if name not in self.keys:
                return f"they include {name!r}"
            if self.keys[name] != key:
                return f"the config, the code or the policy itself was different for {name!r}"
        end = older.first_seed + older.episodes
        if older.first_seed < self.first_seed or end > self.first_seed + self.episodes:
            return f"they cover the seeds {older.first_seed} to {end - 1}"
        return None


class Journal:
    """Episodes by key and seed. Without a file it is in memory only."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._file = file
        self.records: dict[tuple[str, int], EpisodeMetrics] = {}
        self.written: Manifest | None = None
        self._outdated = False  # Whether the written files hold episodes that count no more.

    def keys_played(self) -> list[str]:
        return list(dict.fromkeys(key for key, _ in self.records))

    def keys_with(self, metrics: Collection[str]) -> set[str]:
        """Those that have an episode with any of the metrics."""
        return {key for (key, _), record in self.records.items() if record.keys() & metrics}

    @property
    def on_disk(self) -> bool:
        return self._file is not None

    def has(
        self, key: str, seed: int, by_slot: bool, paths: bool = False, own: Collection[str] = ()
    ) -> bool:
        record = self.records.get((key, seed))
        if record is None or any(name not in record for name in own):
            return False
        return (not by_slot or "slots" in record) and (not paths or "paths" in record)

    def get(self, key: str, seed: int, by_slot: bool) -> EpisodeMetrics:
        record = self.records[key, seed]
        return {name: value for name, value in record.items() if by_slot or name != "slots"}

    def add(self, key: str, seed: int, record: EpisodeMetrics) -> None:
        self.records[key, seed] = record
        self._append({"key": key, "seed": seed, "record": record})

    def start_anew(self, key: str) -> None:
        """Stop counting the key's episodes so far. Their lines stay in the file."""
        self._forget(key)
        self._append({"anew": key})

    def claim(self, manifest: Manifest, folder: Path) -> Path | None:
        """Note that the manifest's files are about to be written, and so are not a user's.

        Files with episodes that the new ones will lack move to a subfolder, which is returned.
        """
        kept = _set_aside(folder, self.written.files) if self.written and self._outdated else None
        if manifest != self.written or self._outdated:
            self._append({"plan": manifest._asdict()})
        self.written, self._outdated = manifest, False
        if self._file:
            os.fsync(self._file.fileno())
        return kept

    def read(self, lines: list[bytes]) -> None:
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):  # A damaged episode is played again.
                item = json.loads(line)
                if "plan" in item:
                    self.written, self._outdated = Manifest(**item["plan"]), False
                elif "anew" in item:
                    self._forget(item["anew"])
                # Which other metrics a record has depends on its release and its world.
                elif {"reward", "association"} <= set(item["record"]):
                    self.records[item["key"], item["seed"]] = item["record"]

    def _forget(self, key: str) -> None:
        self.records = {at: record for at, record in self.records.items() if at[0] != key}
        if self.written and key in self.written.keys.values():
            self._outdated = True

    def _append(self, item: dict[str, Any]) -> None:
        if self._file:
            self._file.write(json.dumps(item, separators=(",", ":")).encode() + b"\n")
            self._file.flush()


@contextmanager
def open_journal(folder: Path | None, manifest: Manifest) -> Iterator[Journal]:
    """The folder's journal, locked. Refuses a folder in which the run would destroy anything."""
    if folder is None:
        yield Journal()
        return
    path = folder / NAME
    if not (folder / LOCK).exists():  # A folder that is refused is left without even a lock.
        _load(Journal(), path.read_bytes() if path.exists() else b"", folder, manifest)
    lock = locked(folder / LOCK, f"Another run is writing to {folder}. Use another folder.")
    with lock, naming_full_disk(path), path.open("a+b") as file:
        file.seek(0)
        text, journal = file.read(), Journal(file)
        _load(journal, text, folder, manifest)
        # A kill may have cut the header or the last line short.
        file.write(HEADER[len(text) :] or (b"" if text.endswith(b"\n") else b"\n"))
        yield journal


def _load(journal: Journal, text: bytes, folder: Path, manifest: Manifest) -> None:
    if not HEADER.startswith(text[: len(HEADER)]):
        raise InputError(
            f"{folder / NAME} is not a journal that this release reads. Use another folder."
        )
    journal.read(text.splitlines()[1:])
    _check_room(folder, manifest, journal.written)


def _check_room(folder: Path, manifest: Manifest, written: Manifest | None) -> None:
    ours = written.files if written else []
    for name in manifest.files:
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists, and would be replaced. Use another folder.")
    if (
        written
        and any((folder / name).exists() for name in ours)
        and (lost := manifest.lacks(written))
    ):
        raise InputError(
            f"{folder} holds other results, which would be replaced: {lost}. Use another folder, "
            "or delete that one."
        )


def _set_aside(folder: Path, names: list[str]) -> Path | None:
    """Move those of the files that exist to the first free `earlier-N`."""
    files = [path for path in folder.iterdir() if path.name in names]
    if not files:
        return None
    kept = next(path for n in count(1) if not os.path.lexists(path := folder / f"earlier-{n}"))
    kept.mkdir()
    for path in files:
        path.rename(kept / path.name)
    return kept
