"""The end of training: the agents beside the baselines."""

from dataclasses import dataclass
from pathlib import Path

from agents.training.record import read_record


@dataclass(frozen=True)
class Training:
    folder: Path
    runs: list[Path]

    def print(self) -> None:
        for run in self.runs:
            record = read_record(run)
            print(f"{run}: best validation reward {record.best_validation_reward:.3f}")


def report(folder: Path, runs: list[Path], *_: object) -> Training:
    return Training(folder, runs)
