"""Measure speed and memory in one run, and print each figure beside its target."""

import argparse
import json
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import psutil
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from benchmarks import suite
from uav_gym import InputError
from uav_gym.envs.threads import usable_cores

NEEDS = {"peer": "--peer-python", "cities": "--city"}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "gymnasium"))
    return (
        f"{models[0] if models else platform.machine()}, {usable_cores()} usable cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}; "
        f"Python {platform.python_version()}, {libraries}"
    )


def table(figures: list[suite.Figure]) -> Table:
    time, value = Column("Time", justify="right"), Column("Value", justify="right")
    grid = Table("Figure", time, value, "Unit", "Target", "Met", box=box.MARKDOWN)
    for figure in figures:
        bounds = [("≥", figure.least), ("≤", figure.most)]
        grid.add_row(
            Text(figure.name),
            "" if figure.seconds is None else f"{_number(figure.seconds * 1e3)} ms",
            _number(figure.value),
            figure.unit,
            "".join(f"{sign} {bound:,g}" for sign, bound in bounds if bound is not None),
            {True: "yes", False: "[bold red]NO", None: ""}[figure.met],
        )
    return grid


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def main() -> None:
    groups = [*suite.ratios(suite.Options(None, [], 1, 1)), *suite.ONCE]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--peer-python", type=Path, metavar="PATH", help="the Python of a venv with mobile-env")
    add("--city", type=Path, nargs="+", action="extend", metavar="FILE", help="maps to step in")
    add("--only", nargs="+", choices=groups, default=groups, metavar="NAME", help=", ".join(groups))
    add("--rounds", type=int, default=15, help="that each median is taken over (%(default)s)")
    add("--long-steps", type=int, default=100_000, help="of the test for leaks (%(default)s)")
    add("--json", type=Path, metavar="FILE", help="also write the figures here")
    parser.set_defaults(city=[])
    given = parser.parse_args()
    if min(given.rounds, given.long_steps) < 1:
        parser.error("--rounds and --long-steps should be at least 1")
    for path in [given.peer_python, given.json and given.json.parent, *given.city]:
        if path and not path.exists():
            parser.error(f"{path} does not exist")

    options = suite.Options(given.peer_python, given.city, given.rounds, given.long_steps)
    timed = {name: group for name, group in suite.ratios(options).items() if name in given.only}
    with Console(stderr=True).status("") as status:
        chosen = [ratio for group in timed.values() for ratio in group]
        figures = suite.interleave(chosen, options.rounds, status.update)
        for name, measure in suite.ONCE.items():
            if name in given.only:
                status.update(name)
                figures += measure(options)

    Console(width=None if sys.stdout.isatty() else 140).print(table(figures))
    print(f"Medians of {options.rounds} interleaved rounds. {hardware()}")
    for name, group in timed.items():
        if not group:
            print(f"Not measured: {name}, which needs {NEEDS[name]}.")
    if given.json:
        rows = [figure._asdict() | {"met": figure.met} for figure in figures]
        record = {"version": 1, "hardware": hardware(), "rounds": options.rounds, "figures": rows}
        given.json.write_text(json.dumps(record, indent=1))


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
