"""The command `uav-gym`. Each command is a function in a module of its own."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

import uav_gym
from agents.cli.benchmark import benchmark
from agents.cli.compare import compare
from agents.cli.export import export
from agents.cli.inspect import inspect
from agents.cli.render import render
from agents.cli.reproduce import reproduce
from agents.cli.scoreboard import scoreboard
from agents.cli.sweep import sweep
from agents.cli.train import train
from agents.cli.trajectory import trajectory

app = typer.Typer(
    name="uav-gym",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(train)
app.command()(compare)
app.command()(benchmark)
app.command()(scoreboard)
app.command()(reproduce)
app.command(context_settings={"ignore_unknown_options": True})(sweep)  # Values may be negative.
app.command()(render)
app.command()(trajectory)
app.command()(export)
app.command()(inspect)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"uav-gym {uav_gym.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """UAV base stations on millimetre-wave links: train agents, and compare them with baselines."""


def _plain_warning(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"Warning: {message}\n"


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and not error.filename2:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with a message and status 2, without a traceback."""
    warnings.formatwarning = _plain_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may have letters that the console lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="uav-gym")
    except (uav_gym.InputError, OSError) as error:
        print(f"Error: {_in_words(error)}", file=sys.stderr)
        sys.exit(2)
