"""What `compare`, `reproduce` and `sweep` share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Policies = Annotated[
    str | None,
    typer.Option(
        "--policies",
        help="Names, name@rule, run folders or module:callable, with commas between.",
        show_default="the shipped agent and the quick baselines",
    ),
]
Episodes = Annotated[int, typer.Option("--episodes", help="Episodes for each policy.")]
Seed = Annotated[int, typer.Option("--seed", help="Episode i uses this seed + i.")]
Reference = Annotated[
    str | None,
    typer.Option("--reference", help="Policy to take differences to.", show_default="paper"),
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        help="Folder for the results. The same command goes on where it stopped.",
        show_default="a folder in results/",
    ),
]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Reuse stored episodes of your own code too: it is unchanged."),
]
Workers = Annotated[
    int | None, typer.Option("--workers", help="Local processes.", show_default="one per core")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Play on a dask.distributed cluster."),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress bar.")]


def show(call: Callable[..., Any], main_file: str, out: Path | None, **arguments: Any) -> None:
    """Make the call, print its table, and say where its files are."""
    from agents.evaluation.api import AutoFolder

    try:
        result = call(out=out or AutoFolder(f"results/{call.__name__}"), **arguments)
    except KeyboardInterrupt:
        print(
            "Stopped. The same command goes on from here. For code of your own, add --resume.",
            file=sys.stderr,
        )
        raise typer.Exit(130) from None
    print(f"{result}\n\nSaved {result.out / main_file}, with the data beside it.")
