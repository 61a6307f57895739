"""`uav-gym render`: an episode as a GIF or PNG, of one policy or of several side by side."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import typer

from agents.cli.options import WorldOptions, drawn_policies, with_option_groups
from agents.evaluation.episode import decide
from agents.parts import NO_PARTS
from agents.policies.base import Predictor
from uav_gym import InputError
from uav_gym.env_ids import DEFAULT_SCENARIO

MAX_POLICIES = 4


@with_option_groups
def render(
    policies: Annotated[str | None, drawn_policies("As for compare, up to four.")] = "paper",
    out: Annotated[
        Path, typer.Option(help="A .gif of the episode, or a .png of its last step.")
    ] = Path("results/episode.gif"),
    seed: Annotated[int, typer.Option(min=0, help="The world that every policy meets.")] = 0,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Stop after so many.", show_default="the episode")
    ] = None,
    fps: Annotated[float, typer.Option(help="Steps a second in the GIF.")] = 2,
    *,
    where: WorldOptions,
) -> None:
    """Draw an episode, of one policy or of several side by side."""
    from agents.evaluation.env_setup import env_setup
    from agents.evaluation.policy_list import default_policy, label_of, listed
    from agents.evaluation.runner import Entry
    from uav_gym.rendering.film import save, side_by_side

    names = [default_policy(where.make())] if policies is None else list(listed(policies))
    if len(names) > MAX_POLICIES:
        raise InputError(f"--policies names {len(names)}: a picture holds up to {MAX_POLICIES}.")
    setup = env_setup(where.make(render_mode="rgb_array"), DEFAULT_SCENARIO, None, NO_PARTS)
    pairs: list[Any] = [Entry(label_of(name), name, "", setup).pair() for name in names]
    worlds, players = [world for world, _ in pairs], [player for _, player in pairs]
    labels = [label_of(name) for name in names]
    frames = (
        side_by_side([world.render() for world in worlds], labels)
        for _ in islice(_play(worlds, players, seed), steps)
    )
    save(out, frames, fps)
    typer.echo(f"Wrote {out}")


def _play(worlds: list[gym.Env[Any, Any]], players: list[Predictor], seed: int) -> Iterator[None]:
    """Step all worlds together, pausing after each step. One that ends early stands still."""
    running = {i: (world.reset(seed=seed)[0], None) for i, world in enumerate(worlds)}
    while running:
        for i, (observation, memory) in list(running.items()):
            action, memory = decide(players[i], observation, memory)
            observation, _, terminated, truncated, _ = worlds[i].step(action)
            running[i] = observation, memory
            if terminated or truncated:
                del running[i]
        yield
