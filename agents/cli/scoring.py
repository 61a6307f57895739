"""What `compare`, `reproduce`, `sweep` and `benchmark` share."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from agents.cli.options import SHIPPED_HELP, WorkOptions, WorldOptions
from uav_gym import InputError

Metrics = Annotated[
    str | None,
    Option(
        "--metrics",
        help="Further metrics to show, with commas between: built-in names, or module:function.",
    ),
]
Policies = Annotated[
    str | None,
    Option(
        "--policies",
        help="Names, name@rule, run folders or module:callable, with commas between. "
        + SHIPPED_HELP,
        show_default="ppo or the task's agent, and the quick baselines",
    ),
]


@dataclass(frozen=True)
class ResultOptions:
    """The folder of the results, and where the work for them is done."""

    out: Annotated[
        Path | None,
        Option(
            help="Folder for the results. The same command goes on where it stopped.",
            show_default="a folder in results/",
        ),
    ] = None
    resume: Annotated[
        bool,
        Option("--resume", help="Reuse stored episodes of your own code too: it is unchanged."),
    ] = False
    pdf: Annotated[
        Path | None, Option(metavar="DIR", help="Also save each figure alone, as DIR/NAME.pdf.")
    ] = None
    work: WorkOptions = field(default_factory=WorkOptions)

    def run(self, call: Callable[..., Any], main_file: str, **arguments: Any) -> None:
        """Make the call, print its table, and say where its files are."""
        from agents.evaluation.api import AutoFolder

        if self.pdf and self.pdf.expanduser().is_file():
            raise InputError(f"--pdf is {str(self.pdf)!r:.80}: it should be a folder.")
        out = self.out or AutoFolder(f"results/{call.__name__}")
        try:
            result = call(out=out, resume=self.resume, **self.work.arguments(), **arguments)
        except KeyboardInterrupt:
            print(
                "Stopped. The same command goes on from here. For code of your own, add --resume.",
                file=sys.stderr,
            )
            raise Exit(130) from None
        print(f"{result}\n\nSaved {result.out / main_file}, with the data beside it.")
        if self.pdf:
            for name in result.figures:
                print(f"Saved {result.save_figure(name, self.pdf / f'{name}.pdf')}.")


@dataclass(frozen=True)
class ScoringOptions:
    """The world, the episodes, and the folder of the results."""

    world: WorldOptions
    episodes: Annotated[int, Option(help="Episodes for each policy.")] = 30
    seed: Annotated[int, Option(help="Episode i uses this seed + i.")] = 0
    reference: Annotated[
        str | None,
        Option(help="Policy to take differences to.", show_default="paper, or on a task greedy"),
    ] = None
    results: ResultOptions = field(default_factory=ResultOptions)

    def run(self, call: Callable[..., Any], main_file: str, **arguments: Any) -> None:
        world = self.world
        arguments |= {"episodes": self.episodes, "seed": self.seed, "reference": self.reference}
        arguments |= {"scenario": world.played_scenario(), "config": world.config()}
        self.results.run(call, main_file, env=world.env, **world.changes.parts(), **arguments)
