"""Training steps a second of default PPO, in several checkouts or installations side by side.

The time is that of the learning curve after its first row: rollouts, updates, validation and
saving, without imports, compilation and the final scoring.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.turns import median_seconds


def step_seconds(side: Path, options: Sequence[str]) -> Iterator[float]:
    """The seconds of one training step, in a new run each time.

    Args:
        side: A checkout, for this interpreter to run, or an interpreter with uav-gym installed.
        options: Of `uav-gym train`.
    """
    side = side.absolute()  # Not resolved, since a venv's interpreter is a link.
    python, path = (sys.executable, str(side)) if side.is_dir() else (str(side), "")
    command = [python, "-m", "agents", "train", "--out=run", "--eval-episodes=0", "--quiet"]
    while True:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(
                [*command, *options],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": path},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            curve = Path(folder, "run", "curve.csv").read_text(encoding="utf-8")
        first, *_, last = csv.DictReader(curve.splitlines())
        yield (float(last["seconds"]) - float(first["seconds"])) / float(last["steps"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other options, such as --hyper, go to `uav-gym train`."
    )
    parser.add_argument("sides", nargs="+", type=Path, help="checkouts, or Python interpreters")
    parser.add_argument("--steps", type=int, default=19_200, help="of each run")
    parser.add_argument("--rounds", type=int, default=3, help="timed runs, after one to warm up")
    args, options = parser.parse_known_args()
    if args.rounds < 1:
        parser.error(f"--rounds is {args.rounds}: it should be at least 1.")
    for side in args.sides:
        if not (side.is_file() or (side / "agents").is_dir()):
            parser.error(f"{side} is neither a checkout of uav-gym nor an interpreter.")

    runs = [step_seconds(side, [f"--steps={args.steps}", *options]) for side in args.sides]
    seconds = median_seconds(runs, args.rounds, lambda news: print(news, file=sys.stderr))
    for side, run in zip(args.sides, runs, strict=True):
        speedup = seconds[runs[0]] / seconds[run]
        print(f"{side}: {1 / seconds[run]:,.0f} steps a second, {speedup:.2f} times the first")


if __name__ == "__main__":
    main()
