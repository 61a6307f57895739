"""`uav-gym scoreboard`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def scoreboard(
    folders: Annotated[
        list[Path], Argument(help="Results of `benchmark`, or folders of those or of summaries.")
    ],
    out: Annotated[Path, Option(help="The Markdown file.")] = Path("scoreboard.md"),
    add: Annotated[
        Path | None,
        Option(metavar="DIR", help="Results whose summary is first stored in the first folder."),
    ] = None,
) -> None:
    """Rank the methods of stored benchmarks, track by track, on one page."""
    from agents.benchmarking.scoreboard import write_scoreboard

    write_scoreboard(folders, out, add)
    print(f"Saved {out}.")
