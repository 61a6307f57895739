"""A progress bar for each run, whether it trains in this process or in another."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rich import progress
from rich.console import Console, RenderableType

from agents.runs.record import read_record
from uav_gym import InputError


class ProgressBars(progress.Progress):
    """With `polling`, each refresh reads from the run folders how far they are."""

    def __init__(self, runs: list[Path], console: Console, polling: bool) -> None:
        self._bars: dict[Path, progress.TaskID] = {}
        self._polling = polling
        super().__init__(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("{task.fields[best]}"),
            console=console,
            refresh_per_second=2,
            speed_estimate_period=300,
            disable=console.quiet,
        )
        for run in runs:
            record = read_record(run)
            name, done = f"{record.algo} seed {record.seed}", min(record.steps_done, record.steps)
            self._bars[run] = self.add_task(name, total=record.steps, completed=done, best="")

    def show(self, run: Path, steps: int, best: float | None) -> None:
        bar = self._bars[run]
        done = min(steps, self.tasks[bar].total or steps)
        self.update(bar, completed=done, best="" if best is None else f"best {best:.3f}")

    def get_renderables(self) -> Iterable[RenderableType]:
        for run in list(self._bars) if self._polling else []:
            with suppress(InputError, OSError):  # The run's own process reports such faults.
                record = read_record(run)
                self.show(run, record.steps_done, record.best_validation_reward)
        return super().get_renderables()
